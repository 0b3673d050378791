"""Where a ledger's events go: a run's folder, or memory for a study's paths."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from twin.ledger.events import Entry
from twin.ledger.rows import FLOW, Rows, as_table


class Store(Protocol):
    def add_flows(self, flows: Rows) -> None:
        """Keep these flows. The caller reuses their memory."""

    def flows_since(self, since_us: int, through_seq: int) -> Rows:
        """A copy of the flows from a time on, up to a sequence number."""

    def seal(self, time_us: int, marks: Rows, entries: Sequence[Entry]) -> None:
        """End a window, with the marks and other events since the last one."""


class MemoryStore:
    """Keeps the flows, for a policy that reads its past. The ledger itself keeps the rest."""

    def __init__(self) -> None:
        self._batches: list[NDArray[np.int64]] = []

    def add_flows(self, flows: Rows) -> None:
        self._batches.append(as_table(flows).copy())

    def flows_since(self, since_us: int, through_seq: int) -> Rows:
        first = len(self._batches)
        while first and self._batches[first - 1].view(FLOW)["time_us"][-1, 0] >= since_us:
            first -= 1
        table = np.concatenate([as_table(np.empty(0, FLOW)), *self._batches[first:]])
        flows: Rows = table.view(FLOW)[:, 0]
        start = flows["time_us"].searchsorted(since_us)
        return flows[start : flows["seq"].searchsorted(through_seq, side="right")]

    def close(self) -> None:
        """Free the memory now: a finished run's actors keep each other alive for a while."""
        self._batches.clear()

    def seal(self, time_us: int, marks: Rows, entries: Sequence[Entry]) -> None:
        """Nothing outlives the process, so there is nothing to make durable."""
