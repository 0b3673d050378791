"""Where a ledger's events go. A recorded run's go to its folder (`storage/run_writer.py`).

A study's paths use the two stores here, which keep only what a policy may ask to see again.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from twin.ledger.events import Entry
from twin.ledger.rows import FLOW, Rows, as_table

_FIRST_CAPACITY = 2**20  # rows; memory that is never touched costs nothing


class Store(Protocol):
    """What a ledger needs of the place that keeps its flows and events."""

    def add_flows(self, flows: Rows) -> None:
        """Keep these flows. The caller reuses their memory."""

    def flows_since(self, since_us: int, through_seq: int) -> Rows:
        """A copy of the flows from a time on, up to a sequence number."""

    def seal(self, time_us: int, marks: Rows, entries: Sequence[Entry]) -> None:
        """End a window, with the marks and other events since the last one."""


class MemoryStore:
    """Keeps the flows, for a policy that reads its past. The ledger itself keeps the rest."""

    def __init__(self) -> None:
        self._flows, self._count = np.empty(_FIRST_CAPACITY, FLOW), 0

    def add_flows(self, flows: Rows) -> None:
        start, self._count = self._count, self._count + len(flows)
        if self._count > len(self._flows):
            kept, self._flows = self._flows[:start], np.empty(2 * self._count, FLOW)
            as_table(self._flows)[:start] = as_table(kept)
        as_table(self._flows[start : self._count])[:] = as_table(flows)

    def flows_since(self, since_us: int, through_seq: int) -> Rows:
        flows = self._flows[: self._count]
        start = bisect_left(flows["time_us"], since_us)
        stop = bisect_right(flows["seq"], through_seq)
        return flows[start:stop].copy()

    def seal(self, time_us: int, marks: Rows, entries: Sequence[Entry]) -> None:
        """Nothing outlives the process, so there is nothing to make durable."""


class FlowsWanted(BaseException):
    """Not an error: the run must start again on a store that keeps its flows."""


class NoStore:
    """A store that keeps nothing, and raises `FlowsWanted` if a policy asks for past flows.

    Most never do, and keeping flows costs time and memory. A policy may catch the exception, so the
    window's seal raises it again.
    """

    _was_asked = False

    def add_flows(self, flows: Rows) -> None:
        """Discard the flows, which are already in the ledger's totals."""

    def flows_since(self, since_us: int, through_seq: int) -> Rows:
        self._was_asked = True
        raise FlowsWanted

    def seal(self, time_us: int, marks: Rows, entries: Sequence[Entry]) -> None:
        """Stop the run if past flows were asked for."""
        if self._was_asked:
            raise FlowsWanted
