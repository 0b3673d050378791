"""The redemptions that wait to be paid, oldest first."""

from collections.abc import Iterable

import numpy as np

from twin.base.units import HOUR_US, REDEMPTION
from twin.ledger.events import Entry, PayoutsLeft, PayoutsSent
from twin.ledger.rows import FLOW, Rows, as_table


class PayoutQueue:
    def __init__(self) -> None:
        self.waiting: Rows = np.empty(0, FLOW)

    def join(self, flows: Rows) -> None:
        """Take those of these flows that are queued redemptions."""
        if np.count_nonzero(queued := flows["queued"]):
            joining = as_table(flows)[np.logical_and(queued, flows["kind"] == REDEMPTION)]
            self.waiting = np.concatenate((as_table(self.waiting), joining)).view(FLOW)[:, 0]

    def affordable(self, cents: int) -> Rows:
        """The longest run from the front that this much money pays in whole."""
        waiting = self.waiting
        return waiting[: waiting["amount_cents"].cumsum().searchsorted(cents, side="right")]

    def leave(self, count: int) -> None:
        self.waiting = self.waiting[count:]


def longest_wait_for_cash(entries: Iterable[Entry]) -> float:
    """In hours, among the payouts that stood in the queue while the wires were open."""
    payouts = (e.event for e in entries if isinstance(e.event, PayoutsSent | PayoutsLeft))
    return max((it.longest_wait_us for it in payouts if it.waited_cents), default=0) / HOUR_US
