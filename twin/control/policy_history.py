"""A policy's view of the ledger: copies of what had been recorded by its review."""

from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.units import HOUR_US, NEVER_US, REDEMPTION
from twin.ledger.decisions import DecisionRecord, decision_records
from twin.ledger.events import Entry
from twin.ledger.rows import Rows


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


class History:
    """The flows, peg marks and decisions before a review, as a policy gets them in `obs.history`.

    It ends at that review, however long the policy keeps it.
    """

    __slots__ = ("_entries", "_flows_since", "_marks", "_now_us", "_through_seq")

    def __init__(
        self,
        flows_since: Callable[[int, int], Rows],
        marks: Rows,
        entries: Sequence[Entry],
        now_us: int,
        through_seq: int,
    ) -> None:
        self._flows_since, self._marks, self._entries = flows_since, marks, entries
        self._now_us, self._through_seq = now_us, through_seq

    def flows(self, hours: float | None = None) -> PastFlows:
        """The mints and redemptions of the last `hours`, or all of them."""
        rows = self._flows_since(self._since_us(hours), self._through_seq)
        return PastFlows(
            rows["time_us"] / HOUR_US,
            rows["kind"] == REDEMPTION,
            rows["amount_cents"] / 100,
            rows["requested_cents"] / 100,
        )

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
