"""A run or a journal as flat tables, for other tools."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.audit.records import RunOrJournal
from twin.base.errors import InputError
from twin.base.units import HOUR_US, MINT
from twin.config.scenario import Scenario
from twin.ledger.decisions import DecisionRecord
from twin.ledger.events import Entry
from twin.ledger.rows import Rows
from twin.ledger.storage.encoding import event_row
from twin.ledger.storage.journal_entries import Journal
from twin.ledger.storage.run_reader import StoredRun

Column = NDArray[Any] | list[Any]
"""Times are `datetime64` arrays in UTC. A list holds values of one type, and None for a gap."""
Batch = dict[str, Column]

_DECISION_FIELDS = ("requested_usd", "executed_usd", "cost_usd", "fee", "state", "reason")
_EVENT_COLUMNS = ("seq", "time_us", "event", "cause", "body")
_EXACT_IN_A_FLOAT = 2**53


def _decisions(run: RunOrJournal) -> Iterator[Batch]:
    records = run.decisions
    batch: Batch = {"id": [record.id for record in records]}
    for moment in ("reviewed", "cutoff"):
        hours = np.array([getattr(record, f"{moment}_at") for record in records], float)
        batch |= {f"{moment}_time": _moments(run, records, hours), f"{moment}_at": hours}
    batch |= {name: [getattr(record, name) for record in records] for name in _DECISION_FIELDS}
    batch["limited_by"] = [" ".join(record.limited_by) for record in records]
    parts = {it: [getattr(record, it) for record in records] for it in ("observation", "evidence")}
    if isinstance(run, Journal):
        batch |= {"policy": [given.spec.policy.name for given in run.advice], "digest": run.hashes}
    for part, figures in parts.items():
        for name in dict.fromkeys(name for named in figures for name in named):
            batch[f"{part}.{name}"] = _of_one_type([named.get(name) for named in figures])
    yield batch


def _trades(run: RunOrJournal) -> Iterator[Batch]:
    """A row for each trade that was executed or, in a journal, advised."""
    rows = [(record, trade) for record in run.decisions for trade in record.executed_trades]
    records = [record for record, _ in rows]
    hours = np.array([record.cutoff_at for record in records], float)
    yield {
        "decision": [record.id for record in records],
        "time": _moments(run, records, hours),
        **{name: [getattr(it, name) for _, it in rows] for name in ("holding", "usd", "maturity")},
    }


def _wires(run: RunOrJournal) -> Iterator[Batch]:
    """A row for each bank that gained or gave by a wire that was sent or, in a journal, advised."""
    rows = [(record.id, wire) for record in run.decisions for wire in record.wires]
    yield {
        "decision": [number for number, _ in rows],
        "bank": [wire.holding for _, wire in rows],
        "usd": [wire.usd for _, wire in rows],
    }


def _flows(run: RunOrJournal) -> Iterator[Batch]:
    """A row for each mint and redemption. For a journal, those that its last entry saw."""
    if isinstance(run, Journal):
        times_us, kinds, cents = run.flows.of(run.advice[-1].history).T
        yield {"time": times_us.astype("datetime64[us]"), **_amounts(kinds, cents)}
        return
    for flows in run.flow_batches():
        yield _columns(run, flows) | _amounts(flows["kind"], flows["amount_cents"])


def _amounts(kinds: NDArray[Any], cents: NDArray[Any]) -> Batch:
    return {"kind": np.where(kinds == MINT, "mint", "redemption"), "amount_usd": cents / 100}


def _peg_marks(run: RunOrJournal) -> Iterator[Batch]:
    if isinstance(run, Journal):
        raise InputError("a journal has no peg_marks: see observation.deviation in its decisions")
    yield _columns(run, run.peg_marks)


def _events(run: RunOrJournal) -> Iterator[Batch]:
    """A row for each event. A journal's are numbered within each `entry`."""
    if isinstance(run, StoredRun):
        yield _event_columns(run.entries, run.manifest.scenario)
        return
    for given in run.advice:
        columns = _event_columns(given.entries, given.spec.scenario)
        yield {"entry": [given.entry] * len(given.entries), **columns}


def _event_columns(entries: Sequence[Entry], scenario: Scenario) -> Batch:
    rows = list(map(event_row, entries))
    stored: Batch = {name: [row[at] for row in rows] for at, name in enumerate(_EVENT_COLUMNS)}
    return {"seq": stored["seq"], "time": _times(scenario, np.array(stored["time_us"])), **stored}


TABLES: dict[str, Callable[[RunOrJournal], Iterator[Batch]]] = {
    "decisions": _decisions,
    "trades": _trades,
    "wires": _wires,
    "flows": _flows,
    "peg_marks": _peg_marks,
    "events": _events,
}
"""Each gives at least one batch, and the same columns in all. A journal has no marks of the peg."""


def _moments(run: RunOrJournal, records: Sequence[DecisionRecord], hours: NDArray[Any]) -> Column:
    origins = np.array([run.scenario_of(record.id).start for record in records], "datetime64[us]")
    return np.asarray(origins + np.rint(hours * HOUR_US).astype("timedelta64[us]"))


def _columns(run: StoredRun, rows: Rows) -> Batch:
    stored: Batch = {name: rows[name] for name in rows.dtype.names or ()}
    return {"seq": rows["seq"], "time": _times(run.manifest.scenario, rows["time_us"]), **stored}


def _times(scenario: Scenario, times_us: NDArray[Any]) -> NDArray[np.datetime64]:
    origin = np.datetime64(scenario.start, "us")
    return np.asarray(origin + times_us.astype("timedelta64[us]"))


def _of_one_type(values: Sequence[Any]) -> list[Any]:
    """Convert a column's values to one type.

    A policy may give a number under a name at one review, and text at the next.
    """
    given = [value for value in values if value is not None]
    if all(isinstance(value, bool) for value in given):
        return list(values)
    kind = float if all(map(_is_float, given)) else str
    return [None if value is None else kind(value) for value in values]


def _is_float(value: Any) -> bool:
    return type(value) is float or (type(value) is int and abs(value) <= _EXACT_IN_A_FLOAT)
