"""The redemptions asked for in the last 24 hours, of which a rule may want notice.

It is fed the flows in bulk, off the path of a single flow.
"""

import numpy as np
from numpy.typing import NDArray

from twin.base.units import DAY_US, MINT
from twin.ledger.events import NoticeDue
from twin.ledger.rows import Rows


class RecentRequests:
    """Finds when 24 hours' redemptions pass the share of the supply that must be notified.

    The first redemption past the share makes a notice due, and then none does for 24 hours.
    """

    def __init__(self, share: float, supply_cents: int) -> None:
        self.due: list[NoticeDue] = []
        self._share, self._supply = share, supply_cents
        self._quiet_until_us = -1
        self._recent = np.empty((3, 0), np.int64)  # times, amounts, and the supply before each

    def add(self, flows: Rows) -> None:
        amounts = flows["amount_cents"]
        is_redemption = flows["kind"] != MINT
        supplies = self._supply + np.where(is_redemption, -amounts, amounts).cumsum()
        self._supply = supplies.item(-1)
        new = np.flatnonzero(is_redemption)
        joining = flows["time_us"][new], amounts[new], supplies[new] + amounts[new]
        times, cents, before = recent = np.hstack((self._recent, joining))
        if len(new) and cents.sum() > self._share * before.min():
            self._look(recent, len(times) - len(new))
        self._recent = recent[:, times.searchsorted(flows["time_us"].item(-1) - DAY_US, "right") :]

    def _look(self, recent: NDArray[np.int64], first_new: int) -> None:
        times, cents, before = recent
        firsts = times.searchsorted(times - DAY_US, "right")
        totals = cents.cumsum()
        requested = totals - totals[firsts] + cents[firsts]
        passes = requested > np.rint(self._share * before[firsts])
        for row in (first_new + np.flatnonzero(passes[first_new:])).tolist():
            if times[row] > self._quiet_until_us:
                self._quiet_until_us = times.item(row) + DAY_US
                supply = before.item(firsts[row])
                self.due.append(NoticeDue(times.item(row), requested.item(row), supply))
