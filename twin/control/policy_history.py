"""A policy's view of the ledger: copies of what had been recorded by its review."""

from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.units import DAY_US, HOUR_US, NEVER_US, REDEMPTION
from twin.ledger.decisions import DecisionRecord, decision_records

if TYPE_CHECKING:  # an explanation reads observations, and loads no compiler
    from twin.ledger.ledger import Ledger

DAYS_KEPT = 365


class PastFlows(NamedTuple):
    """Past mints and redemptions as arrays of equal length, oldest first, in hours and dollars."""

    time: NDArray[np.float64]
    is_redemption: NDArray[np.bool_]
    amount: NDArray[np.float64]
    requested: NDArray[np.float64]


class PastPeg(NamedTuple):
    """Past marks of the peg: their times in hours, and the deviation from par at each."""

    time: NDArray[np.float64]
    deviation: NDArray[np.float64]


def daily_cents(
    times_us: NDArray[np.int64], kinds: NDArray[np.int64], cents: NDArray[np.int64], days: range
) -> NDArray[np.int64]:
    """Redemptions less mints on each of these days of the run's clock. The flows are in order."""
    net = np.concatenate(([0], np.where(kinds == REDEMPTION, cents, -cents).cumsum()))
    midnights_us = np.arange(days.start, days.stop + 1) * DAY_US
    by_midnight: NDArray[np.int64] = net[times_us.searchsorted(midnights_us)]
    return by_midnight[1:] - by_midnight[:-1]


class DailyOutflows:
    """Each day's net outflow in one run. A day that is over is added up once."""

    def __init__(self, ledger: "Ledger") -> None:
        self._ledger, self._days_over = ledger, 0
        self._usd: NDArray[np.float64] | None = None

    def until(self, now_us: int, through_seq: int) -> NDArray[np.float64]:
        """The dollars of up to a year of days, which end with today's so far."""
        ledger, today = self._ledger, now_us // DAY_US
        if self._usd is None:
            self._usd = np.divide(ledger.earlier_days, 100, dtype=float)
        first = min(self._days_over, today)
        rows = ledger.flows_since(first * DAY_US, through_seq)
        days = range(first, today + 1)
        cents = daily_cents(rows["time_us"], rows["kind"], rows["amount_cents"], days)
        usd = np.concatenate((self._usd[: len(ledger.earlier_days) + first], cents / 100))
        if today > self._days_over:
            self._usd, self._days_over = usd[:-1], today
        return usd[-DAYS_KEPT - 1 :].copy()


class History:
    """The flows, peg marks and decisions before a review, as a policy gets them in `obs.history`.

    It ends at that review, however long the policy keeps it.
    """

    __slots__ = ("_daily", "_entries", "_flows_since", "_marks", "_now_us", "_through_seq")

    def __init__(self, ledger: "Ledger", daily: DailyOutflows, now_us: int) -> None:
        self._flows_since, self._marks = ledger.flows_since, ledger.peg_marks
        self._entries, self._daily = ledger.entries, daily
        self._now_us, self._through_seq = now_us, ledger.seq

    def flows(self, hours: float | None = None) -> PastFlows:
        """The mints and redemptions of the last `hours`, or all of them."""
        rows = self._flows_since(self._since_us(hours), self._through_seq)
        return PastFlows(
            rows["time_us"] / HOUR_US,
            rows["kind"] == REDEMPTION,
            rows["amount_cents"] / 100,
            rows["requested_cents"] / 100,
        )

    def daily_outflows(self) -> NDArray[np.float64]:
        """Redemptions less mints on each UTC day of the past year, and last, today's so far."""
        return self._daily.until(self._now_us, self._through_seq)

    def peg(self, hours: float | None = None) -> PastPeg:
        """The market's marks of the peg in the last `hours`, or all of them."""
        marks = self._marks[self._marks["time_us"].searchsorted(self._since_us(hours)) :]
        return PastPeg(marks["time_us"] / HOUR_US, marks["deviation"].astype(np.float64))

    def decisions(self) -> list[DecisionRecord]:
        """The earlier decisions, and what has come of them."""
        return decision_records(takewhile(lambda e: e.seq <= self._through_seq, self._entries))

    def _since_us(self, hours: float | None) -> int:
        """When the last `hours` began. That may be negative: advice on holdings starts today."""
        return -NEVER_US if hours is None else round(max(self._now_us - hours * HOUR_US, -NEVER_US))
