"""The notices that are due when a day's redemptions pass the rules' share of the supply."""

import numpy as np

from twin.audit.derive.books import Stretch
from twin.audit.derive.transcript import Transcript
from twin.base.units import DAY_US, REDEMPTION
from twin.ledger.events import NoticeDue


class Notices:
    """Expects a notice when 24 hours' redemptions pass a share of the supply.

    The share is of the supply before the first of those redemptions. One notice lasts a day.
    """

    def __init__(self, share: float, transcript: Transcript) -> None:
        self._share, self._transcript = share, transcript
        self._rows = [np.empty((3, 0), np.int64)]  # times, cents, and the supply before each
        self._judged, self._noticed_us = 0, -2 * DAY_US
        transcript.watchers.append(self._follow)

    def report(self) -> None:
        times_us, cents, supplies = rows = np.hstack(self._rows)
        running = np.append(0, cents.cumsum())
        firsts = times_us.searchsorted(times_us[self._judged :] - DAY_US, side="right")
        totals = running[self._judged + 1 :] - running[firsts]
        passing = np.flatnonzero(totals > np.rint(supplies[firsts] * self._share))
        moments = times_us[self._judged + passing]
        while (due := moments.searchsorted(self._noticed_us + DAY_US, "right")) < len(moments):
            self._noticed_us, row = moments.item(due), passing[due]
            self._transcript.expect(
                NoticeDue,
                since_us=self._noticed_us,
                requested_cents=totals.item(row),
                supply_cents=supplies.item(firsts[row]),
            )
        self._rows = [rows[:, times_us >= self._transcript.now_us - DAY_US]]
        self._judged = self._rows[0].shape[1]

    def _follow(self, stretch: Stretch) -> None:
        if len(flows := stretch.flows):
            cents = flows["amount_cents"]
            rows = np.stack((flows["time_us"], cents, stretch.supply + cents))
            self._rows.append(rows[:, flows["kind"] == REDEMPTION])
