"""The redemptions asked for in the last 24 hours, of which a rule may want notice.

It is fed the flows in bulk, off the path of a single flow.
"""

import numpy as np

from twin.base.units import DAY_US, MINT
from twin.ledger.events import NoticeDue
from twin.ledger.rows import Rows
from twin.runtime.compiled import Integers, Records, inlined, kernel


class RecentRequests:
    """Finds when 24 hours' redemptions pass the share of the supply that must be notified.

    The first redemption past the share makes a notice due, and then none does for 24 hours.
    """

    def __init__(self, share: float, supply_cents: int) -> None:
        self.due: list[NoticeDue] = []
        self._share, self._supply = share, supply_cents
        self._quiet_until_us = -1
        self._recent = np.empty((0, 3), np.int64)

    def add(self, flows: Rows) -> None:
        """Take the next flows, and add to `due` the notices that they call for."""
        self._recent, self._supply, self._quiet_until_us, notices = _slide(
            self._recent, self._supply, self._quiet_until_us, flows, self._share
        )
        self.due += [NoticeDue(*notice) for notice in notices.tolist()]


@kernel
def _slide(
    recent: Integers, supply: int, quiet_until_us: int, flows: Records, share: float
) -> tuple[Integers, int, int, Integers]:
    """Move the 24 hours on over these flows. Returns the first three anew, and the notices due.

    A row of `recent` is a redemption's time, its cents and the supply before it. A notice's row is
    its time, the cents of the 24 hours and the supply before them.
    """
    rows = np.empty((len(recent) + len(flows), 3), np.int64)
    notices = np.empty((len(flows), 3), np.int64)
    first = requested = found = 0
    for row in range(len(recent)):
        _put(rows, row, recent[row, 0], recent[row, 1], recent[row, 2])
        requested += recent[row, 1]
    end = len(recent)
    for flow in flows:
        now_us, cents = flow.time_us, flow.amount_cents
        while first < end and rows[first, 0] <= now_us - DAY_US:
            requested, first = requested - rows[first, 1], first + 1
        if flow.kind == MINT:
            supply += cents
            continue
        _put(rows, end, now_us, cents, supply)
        supply, requested, end = supply - cents, requested + cents, end + 1
        if now_us > quiet_until_us and requested > np.rint(share * rows[first, 2]):
            _put(notices, found, now_us, requested, rows[first, 2])
            quiet_until_us, found = now_us + DAY_US, found + 1
    return rows[first:end], supply, quiet_until_us, notices[:found]


@inlined
def _put(rows: Integers, row: int, time_us: int, cents: int, supply: int) -> None:
    rows[row, 0], rows[row, 1], rows[row, 2] = time_us, cents, supply
