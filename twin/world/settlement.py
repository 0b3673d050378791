"""The settlement windows: interest, execution at each cut-off, and the cash that follows."""

from twin.base.units import to_cents
from twin.config.scenario import Scenario
from twin.ledger.events import OrderExecuted, OrderRejected, OrderSettled
from twin.ledger.ledger import Ledger
from twin.ledger.orders import Slice, Ticket
from twin.ledger.trades import apportion
from twin.model.costs import trading_cost
from twin.model.timetable import timetable_of
from twin.world.clock import Clock, Process, Turn
from twin.world.dealing import Dealer
from twin.world.interest import Interest


class SettlementWindows:
    """Executes the waiting order at each cut-off, and settles its cash when that is due."""

    def __init__(
        self, scenario: Scenario, clock: Clock, ledger: Ledger, interest: Interest
    ) -> None:
        self._clock, self._ledger, self._interest = clock, ledger, interest
        self._timetable = timetable_of(scenario)
        self._dealer = Dealer(scenario, ledger)
        self._costs = (
            scenario.trading.half_spread,
            scenario.impact,
            scenario.settlement.window_hours,
        )

    def work_cutoffs(self) -> Process:
        for window in self._timetable.windows:
            yield self._clock.until(window.cutoff_us, Turn.CUTOFF)
            self._interest.post(window.cutoff_us)
            if ticket := self._ledger.orders.waiting:
                self._execute(ticket)

    def _execute(self, ticket: Ticket) -> None:
        ledger, now_us, order = self._ledger, self._clock.now_us, ticket.order
        if self._timetable.is_closed(now_us, now_us):
            rejected = OrderRejected(order.decision, "the securities rail was closed")
            ledger.append(now_us, rejected, ticket.seq)
            return
        executed = self._dealer.strike(order, now_us)
        seq = ledger.append(now_us, executed, ticket.seq)
        slices = ledger.orders.unsettled[order.decision]
        parts = list(zip(slices, self._costs_of(executed), strict=True))
        if len(parts) > 1 and not executed.fills:
            self._clock.process(self._settle_later(order.decision, parts, seq))
            return
        for part, cost in parts:
            if self._open_at(part, part.due_us) == now_us:
                settled = OrderSettled(order.decision, part.amount_cents, cost, part.fill)
                ledger.append(now_us, settled, seq)
            else:
                self._clock.process(self._settle_later(order.decision, [(part, cost)], seq))

    def _costs_of(self, order: OrderExecuted) -> list[int]:
        if order.fills:
            return [fill.cost_cents for fill in order.fills]
        cost = to_cents(trading_cost(order.amount_cents / 100, *self._costs))
        return apportion(cost, [1] * len(order.due_us))

    def _settle_later(self, decision: int, parts: list[tuple[Slice, int]], seq: int) -> Process:
        clock, ledger = self._clock, self._ledger
        for part, cost in parts:
            yield clock.until(part.due_us, Turn.SETTLEMENT)
            while (open_us := self._open_at(part, clock.now_us)) > clock.now_us:
                yield clock.until(open_us, Turn.SETTLEMENT)
            if part in ledger.orders.unsettled.get(decision, ()):  # or else it has failed
                self._interest.post(clock.now_us)
                settled = OrderSettled(decision, part.amount_cents, cost, part.fill)
                ledger.append(clock.now_us, settled, seq)

    def _open_at(self, part: Slice, due_us: int) -> int:
        return self._timetable.arrives_at(part.holding, due_us, self._clock.now_us)
