"""The derivation's own books, rebuilt from the stored rows. They refuse a flow that does not fit.

The live ledger folds flows one by one in a compiled kernel. This folds them as arrays, so that
checking a run needs no compiler, and does not rest on the code that it checks.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.units import BASIS_POINT, MINT
from twin.ledger import accounts, events
from twin.ledger.accounts import BILLS, CASH, MINT_WIRES_DUE, PAYOUTS_DUE, SUPPLY, USABLE_CASH
from twin.ledger.events import Entry
from twin.ledger.manifest import RunSpec, ShortMints
from twin.ledger.rows import FLOW, FlowTotals, Rows, as_table
from twin.ledger.storage.run_reader import DamagedRunError

_LARGEST_CENTS = 2**62
_NO_FLOWS = np.empty(0, FLOW)
_Cents = NDArray[np.int64]


class Stretch(NamedTuple):
    """Cash and supply after each flow in a batch, or after one other event."""

    times_us: NDArray[np.int64]
    cash: _Cents
    usable: _Cents
    supply: _Cents
    flows: Rows


class Books:
    """The account balances so far, and the `queue` of unpaid redemptions, oldest first."""

    def __init__(self, spec: RunSpec) -> None:
        self.entries: list[Entry] = []
        self.balances = [0] * len(accounts.ACCOUNTS)
        self.queue: Rows = _NO_FLOWS
        self.expected_loss_cents = self._unrealised_cents = 0
        self._queues, rules = spec.scenario.queues_payouts, spec.scenario.rules_in_force
        self.withheld: Callable[[], int] = lambda: 0
        """Gives the cents of cash that payouts may not use. The inventory sets it."""
        self._refuses, self._mint_floor = spec.short_mints is ShortMints.REFUSED, -np.inf
        if spec.short_mints is not ShortMints.ALLOWED and rules.min_backing:
            self._mint_floor = rules.min_backing - rules.backing_tolerance_bp * BASIS_POINT
        self._short_mints: list[int] = []
        self.wires_closed = False
        self._flows = self._mints = self._minted = self._redeemed = 0
        self._min_cash = _LARGEST_CENTS

    def post(self, entry: Entry) -> None:
        event = entry.event
        match event:
            case events.WiresClosed() | events.WiresOpened():
                self.wires_closed = isinstance(event, events.WiresClosed)
            case events.PayoutsSent():
                self.queue = self.queue[event.count :]
            case events.CashFrozen():
                self.expected_loss_cents += event.expected_loss_cents
            case events.CashReleased():
                self.expected_loss_cents -= event.expected_loss_cents
            case (
                events.InterestPosted() | events.YieldsMoved() | events.OrderExecuted(fills=[_, *_])
            ):
                self._unrealised_cents = event.unrealised_cents
        for debit, credit, cents in event.postings():
            self.balances[debit] += cents
            self.balances[credit] -= cents
        self._require_in_range(entry.seq)
        self._min_cash = min(self._min_cash, self.usable_cash)
        self.entries.append(entry)

    def standing(self, now_us: int) -> Stretch:
        """The present balances, as a stretch of one point."""
        figures = now_us, self.balances[CASH], self.usable_cash, -self.balances[SUPPLY]
        times_us, cash, usable, supply = np.array(figures).reshape(-1, 1)
        return Stretch(times_us, cash, usable, supply, _NO_FLOWS)

    def totals(self) -> FlowTotals:
        counts = self._mints, self._flows - self._mints
        return FlowTotals(
            *counts, self._minted, self._redeemed, self._min_cash, tuple(self.balances)
        )

    @property
    def usable_cash(self) -> int:
        return sum(self.balances[account] for account in USABLE_CASH)

    @property
    def surplus_cents(self) -> int:
        """The assets at market value, less the supply and all else that is owed."""
        return self._unrealised_cents - self.balances[accounts.RETAINED_EARNINGS]

    @property
    def reserve_cents(self) -> int:
        return self.surplus_cents - self.balances[SUPPLY]

    def enter_flows(self, flows: Rows) -> Stretch:
        """Check and post a batch of flows: at least one, with no other event between them."""
        balances, amounts = self.balances, flows["amount_cents"]
        is_mint, is_queued = flows["kind"] == MINT, flows["queued"] == 1
        _refuse(flows, amounts.cumsum(dtype=float) >= _LARGEST_CENTS, "is too large for the books")
        signed = np.where(is_mint, amounts, -amounts)
        net, requested = signed.cumsum(), flows["requested_cents"]
        supplies = net - signed - balances[SUPPLY]
        refused = self._refused(is_mint, supplies, requested)
        left = np.where(is_mint, requested, np.minimum(requested, supplies)) * ~refused
        _refuse(
            flows, amounts != left, "is not for the amount requested, or for all the supply if less"
        )
        paid, owed = signed * ~is_queued, signed * (is_queued & ~is_mint)
        must_wait = self._must_wait(amounts, is_mint, paid, owed) if self._queues else False
        _refuse(flows, is_queued != must_wait, "has a `queued` that the wires and the cash deny")
        stretch = Stretch(
            times_us=flows["time_us"],
            cash=balances[CASH] + paid.cumsum(),
            usable=self.usable_cash + net,
            supply=net - balances[SUPPLY],
            flows=flows,
        )
        self._min_cash = min(self._min_cash, int(stretch.usable.min()))
        minted = int(amounts[is_mint].sum())
        balances[SUPPLY] -= net.item(-1)
        balances[CASH] += int(paid.sum())
        balances[PAYOUTS_DUE] += int(owed.sum())
        balances[MINT_WIRES_DUE] += int(amounts[is_queued & is_mint].sum())
        self._flows += int((~refused).sum())
        self._mints += int((is_mint & ~refused).sum())
        self._minted, self._redeemed = self._minted + minted, self._redeemed + minted - net.item(-1)
        if owed.any():
            joining = as_table(flows)[owed != 0]
            self.queue = np.concatenate((as_table(self.queue), joining)).view(FLOW)[:, 0]
        self._require_in_range(flows["seq"].item(-1))
        return stretch

    def take_short_mints(self) -> dict[str, int] | None:
        """The tally of mints that came while the rules allowed none, since it was last taken."""
        asked, self._short_mints = self._short_mints, []
        tally = {"count": len(asked), "requested_cents": sum(asked), "refused": self._refuses}
        return tally if asked else None

    def _refused(
        self, is_mint: NDArray[np.bool_], supplies: _Cents, requested: _Cents
    ) -> NDArray[np.bool_]:
        """Which flows the rules refuse, given the supply before each. It notes the mints."""
        if self._mint_floor == -np.inf:
            return np.zeros_like(is_mint)
        backing = (supplies + self.surplus_cents) / np.maximum(supplies, 1)
        is_short = is_mint & (supplies > 0) & (backing < self._mint_floor)
        self._short_mints += requested[is_short].tolist()
        return is_short & self._refuses

    def _must_wait(
        self, amounts: _Cents, is_mint: NDArray[np.bool_], paid: _Cents, owed: _Cents
    ) -> NDArray[np.bool_]:
        cash = self.balances[CASH] - self.withheld() + paid.cumsum() - paid
        has_queue = self.balances[PAYOUTS_DUE] + owed.cumsum() - owed != 0
        waits = self.wires_closed | (~is_mint & (has_queue | (cash < amounts)))
        return np.asarray(waits & (amounts > 0))

    def _require_in_range(self, seq: int) -> None:
        if self.balances[BILLS] < 0:
            raise DamagedRunError.at_event(seq, "it leaves the bills below zero")
        if max(map(abs, self.balances)) >= _LARGEST_CENTS:
            raise DamagedRunError.at_event(seq, "it leaves a balance too large for the books")


def _refuse(flows: Rows, is_wrong: NDArray[np.bool_], fault: str) -> None:
    if is_wrong.any():
        seq = flows["seq"].item(is_wrong.argmax())
        raise DamagedRunError.at_event(seq, f"this row of flows {fault}")
