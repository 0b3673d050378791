"""The histories of flows behind a journal's entries, kept so that a replay needs no other file.

Today's history is mostly yesterday's. So each entry adds a file with only the rows that are new,
and names its own history as spans of all the rows that have been added so far.
"""

import hashlib
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt

from twin.advice.balances import DatedFlow
from twin.base.units import UNIX_EPOCH, microseconds_between
from twin.ledger.manifest import StrictRecord
from twin.ledger.rows import PastFlowRows
from twin.ledger.storage.run_reader import DamagedRunError, require_file

FLOWS_FOLDER = "flows"
_ROW_BYTES = 24
_MOST_SPANS = 2000  # a history in more pieces is stored afresh, since each entry lists them all


class KeptHistory(StrictRecord):
    """`added` is the hash of the file of new rows, if there are any."""

    added: Annotated[str, Field(pattern="^[0-9a-f]{64}$")] | None
    spans: tuple[tuple[NonNegativeInt, NonNegativeInt], ...]

    @property
    def file_name(self) -> str:
        return f"{FLOWS_FOLDER}/{self.added}.bin"


class KeptFlows:
    """All the flows that a journal's entries added. A file whose hash is wrong is refused."""

    def __init__(self, folder: Path, histories: Sequence[KeptHistory]) -> None:
        parts, count = [np.empty((0, 3), np.int64)], 0
        for number, history in enumerate(histories, 1):
            if history.added:
                parts.append(_read_rows(folder, history))
                count += len(parts[-1])
            edges = np.array(
                [0, *(min(edge, 2**62) for span in sorted(history.spans) for edge in span)]
            )
            if (np.diff([*edges, count]) < 0).any():
                raise DamagedRunError(f"entry {number}: its history has rows that were never kept")
        self._rows: PastFlowRows = np.concatenate(parts)
        self._latest = histories[-1] if histories else KeptHistory(added=None, spans=())

    def of(self, history: KeptHistory) -> PastFlowRows:
        return self._rows[_places(history)]

    def keep(self, flows: PastFlowRows) -> tuple[KeptHistory, dict[str, bytes]]:
        """Work out how to store the next entry's flows: their spans, and a file of the new rows.

        Rows that it shares with the latest entry's history are not stored again.
        """
        earlier = _places(self._latest)
        shared = matches(self._rows[earlier], flows)
        if np.count_nonzero(np.diff(earlier[shared[shared >= 0]]) != 1) > _MOST_SPANS:
            shared[:] = -1
        is_new = shared < 0
        content = flows[is_new].astype("<i8").tobytes()
        places = len(self._rows) + is_new.cumsum() - 1
        places[~is_new] = earlier[shared[~is_new]]
        runs = np.split(places, np.flatnonzero(np.diff(places) != 1) + 1)
        history = KeptHistory(
            added=hashlib.sha256(content).hexdigest() if content else None,
            spans=tuple((run.item(0), run.item(-1) + 1) for run in runs if len(run)),
        )
        return history, {history.file_name: content} if content else {}


def matches(old: PastFlowRows, new: PastFlowRows) -> NDArray[np.int64]:
    """For each new row, the number of the old row that is the same, or else -1.

    A row is looked for at its own place among those of its instant.
    """
    times = new[:, 0]
    places = old[:, 0].searchsorted(times) + np.arange(len(new)) - times.searchsorted(times)
    is_same = places < len(old)
    is_same[is_same] = (old[places[is_same]] == new[is_same]).all(axis=1)
    return np.where(is_same, places, -1)


def flows_between(
    history: PastFlowRows, completed: Iterable[DatedFlow], since: datetime, until: datetime
) -> tuple[int, int]:
    """The cents minted and redeemed from `since` to just before `until`.

    The `completed` flows are in the history at their requests, and count when they were due.
    """
    edges = [microseconds_between(UNIX_EPOCH, moment) for moment in (since, until)]
    _, is_redemption, cents = history[slice(*history[:, 0].searchsorted(edges))].T
    totals = [int(cents[is_redemption == side].sum()) for side in (0, 1)]
    for flow in completed:
        moved = int(since <= flow.due < until) - int(since <= flow.requested < until)
        totals[flow.is_redemption] += moved * flow.cents
    return totals[0], totals[1]


def _places(history: KeptHistory) -> NDArray[np.int64]:
    return np.concatenate([np.arange(*span) for span in ((0, 0), *history.spans)])


def _read_rows(folder: Path, history: KeptHistory) -> PastFlowRows:
    name = history.file_name
    try:
        content = require_file(folder, name).read_bytes()
    except OSError as error:
        raise DamagedRunError(f"{name}: cannot read it: {error.strerror}") from None
    if hashlib.sha256(content).hexdigest() != history.added:
        raise DamagedRunError(f"{name}: it does not match its hash on record, so it was changed")
    count = len(content) // _ROW_BYTES
    rows: PastFlowRows = np.frombuffer(content, "<i8", count * 3).reshape(-1, 3)
    if len(content) % _ROW_BYTES or (rows[:, 1:] < 0).any() or (rows[:, 1] > 1).any():
        raise DamagedRunError(f"{name}: these are not rows of flows")
    return rows
