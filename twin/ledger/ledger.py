"""The ledger of a live run: append-only, with its projections kept up to date."""

from collections.abc import Callable
from typing import get_args

import numpy as np

from twin.base.errors import TwinError
from twin.base.units import HOUR_US, MINUTE_US, to_cents
from twin.config.scenario import MAX_FLOWS, MAX_TURNOVER_USD, Scenario
from twin.ledger.accounts import FROZEN_CASH
from twin.ledger.events import (
    CashFrozen,
    CashReleased,
    CreditDrawn,
    CreditRepaid,
    DecisionMade,
    Entry,
    Event,
    FillFailed,
    FilterPrimed,
    InterestPosted,
    LenderFailed,
    OpeningTradesSettled,
    OrderExecuted,
    OrderPosted,
    OrderSettled,
    PayoutsSent,
    ReserveOpened,
    ReviewHeld,
    WiresClosed,
    WiresOpened,
    YieldsMoved,
)
from twin.ledger.manifest import ShortMints
from twin.ledger.orders import OrderBook, OrderEvent
from twin.ledger.payout_queue import PayoutQueue
from twin.ledger.portfolio import Portfolio
from twin.ledger.position import Position
from twin.ledger.recent_requests import RecentRequests
from twin.ledger.rows import FLOW, PEG_MARK, FlowTotals, Rows
from twin.ledger.running_totals import (
    NO_SURPLUS_YET,
    balance_hours,
    estimates,
    new_head,
    note_interest,
    note_postings,
)
from twin.ledger.store import Store
from twin.model.filter import Estimate
from twin.model.timetable import timetable_of
from twin.model.yield_path import yield_path_of
from twin.runtime.compiled import specialised

TAPE_ROWS = 8192
_MOST_CENTS = 2**62
_OF_ORDERS = frozenset(get_args(OrderEvent))
_MOVE_NOTHING = {ReviewHeld, DecisionMade, OrderPosted}
_MAY_WITHHOLD = {OrderExecuted, OrderSettled, FillFailed, CashFrozen, CashReleased}
_MAY_WITHHOLD |= {ReserveOpened, OpeningTradesSettled}


class Ledger:
    """A run's events, with the balances, orders and holdings that follow from them.

    Kernels append flows to `tape` and peg marks to `marks`; all else comes through `append`.

    Whoever fills the tape calls `spill`, which passes it on to the store.
    """

    def __init__(
        self, scenario: Scenario, store: Store, short_mints: ShortMints = ShortMints.ALLOWED
    ) -> None:
        self.store = store
        self.head = new_head(scenario, short_mints)
        self.tape = np.empty(TAPE_ROWS, FLOW)
        timed_marks = scenario.end_us // round(scenario.peg.mark_minutes * MINUTE_US)
        self.marks = np.empty(timed_marks + len(timetable_of(scenario).windows) + 2, PEG_MARK)
        self.entries: list[Entry] = []
        self.orders = OrderBook()
        self.payouts = PayoutQueue()
        self.expected_loss_cents = self.withheld_cents = 0
        self.earlier_days: tuple[int, ...] = ()
        """The net outflow of each day before the start, in cents, if that is known."""
        # Views of the head that give plain integers, several times faster than numpy's scalars.
        self.balances, self._totals = (memoryview(self.head[n][0]) for n in ("balances", "totals"))
        self.subscribers: list[Callable[[int, Event], None]] = []
        self.portfolio = Portfolio(scenario)
        self.position = Position(scenario, self.balances, self.portfolio, self.orders)
        share, supply = scenario.rules_in_force.notice_share, to_cents(scenario.reserve.supply)
        self.requests = None if share is None else RecentRequests(share, supply)
        self._yields = yield_path_of(scenario)
        self._queues = scenario.queues_payouts
        self._seq, self._flow_rows, self._mark_rows = (
            memoryview(self.head[name]) for name in ("seq", "flow_rows", "mark_rows")
        )
        self._flows_spilled = self._marks_sealed = self._entries_sealed = 0
        self._note_postings = specialised(note_postings, self.head, 0, 0)
        self._note_interest = specialised(note_interest, self.head, 0, 0.0)
        self._balance_hours = specialised(balance_hours, self.head, 0)
        self._estimates = specialised(estimates, self.head, 0)
        self._accrue_afresh(0)

    @property
    def seq(self) -> int:
        """The sequence number of the latest event."""
        return self._seq[0]

    @property
    def peg_marks(self) -> Rows:
        return self.marks[: self._mark_rows[0]]

    @property
    def usable_cash_cents(self) -> int:
        return self.position.cash_cents

    def append(self, time_us: int, event: Event, cause: int | None = None) -> int:
        """Record an event, and return its sequence number."""
        seq, portfolio = self._seq[0] + 1, self.portfolio
        if (kind := type(event)) in _OF_ORDERS:
            self.orders.apply(event, seq)  # type: ignore[arg-type]
        elif kind is InterestPosted:
            self._accrue_afresh(time_us)
        elif kind not in _MOVE_NOTHING:
            self._project(time_us, event)
        if portfolio.is_itemised and kind not in _MOVE_NOTHING:
            portfolio.apply(time_us, event)
            if (
                kind in _MAY_WITHHOLD
                and (cents := self.position.withheld_cents) != self.withheld_cents
            ):
                self.head["withheld"] = self.withheld_cents = cents
        self._seq[0] = seq
        self.entries.append(Entry(seq, time_us, cause, event))
        if (postings := event.postings()) or kind is YieldsMoved:
            balances = self.balances
            for debit, credit, cents in postings:
                debited, credited = balances[debit] + cents, balances[credit] - cents
                if abs(debited) >= _MOST_CENTS or abs(credited) >= _MOST_CENTS:
                    raise _overflow(event, cents)
                balances[debit], balances[credit] = debited, credited
            self._note_postings(self.head, time_us, portfolio.unrealised_cents)
        for subscriber in self.subscribers:
            subscriber(time_us, event)
        return seq

    def _accrue_afresh(self, time_us: int) -> None:
        """Restart the accrual of interest.

        Between postings only the undated bill's interest counts toward the backing.
        """
        rate = 0.0 if self.portfolio.is_itemised else self._yields.bill_rate(time_us)
        self._note_interest(self.head, time_us, rate)
        self._frozen_hours, self._frozen_us = 0.0, time_us

    def _project(self, time_us: int, event: Event) -> None:
        match event:
            case WiresClosed() | WiresOpened():
                self.head["wires_closed"] = isinstance(event, WiresClosed)
            case PayoutsSent():
                self.spill()
                self.payouts.leave(event.count)
            case CashFrozen() | CashReleased():
                sign = 1 if isinstance(event, CashFrozen) else -1
                self.expected_loss_cents += sign * event.expected_loss_cents
                self._frozen_hours, self._frozen_us = self._frozen_hours_by(time_us), time_us
            case CreditDrawn() | CreditRepaid() | LenderFailed():
                self.portfolio.loans.apply(event)
            case FilterPrimed():
                self.earlier_days = event.daily_cents
                for side, sums in enumerate((event.mints, event.redemptions)):
                    for name, value in sums.items():
                        self.head["filters"][name][0, side] = value

    def balance_hours(self, time_us: int) -> tuple[float, float, float]:
        """Cash, credit drawn and frozen cash, in cent-hours since interest was last posted."""
        return *self._balance_hours(self.head, time_us), self._frozen_hours_by(time_us)

    def _frozen_hours_by(self, time_us: int) -> float:
        hours = (time_us - self._frozen_us) / HOUR_US
        return self._frozen_hours + self.balances[FROZEN_CASH] * hours

    def estimates(self, time_us: int) -> tuple[Estimate, Estimate]:
        """The filter's view of mints and of redemptions."""
        return self._estimates(self.head, time_us)

    def spill(self) -> None:
        """Pass the flows on the tape to the store and the payout queue, and empty the tape."""
        if not self._flow_rows[0]:
            return
        rows = self.tape[: self._flow_rows[0]]
        self._flows_spilled += len(rows)
        if self._flows_spilled > 2 * MAX_FLOWS or max(self._totals) > 200 * MAX_TURNOVER_USD:
            raise TwinError("the flows have run to twice their limit; lower peg.feedback or days")
        if self._queues:
            self.payouts.join(rows)
        if self.requests:
            self.requests.add(rows)
        self.store.add_flows(rows)
        self._flow_rows[0] = 0

    def flows_since(self, since_us: int, through_seq: int) -> Rows:
        self.spill()
        return self.store.flows_since(since_us, through_seq)

    def close_window(self, time_us: int) -> None:
        """Make everything so far durable, and seal it."""
        self.spill()
        marks = self.peg_marks
        self.store.seal(time_us, marks[self._marks_sealed :], self.entries[self._entries_sealed :])
        self._marks_sealed, self._entries_sealed = len(marks), len(self.entries)

    def flow_totals(self) -> FlowTotals:
        mints, redemptions = self.head["counts"][0].tolist()
        minted, redeemed = self._totals
        least, balances = self.head["min_cash"].item(), tuple(self.balances.tolist())
        surplus = self.head["min_surplus"].item()
        backing = None if surplus == NO_SURPLUS_YET else 1 + surplus
        return FlowTotals(mints, redemptions, minted, redeemed, least, balances, backing)


def _overflow(event: Event, cents: int) -> TwinError:
    return TwinError(
        f"the books cannot hold the ${abs(cents) / 100:.1e} of one {event.kind}: lower "
        "trading.impact, the rates or the flows, whichever is out of scale"
    )
