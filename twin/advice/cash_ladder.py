"""Can we pay? The cash at the banks on each of the next business days, and each pending payout."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

from twin.advice.balances import Balances
from twin.advice.figures import CashDay, LoanNow, Payable, Payout
from twin.advice.present import Present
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
from twin.control.accounts import BankDay, cash_moves_at, day_begins, reaches_a_payer_at, stuck_usd
from twin.control.round_lots import sells_whole_lot, settlement_price
from twin.ledger.events import OrderPosted
from twin.ledger.loans import Credit
from twin.ledger.portfolio import interest_cents
from twin.model.bills import DAYS_PER_YEAR
from twin.model.fedwire import closes_after
from twin.model.timetable import timetable_of
from twin.planning.bad_day import bad_day, expected_outflow_usd

_DAYS, _BAD_DAY = 5, 0.99


class _Move(NamedTuple):
    """Cash that comes in, or if negative goes out, at a time of the review's clock."""

    time_us: int
    cents: int


class CashOutlook:
    """The known moves of cash after one review: maturities, pending redemptions and the tickets."""

    def __init__(
        self, scenario: Scenario, position: Balances, now: Present, order: OrderPosted, day: BankDay
    ) -> None:
        self._scenario, self._position, self._now = scenario, position, now
        self._at, obs = scenario.moment(now.now_us), now.observation
        self._day, owed_cents = day, now.ledger.portfolio.loans.on_facilities_cents
        self._cash = to_cents(obs.cash) + position.pending_cents + owed_cents
        owed = (flow for flow in position.pending if flow.is_redemption)
        self._owed = sorted(owed, key=lambda flow: (flow.due, flow.requested, flow.cents))
        self._tickets = [
            _Move(round(cash_moves_at(leg, obs) * HOUR_US), -leg.amount_cents)
            for leg in order.traded
        ]
        lent = sum(leg.amount_cents for leg in order.legs if not leg.is_bills)
        overnight = sum(to_cents(it.usd) for it in obs.overnight())
        self._uncalled_cents = overnight + lent if now.ledger.position.can_pay else 0
        self._maturing = [_Move(round(due * HOUR_US), -to_cents(usd)) for usd, due in obs.unsettled]
        faces = Counter(
            {maturity: it.face_cents for maturity, it in now.ledger.portfolio.lots.items()}
        )
        for leg in (leg for leg in order.legs if leg.maturity):
            faces[leg.lot] += round(leg.amount_cents / settlement_price(obs, leg.lot))
            if sells_whole_lot(leg, obs):
                del faces[leg.lot]
        for maturity, cents in faces.items():
            matures = now.ledger.portfolio.day_of(maturity)
            paid_us = timetable_of(scenario).first_cutoff(matures, now.now_us)
            self._maturing.append(_Move(paid_us, max(cents, 0)))
        for credit in obs.facilities:
            lent_us = max(round(credit.opens * HOUR_US), now.now_us)
            self._tickets.append(_Move(lent_us, day.borrowed.get(credit.name, 0)))
            self._tickets.append(_Move(round(day.repays_by * HOUR_US), -day.repaid[credit.name]))
        self.repayments: dict[str, list[tuple[float, int]]] = {}
        """By facility, the hours of later days at which known cash repays it, and the cents."""
        self._repaying: list[_Move] = []
        self._plan_repayments()

    def _plan_repayments(self) -> None:
        """Repay what is owed tonight from the cash that is known to come, after all holders."""
        obs = self._now.observation
        dearest = sorted(obs.facilities, key=lambda it: -it.rate)
        lot = max(to_cents(obs.lot_usd), 1)
        owed = {it.name: self._owed_tonight(it) for it in dearest}
        kept = self._position.pending_cents + sum(to_cents(it.min_balance) for it in obs.accounts)
        for close in [it for it in obs.closes if it > obs.next_close][: _DAYS - 1]:
            hour = close - (obs.next_close - self._day.repays_by)
            for name in owed:
                moves = *self._maturing, *self._tickets, *self._repaying
                spare = self._cash - kept + _sum(moves, round(hour * HOUR_US))
                if (cents := min(owed[name], spare // lot * lot)) > 0:
                    self.repayments.setdefault(name, []).append((hour, cents))
                    self._repaying.append(_Move(round(hour * HOUR_US), -cents))
                    owed[name] -= cents

    def _owed_tonight(self, credit: Credit) -> int:
        lent = self._day.borrowed.get(credit.name, 0) - self._day.repaid[credit.name]
        return to_cents(credit.owed_usd) + lent

    def loans(self) -> Iterator[LoanNow]:
        """Each facility: what it could lend now, and what is owed now and tonight."""
        close_us = round(self._now.observation.next_close * HOUR_US)
        lent = {it.name: cents for it, cents in self._offers(close_us)}
        for it in self._now.observation.facilities:
            tonight = self._owed_tonight(it)
            yield LoanNow(
                name=it.name,
                available_usd=lent.get(it.name, 0) / 100,
                owed_usd=it.owed_usd,
                closing_usd=tonight / 100,
                cost_a_day_usd=interest_cents(tonight, it.rate, 1 / DAYS_PER_YEAR) / 100,
            )

    def _offers(self, by_us: int, sold_cents: int = 0) -> list[tuple[Credit, int]]:
        """What could be borrowed by a time, on the bills that neither mature nor are sold."""
        obs = self._now.observation
        are_open = [
            it
            for it in obs.facilities
            if by_us > round(obs.next_close * HOUR_US) or it.deadline >= obs.time
        ]
        return self._now.ledger.position.lendable(are_open, self._now.now_us, by_us, sold_cents)

    def days(self) -> Iterator[CashDay]:
        """Yield each business day's row. Its opening is the day before's expected close.

        No expected inflow is counted on.
        """
        closes = closes_after(self._at, _DAYS)
        pending = [_Move(self._clock(flow.due), -flow.cents) for flow in self._owed]
        known, expected, since_us = self._cash, 0, self._now.now_us - 1
        for number, close in enumerate(closes, 1):
            obs, hours = self._now.observation, (close - self._at) / timedelta(hours=1)
            mean = max(expected_outflow_usd(obs, hours), 0.0)
            bad = bad_day(obs, _BAD_DAY, number).usd
            until_us, opening, so_far = self._clock(close), known + expected, -to_cents(mean)
            parts = [
                _sum(moves, until_us) - _sum(moves, since_us)
                for moves in (self._maturing, pending, [*self._tickets, *self._repaying])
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

    def payouts(self, unpaid_cents: int) -> Iterator[Payout]:
        """Yield the pending redemptions in the order in which they are due, and are paid.

        The last `unpaid_cents` of those due by the close are what the accounts cannot pay today.
        """
        obs, timetable, owed = self._now.observation, timetable_of(self._scenario), 0
        usable_at = reaches_a_payer_at(obs)
        moves = [
            _Move(round(usable_at(time_us / HOUR_US) * HOUR_US) if cents > 0 else time_us, cents)
            for time_us, cents in (*self._maturing, *self._tickets)
        ]
        morning = _Move(round(usable_at(obs.next_close) * HOUR_US), 0)
        today = sum(to_cents(usd) for usd, due in obs.pending if due <= obs.next_close)
        begins_us = round(day_begins(obs) * HOUR_US) if obs.accounts else 0
        for flow in self._owed:
            owed += flow.cents
            due_us, deadline = self._clock(flow.due), max(self._deadline(flow.requested), flow.due)
            lacking = min(max(owed - self._cash_at(due_us, moves), 0), flow.cents)
            callable_cents = self._uncalled_cents if due_us / HOUR_US > obs.funds_until else 0
            short = min(max(owed - self._cash_at(due_us, moves) - callable_cents, 0), flow.cents)
            is_left = owed <= today and owed > today - unpaid_cents
            short = max(short, min(owed - today + unpaid_cents, flow.cents)) if is_left else short
            later = sorted({it.time_us for it in (*moves, morning) if it.time_us > due_us})
            paid = (
                it for it in (due_us, *later) if self._cash_at(it, moves) + callable_cents >= owed
            )
            paid = (
                max(it, begins_us) for it in paid if not is_left or it / HOUR_US > obs.next_close
            )
            # A close is the last moment of its day's wires, and not the first of the night.
            sent_us = next((max(timetable.wires_open_at(it - 1), it) for it in paid), NEVER_US)
            yield Payout(
                usd=flow.cents / 100,
                due=in_new_york(flow.due),
                short_usd=short / 100,
                to_call_usd=(lacking - short) / 100,
                paid_at=self._scenario.eastern(sent_us) if sent_us < NEVER_US else None,
                deadline=in_new_york(deadline),
                late_usd=min(max(owed - self._most_cents(deadline), 0), flow.cents) / 100,
            )

    def _cash_at(self, time_us: int, moves: Sequence[_Move]) -> int:
        """What can have reached holders by then."""
        if not self._now.ledger.position.can_pay:
            return 0
        stuck = to_cents(stuck_usd(self._now.observation, time_us / HOUR_US))
        return self._cash + _sum(moves, time_us) - stuck

    def _most_cents(self, by: datetime) -> int:
        position, now_us, by_us = self._now.ledger.position, self._now.now_us, self._clock(by)
        if not position.can_pay:
            return 0
        lots, loans = self._now.ledger.portfolio.lots, self._now.ledger.portfolio.loans
        stated = sum(to_cents(usd) for usd, due in self._position.unsettled if due <= by)
        sold = position.saleable_cents(now_us, by_us)
        raised = position.within_reach_cents(now_us, by_us) + sold
        raised += sum(cents for _, cents in self._offers(by_us, sold))
        maturing = (m for m, it in lots.items() if it.day * DAY_US <= by_us)
        raised -= sum(it.amount_cents for it in loans.repaid_by(maturing))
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
