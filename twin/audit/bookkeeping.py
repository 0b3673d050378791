"""Keeping the books again from stored events, and refusing any event that does not fit them.

The live ledger folds flows one by one in a compiled kernel. This folds them as arrays, so that
checking a run needs no compiler, and does not rest on the code that it checks.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from twin.config.scenario import Scenario
from twin.config.units import MINT
from twin.ledger import accounts, events
from twin.ledger.accounts import BILLS, CASH, MINT_WIRES_DUE, PAYOUTS_DUE, SUPPLY, USABLE_CASH
from twin.ledger.events import Entry
from twin.ledger.orders import IllegalTransitionError, OrderBook, OrderEvent
from twin.ledger.payout_queue import PayoutQueue
from twin.ledger.rows import FlowTotals, Rows
from twin.ledger.stored import DamagedRunError

_LARGEST_CENTS = 2**62
_OfAReview = OrderEvent | events.DecisionMade | events.PolicyFailed
_Cents = NDArray[np.int64]


class Books:
    def __init__(self, scenario: Scenario) -> None:
        self.entries: list[Entry] = []
        self._queues = scenario.queues_payouts
        self._balances = [0] * len(accounts.ACCOUNTS)
        self._orders, self._payouts = OrderBook(), PayoutQueue()
        self._causes: set[int | None] = {None}
        self._wires_closed = False
        self._reviews = self._flows = self._mints = self._minted = self._redeemed = 0
        self._min_cash = _LARGEST_CENTS

    def enter(self, flows: Rows, entries: Sequence[Entry]) -> None:
        """Take in the next stretch of the ledger."""
        stops = flows["seq"].searchsorted([entry.seq for entry in entries]).tolist()
        start = 0
        for entry, stop in zip(entries, stops, strict=True):
            self._enter_flows(flows[start:stop])
            start = stop
            if fault := self._misfit(entry):
                raise DamagedRunError.at_event(entry.seq, fault)
            self._post(entry)
        self._enter_flows(flows[start:])

    def totals(self) -> FlowTotals:
        counts = self._mints, self._flows - self._mints
        return FlowTotals(
            *counts, self._minted, self._redeemed, self._min_cash, tuple(self._balances)
        )

    @property
    def _cash(self) -> int:
        return sum(self._balances[account] for account in USABLE_CASH)

    def _enter_flows(self, flows: Rows) -> None:
        if not len(flows):
            return
        balances, amounts = self._balances, flows["amount_cents"]
        is_mint, is_queued = flows["kind"] == MINT, flows["queued"] == 1
        _refuse(flows, amounts.cumsum(dtype=float) >= _LARGEST_CENTS, "is too large for the books")
        signed = np.where(is_mint, amounts, -amounts)
        net, requested = signed.cumsum(), flows["requested_cents"]
        left = np.minimum(requested, net - signed - balances[SUPPLY])
        wrong_amount = amounts != np.where(is_mint, requested, left)
        _refuse(flows, wrong_amount, "is not for the amount requested, as far as the supply goes")
        paid, owed = signed * ~is_queued, signed * (is_queued & ~is_mint)
        must_wait = self._must_wait(amounts, is_mint, paid, owed) if self._queues else False
        _refuse(flows, is_queued != must_wait, "has a `queued` that the wires and the cash deny")
        self._min_cash = min(self._min_cash, self._cash + int(net.min()))
        minted = int(amounts[is_mint].sum())
        balances[SUPPLY] -= net.item(-1)
        balances[CASH] += int(paid.sum())
        balances[PAYOUTS_DUE] += int(owed.sum())
        balances[MINT_WIRES_DUE] += int(amounts[is_queued & is_mint].sum())
        self._flows, self._mints = self._flows + len(flows), self._mints + int(is_mint.sum())
        self._minted, self._redeemed = self._minted + minted, self._redeemed + minted - net.item(-1)
        self._payouts.join(flows)
        self._require_in_range(flows["seq"].item(-1))

    def _must_wait(
        self, amounts: _Cents, is_mint: NDArray[np.bool_], paid: _Cents, owed: _Cents
    ) -> NDArray[np.bool_]:
        cash = self._balances[CASH] + paid.cumsum() - paid
        has_queue = self._balances[PAYOUTS_DUE] + owed.cumsum() - owed != 0
        waits = self._wires_closed | (~is_mint & (has_queue | (cash < amounts)))
        return np.asarray(waits & (amounts > 0))

    def _misfit(self, entry: Entry) -> str:
        event = entry.event
        if entry.cause not in self._causes:
            return f"its cause, {entry.cause}, is no earlier event"
        if isinstance(event, events.ReserveOpened) != (entry.seq == 1):
            return "the reserve opens once, with the first event"
        if isinstance(event, events.ReviewHeld):
            return self._misreading(event)
        if isinstance(event, _OfAReview) and not 1 <= event.decision <= self._reviews:
            return "it belongs to no review held so far"
        match event:
            case events.OrderSettled() if due := self._orders.unsettled.get(event.decision):
                if event.amount_cents != due[0].amount_cents:
                    return f"it settles {event.amount_cents} cents of {due[0].amount_cents} due"
            case events.WiresOpened() if event.received_cents != self._balances[MINT_WIRES_DUE]:
                return "it does not bring in the dollars that were due for mints"
            case events.PayoutsSent() | events.PayoutsLeft():
                front = self._payouts.waiting[: max(event.count, 0)]
                last = front["seq"].item(-1) if len(front) else None
                paid = event.count, event.amount_cents, getattr(event, "through_seq", last)
                if paid != (len(front), front["amount_cents"].sum(), last):
                    return "its payouts are not those at the front of the queue"
        return ""

    def _misreading(self, review: events.ReviewHeld) -> str:
        if review.decision != self._reviews + 1:
            return f"it should be review {self._reviews + 1}"
        balances = self._balances
        booked = {
            "cash": self._cash,
            "bills": balances[BILLS],
            "supply": -balances[SUPPLY],
            "frozen_cash": balances[accounts.FROZEN_CASH],
            "mint_wires_due": balances[MINT_WIRES_DUE],
            "unsettled_trades": balances[accounts.UNSETTLED_TRADES],
            "payouts_due": -balances[PAYOUTS_DUE],
            "credit_drawn": -balances[accounts.CREDIT_DRAWN],
        }
        for name, cents in booked.items():
            if (seen := review.observation.get(name)) != cents / 100:
                return (
                    f"review {review.decision} saw {name} of {seen}, but the events before it "
                    f"add up to {cents / 100}"
                )
        return ""

    def _post(self, entry: Entry) -> None:
        event = entry.event
        if isinstance(event, OrderEvent):
            try:
                self._orders.apply(event, entry.seq)
            except IllegalTransitionError as error:
                raise DamagedRunError.at_event(entry.seq, str(error)) from None
        elif isinstance(event, events.ReviewHeld):
            self._reviews += 1
        elif isinstance(event, events.WiresClosed | events.WiresOpened):
            self._wires_closed = isinstance(event, events.WiresClosed)
        elif isinstance(event, events.PayoutsSent):
            self._payouts.leave(event.count)
        for debit, credit, cents in event.postings():
            self._balances[debit] += cents
            self._balances[credit] -= cents
        self._require_in_range(entry.seq)
        self._min_cash = min(self._min_cash, self._cash)
        self._causes.add(entry.seq)
        self.entries.append(entry)

    def _require_in_range(self, seq: int) -> None:
        if self._balances[BILLS] < 0:
            raise DamagedRunError.at_event(seq, "it leaves the bills below zero")
        if max(map(abs, self._balances)) >= _LARGEST_CENTS:
            raise DamagedRunError.at_event(seq, "it leaves a balance too large for the books")


def _refuse(flows: Rows, is_wrong: NDArray[np.bool_], fault: str) -> None:
    if is_wrong.any():
        seq = flows["seq"].item(is_wrong.argmax())
        raise DamagedRunError.at_event(seq, f"this row of flows {fault}")
