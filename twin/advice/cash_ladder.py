"""Can we pay? The cash at the banks on each of the next business days, and each pending payout."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

from twin.advice.balances import Balances
from twin.advice.figures import CashDay, Payable, Payout
from twin.advice.present import Present
from twin.advice.tickets import sells_whole_lot, settles_us
from twin.base.units import (
    DAY_US,
    EASTERN,
    HOUR_US,
    NEVER_US,
    in_new_york,
    microseconds_between,
    to_cents,
)
from twin.config.scenario import Scenario
from twin.control.order_limits import settlement_price
from twin.ledger.events import OrderPosted
from twin.model.fedwire import closes_after
from twin.model.timetable import timetable_of
from twin.planning.ladder.deposit_buffer import net_outflows

_DAYS, _BAD_DAY = 5, 0.99


class _Move(NamedTuple):
    """Cash that comes in, or if negative goes out, at a time of the review's clock."""

    time_us: int
    cents: int


class CashOutlook:
    """The known moves of cash after one review: maturities, pending redemptions and the tickets."""

    def __init__(
        self, scenario: Scenario, position: Balances, now: Present, order: OrderPosted
    ) -> None:
        self._scenario, self._position, self._now = scenario, position, now
        self._at, obs = scenario.moment(now.now_us), now.observation
        self._cash = to_cents(obs.cash) + position.pending_cents
        owed = (flow for flow in position.pending if flow.is_redemption)
        self._owed = sorted(owed, key=lambda flow: (flow.due, flow.requested, flow.cents))
        self._tickets = [
            _Move(settles_us(leg, now, scenario), -leg.amount_cents) for leg in order.traded
        ]
        self._maturing = [_Move(round(due * HOUR_US), -to_cents(usd)) for usd, due in obs.unsettled]
        faces = Counter(
            {maturity: it.face_cents for maturity, it in now.ledger.portfolio.lots.items()}
        )
        for leg in (leg for leg in order.legs if leg.maturity):
            faces[leg.lot] += round(leg.amount_cents / settlement_price(obs, leg.lot))
            if sells_whole_lot(leg, obs):
                del faces[leg.lot]
        for maturity, cents in faces.items():
            day_us = now.ledger.portfolio.day_of(maturity) * DAY_US
            paid_us = timetable_of(scenario).next_open(max(day_us, now.now_us), now.now_us)
            self._maturing.append(_Move(paid_us, max(cents, 0)))

    def days(self) -> Iterator[CashDay]:
        """Yield each business day's row. Its opening is the day before's expected close."""
        closes = closes_after(self._at, _DAYS)
        hours = [(close - self._at) / timedelta(hours=1) for close in closes]
        pending = [_Move(self._clock(flow.due), -flow.cents) for flow in self._owed]
        known, expected, since_us = self._cash, 0, self._now.now_us - 1
        for close, (mean, bad) in zip(
            closes, net_outflows(self._now.observation, hours, _BAD_DAY), strict=True
        ):
            until_us, opening, so_far = self._clock(close), known + expected, -to_cents(mean)
            parts = [
                _sum(moves, until_us) - _sum(moves, since_us)
                for moves in (self._maturing, pending, self._tickets)
            ]
            known += sum(parts)
            yield CashDay(
                date=close.date(),
                opening_usd=opening / 100,
                maturing_usd=parts[0] / 100,
                pending_usd=parts[1] / 100,
                tickets_usd=parts[2] / 100,
                expected_flow_usd=(so_far - expected) / 100,
                closing_usd=(known + so_far) / 100,
                bad_closing_usd=(known - to_cents(bad)) / 100,
                bad_outflow_usd=to_cents(bad) / 100,
            )
            expected, since_us = so_far, until_us

    def payable(self) -> list[Payable]:
        """The most that could be paid by the coming close, and by the deadline of a request now."""
        times = closes_after(self._at, 1)[0], self._deadline(self._at)
        return [Payable(by=in_new_york(by), usd=self._most_cents(by) / 100) for by in times]

    def payouts(self) -> Iterator[Payout]:
        """Yield the pending redemptions in the order in which they are due, and are paid."""
        moves, owed = [*self._maturing, *self._tickets], 0
        timetable, can_pay = timetable_of(self._scenario), self._now.ledger.position.can_pay
        for flow in self._owed:
            owed += flow.cents
            due_us, deadline = self._clock(flow.due), max(self._deadline(flow.requested), flow.due)
            cash = [
                (time_us, self._cash + _sum(moves, time_us) if can_pay else 0)
                for time_us in sorted(
                    {due_us, *(it.time_us for it in moves if it.time_us > due_us)}
                )
            ]
            paid_us = next((time_us for time_us, cents in cash if cents >= owed), None)
            # A close is the last moment of its day's wires, and not the first of the night.
            sent_us = (
                None if paid_us is None else max(timetable.wires_open_at(paid_us - 1), paid_us)
            )
            yield Payout(
                usd=flow.cents / 100,
                due=in_new_york(flow.due),
                short_usd=min(max(owed - cash[0][1], 0), flow.cents) / 100,
                paid_at=self._scenario.eastern(sent_us)
                if sent_us is not None and sent_us < NEVER_US
                else None,
                deadline=in_new_york(deadline),
                late_usd=min(max(owed - self._most_cents(deadline), 0), flow.cents) / 100,
            )

    def _most_cents(self, by: datetime) -> int:
        position, now_us, by_us = self._now.ledger.position, self._now.now_us, self._clock(by)
        if not position.can_pay:
            return 0
        stated = sum(to_cents(usd) for usd, due in self._position.unsettled if due <= by)
        raised = position.within_reach_cents(now_us, by_us) + position.saleable_cents(now_us, by_us)
        return max(self._cash - stated + raised, 0)

    def _deadline(self, requested: datetime) -> datetime:
        day = requested.astimezone(EASTERN).date()
        return closes_after(datetime.combine(day, time.max, EASTERN), self._scenario.payout_days)[
            -1
        ]

    def _clock(self, moment: datetime) -> int:
        return microseconds_between(self._scenario.origin, moment)


def _sum(moves: Sequence[_Move], by_us: int) -> int:
    return sum(move.cents for move in moves if move.time_us <= by_us)
