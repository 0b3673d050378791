"""A run as four flat tables, for other tools."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.config.units import HOUR_US, MINT
from twin.ledger.encoding import event_row
from twin.ledger.rows import Rows
from twin.ledger.stored import StoredRun

Column = NDArray[Any] | list[Any]
"""Times are `datetime64` arrays in UTC. A list holds values of one type, and None for a gap."""
Batch = dict[str, Column]

_DECISION_FIELDS = ("requested_usd", "executed_usd", "cost_usd", "fee", "state", "reason")
_EVENT_COLUMNS = ("seq", "time_us", "event", "cause", "body")
_EXACT_IN_A_FLOAT = 2**53


def _decisions(run: StoredRun) -> Iterator[Batch]:
    records = run.decisions
    batch: Batch = {"id": [record.id for record in records]}
    for moment in ("reviewed", "cutoff"):
        hours = np.array([getattr(record, f"{moment}_at") for record in records], float)
        batch |= {f"{moment}_time": _times(run, np.rint(hours * HOUR_US)), f"{moment}_at": hours}
    batch |= {name: [getattr(record, name) for record in records] for name in _DECISION_FIELDS}
    batch["limited_by"] = [" ".join(record.limited_by) for record in records]
    for part in ("observation", "evidence"):
        figures = [getattr(record, part) for record in records]
        for name in dict.fromkeys(name for named in figures for name in named):
            batch[f"{part}.{name}"] = _of_one_type([named.get(name) for named in figures])
    yield batch


def _flows(run: StoredRun) -> Iterator[Batch]:
    for flows in run.flow_batches():
        kinds = np.where(flows["kind"] == MINT, "mint", "redemption")
        yield _columns(run, flows) | {"kind": kinds, "amount_usd": flows["amount_cents"] / 100}


def _peg_marks(run: StoredRun) -> Iterator[Batch]:
    yield _columns(run, run.peg_marks)


def _events(run: StoredRun) -> Iterator[Batch]:
    rows = list(map(event_row, run.entries))
    stored: Batch = {name: [row[at] for row in rows] for at, name in enumerate(_EVENT_COLUMNS)}
    yield {"seq": stored["seq"], "time": _times(run, np.array(stored["time_us"])), **stored}


TABLES: dict[str, Callable[[StoredRun], Iterator[Batch]]] = {
    "decisions": _decisions,
    "flows": _flows,
    "peg_marks": _peg_marks,
    "events": _events,
}
"""Each gives at least one batch, and the same columns in all."""


def _columns(run: StoredRun, rows: Rows) -> Batch:
    stored: Batch = {name: rows[name] for name in rows.dtype.names or ()}
    return {"seq": rows["seq"], "time": _times(run, rows["time_us"]), **stored}


def _times(run: StoredRun, times_us: NDArray[Any]) -> NDArray[np.datetime64]:
    origin = np.datetime64(run.manifest.scenario.start, "us")
    return np.asarray(origin + times_us.astype("timedelta64[us]"))


def _of_one_type(values: Sequence[Any]) -> list[Any]:
    """A policy may give a number under a name at one review, and text at the next."""
    given = [value for value in values if value is not None]
    if all(isinstance(value, bool) for value in given):
        return list(values)
    kind = float if all(map(_is_float, given)) else str
    return [None if value is None else kind(value) for value in values]


def _is_float(value: Any) -> bool:
    return type(value) is float or (type(value) is int and abs(value) <= _EXACT_IN_A_FLOAT)
