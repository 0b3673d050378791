"""What each cut-off must bring: interest, the order's execution, its cost and its settlement."""

from collections.abc import Callable
from typing import NamedTuple

from twin.audit.derive.agenda import Agenda, Duty, Moment, Step
from twin.audit.derive.figures import Between, rounded
from twin.audit.derive.interest import Interest
from twin.audit.derive.schedule import Schedule
from twin.audit.derive.transcript import Transcript
from twin.config.scenario import Scenario
from twin.ledger import events
from twin.ledger.accounts import BILLS


class Ready(NamedTuple):
    """An order that has all that it needs for its cut-off, and the latest event in its life."""

    order: events.OrderPosted
    seq: int


def cost_usd(order_usd: float, scenario: Scenario) -> float:
    impact = scenario.impact * order_usd * order_usd / (2 * scenario.settlement.window_hours)
    return scenario.trading.half_spread * abs(order_usd) + impact


class Executions:
    """`fee` is the one in force: that of the last order executed, unless a later one lapsed."""

    def __init__(
        self,
        scenario: Scenario,
        schedule: Schedule,
        transcript: Transcript,
        agenda: Agenda,
        interest: Interest,
    ) -> None:
        self.ready: Ready | None = None
        self.fee = 0.0
        self.fee_watchers: list[Callable[[], None]] = []
        self._scenario, self._schedule, self._transcript = scenario, schedule, transcript
        self._agenda, self._interest = agenda, interest

    def set_fee(self, fee: float) -> None:
        if fee != self.fee:
            self.fee = fee
            for watcher in self.fee_watchers:
                watcher()

    def cutoffs(self) -> Duty:
        for cutoff_us in self._schedule.cutoffs:
            yield Moment(cutoff_us, Step.CUTOFF)
            self._interest.post()
            ready, self.ready = self.ready, None
            if ready:
                self._execute(*ready)

    def _execute(self, order: events.OrderPosted, cause: int) -> None:
        transcript, now_us, number = self._transcript, self._transcript.now_us, order.decision
        if self._schedule.is_known_lost(now_us, now_us):
            reason = "the securities rail was closed"
            transcript.expect(events.OrderRejected, cause, decision=number, reason=reason)
            self.set_fee(0.0)
            return
        cents = max(order.amount_cents, -transcript.books.balances[BILLS])
        due_us = self._schedule.due_times(now_us) if cents else (now_us,)
        struck = {"decision": number, "amount_cents": cents}
        transcript.expect(events.OrderExecuted, cause, **struck, fee=order.fee, due_us=due_us)
        self.set_fee(order.fee)
        cost = rounded(cost_usd(cents / 100, self._scenario) * 100)
        if due_us == (now_us,):
            transcript.expect(events.OrderSettled, transcript.seq, **struck, cost_cents=cost)
        else:
            self._agenda.add(self._slices(number, cents, cost, due_us, transcript.seq))

    def _slices(
        self, number: int, cents: int, cost: Between, due_us: tuple[int, ...], cause: int
    ) -> Duty:
        """Each slice brings what has been paid up to its share of the whole, rounded down."""
        transcript, moved, paid = self._transcript, 0, 0
        for part, time_us in enumerate(due_us, 1):
            yield Moment(time_us, Step.SETTLEMENT)
            while self._schedule.is_known_lost(transcript.now_us, transcript.now_us):
                yield Moment(self._schedule.reopening(transcript.now_us), Step.SETTLEMENT)
            self._interest.post()
            wholes = cost.value, -(-cost.least // 1), cost.most // 1
            settled = transcript.expect(
                events.OrderSettled,
                cause,
                decision=number,
                amount_cents=cents * part // len(due_us) - moved,
                cost_cents=Between(*(int(whole) * part // len(due_us) - paid for whole in wholes)),
            )
            moved, paid = moved + settled.amount_cents, paid + settled.cost_cents
