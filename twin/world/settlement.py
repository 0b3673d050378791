"""The settlement windows: interest, execution at each cut-off, and the cash that follows."""

from twin.config.scenario import Scenario
from twin.config.units import HOURS_PER_YEAR, to_cents
from twin.ledger.accounts import BILLS, UNSETTLED_TRADES
from twin.ledger.events import InterestPosted, OrderExecuted, OrderRejected, OrderSettled
from twin.ledger.ledger import Ledger
from twin.ledger.orders import Ticket, split_cents
from twin.model.costs import BillRates, trading_cost
from twin.model.timetable import timetable_of
from twin.world.clock import Clock, Process, Turn


class SettlementWindows:
    def __init__(self, scenario: Scenario, clock: Clock, ledger: Ledger) -> None:
        self._scenario, self._clock, self._ledger = scenario, clock, ledger
        self._timetable = timetable_of(scenario)
        self._rates = BillRates(scenario)
        self._costs = (
            scenario.trading.half_spread,
            scenario.impact,
            scenario.settlement.window_hours,
        )
        self._posted_us = -1

    def work_cutoffs(self) -> Process:
        for window in self._timetable.windows:
            yield self._clock.until(window.cutoff_us, Turn.CUTOFF)
            self.post_interest()
            if ticket := self._ledger.orders.waiting:
                self._execute(ticket)

    def post_interest(self) -> None:
        """Bills earn for whoever holds them until the trade settles."""
        ledger, now_us = self._ledger, self._clock.now_us
        if now_us == self._posted_us:
            return
        bills, unsettled = ledger.balances[BILLS], ledger.balances[UNSETTLED_TRADES]
        growth = self._rates.interest(max(self._posted_us, 0), now_us)
        cash_hours, credit_hours = ledger.balance_hours(now_us)
        interest = InterestPosted(
            max(round((bills + unsettled) * growth), -bills),
            round(cash_hours * self._scenario.reserve.cash_rate / HOURS_PER_YEAR),
            round(credit_hours * self._scenario.payouts.credit_rate / HOURS_PER_YEAR),
        )
        self._posted_us = now_us
        ledger.append(now_us, interest)

    def _execute(self, ticket: Ticket) -> None:
        ledger, now_us, order = self._ledger, self._clock.now_us, ticket.order
        if self._timetable.is_closed(now_us, now_us):
            rejected = OrderRejected(order.decision, "the securities rail was closed")
            ledger.append(now_us, rejected, ticket.seq)
            return
        # At a negative rate the bills have shrunk a little since the review.
        cents = max(order.amount_cents, -ledger.balances[BILLS])
        due_us = tuple(self._timetable.settlement_times(now_us)) if cents else (now_us,)
        executed = OrderExecuted(order.decision, cents, order.fee, due_us)
        seq = ledger.append(now_us, executed, ticket.seq)
        cost = to_cents(trading_cost(cents / 100, *self._costs))
        if due_us == (now_us,):
            ledger.append(now_us, OrderSettled(order.decision, cents, cost), seq)
        else:
            self._clock.process(self._settle_later(executed, cost, seq))

    def _settle_later(self, order: OrderExecuted, cost: int, seq: int) -> Process:
        clock, parts = self._clock, len(order.due_us)
        amounts, costs = split_cents(order.amount_cents, parts), split_cents(cost, parts)
        for due_us, cents, cost_cents in zip(order.due_us, amounts, costs, strict=True):
            yield clock.until(due_us, Turn.SETTLEMENT)
            while (
                open_us := self._timetable.settles_at(clock.now_us, clock.now_us)
            ) > clock.now_us:
                yield clock.until(open_us, Turn.SETTLEMENT)
            self.post_interest()
            self._ledger.append(clock.now_us, OrderSettled(order.decision, cents, cost_cents), seq)
