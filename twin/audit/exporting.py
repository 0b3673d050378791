"""Writing a run's tables as CSV or Parquet."""

import csv
from collections.abc import Callable, Iterator, Sequence
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.advice.journal import Journal
from twin.audit.records import RunOrJournal
from twin.base.errors import InputError, suggest
from twin.base.units import HOUR_US, MINT
from twin.base.wording import spreadsheet_text
from twin.config.scenario import Scenario
from twin.ledger.decisions import DecisionRecord
from twin.ledger.events import Entry
from twin.ledger.rows import Rows
from twin.ledger.storage.encoding import event_row
from twin.ledger.storage.run_reader import StoredRun
from twin.ledger.storage.run_writer import new_folder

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
    yield _columns(run, run.peg_marks[run.database.mark_columns])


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


FORMATS = ("csv", "parquet")


class Exported(NamedTuple):
    """A table that was written: its name, its file and its number of rows."""

    table: str
    path: str
    rows: int


def export(
    run: RunOrJournal,
    out: str | Path | None = None,
    *,
    tables: Sequence[str] = (),
    file_format: str | None = None,
) -> list[Exported]:
    """Write a run's or a journal's tables as CSV or Parquet.

    `out` is a new folder, which gets a file for each table, or a new `.csv` or `.parquet` file for
    one table. By default a folder gets the usual tables as CSV, and a file gets the decisions.
    """
    suffix = Path(out or "").suffix.removeprefix(".").lower()
    is_file = suffix in FORMATS
    chosen = list(dict.fromkeys(tables or (["decisions"] if is_file else _usual(run))))
    file_format = file_format or (suffix if is_file else "csv")
    _require_known(chosen, file_format)
    if out and is_file:
        if len(chosen) > 1 or file_format != suffix:
            raise InputError(f"{out} can hold one table, as {suffix}; pass a folder as --out")
        paths = {chosen[0]: Path(out)}
    else:
        folder = new_folder(out, f"{run.folder.resolve().name}-export")
        paths = {table: folder / f"{table}.{file_format}" for table in chosen}
    return [
        Exported(table, str(path), _write(TABLES[table](run), path, file_format))
        for table, path in paths.items()
    ]


def _usual(run: RunOrJournal) -> list[str]:
    """The tables to export by default. With no holdings, trades would repeat the decisions."""
    has_trades = any(run.scenario_of(it.id).holdings for it in run.decisions)
    wanted = {"trades": has_trades, "peg_marks": isinstance(run, StoredRun)}
    wanted["wires"] = any(record.wires for record in run.decisions)
    return [table for table in TABLES if wanted.get(table, True)]


def _require_known(tables: Sequence[str], file_format: str) -> None:
    for table in tables:
        if table not in TABLES:
            raise InputError(f"no table is named {table!r}: {suggest(table, TABLES)}")
    if file_format not in FORMATS:
        raise InputError(f"no format is named {file_format!r}: {suggest(file_format, FORMATS)}")
    if file_format == "parquet" and not find_spec("pyarrow"):
        raise InputError("to write Parquet, run: pip install 'treasury-twin[parquet]'")


def _write(batches: Iterator[Batch], path: Path, file_format: str) -> int:
    try:
        path.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; pass another --out") from None
    try:
        if file_format == "parquet":
            with path.open("wb") as binary:
                return _write_parquet(batches, binary)
        with path.open("w", encoding="utf-8", newline="") as text:
            return _write_csv(batches, text)
    except BaseException:
        path.unlink()  # half a table would pass for a whole one
        raise


def _write_csv(batches: Iterator[Batch], file: IO[str]) -> int:
    writer, first, count = csv.writer(file, lineterminator="\n"), next(batches), 0
    writer.writerow(map(spreadsheet_text, first))
    for batch in chain([first], batches):
        columns = list(map(_cells, batch.values()))
        writer.writerows(zip(*columns, strict=True))
        count += len(columns[0])
    return count


def _cells(column: Column) -> list[Any]:
    if isinstance(column, list):
        return [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in column]
    return list(
        (np.datetime_as_string(column, timezone="UTC") if _is_time(column) else column).tolist()
    )


def _write_parquet(batches: Iterator[Batch], file: IO[bytes]) -> int:
    import pyarrow
    import pyarrow.parquet

    def as_arrow(column: Column) -> Any:
        return pyarrow.array(column, pyarrow.timestamp("us", "UTC") if _is_time(column) else None)

    tables = (pyarrow.table({k: as_arrow(v) for k, v in batch.items()}) for batch in batches)
    first, count = next(tables), 0
    with pyarrow.parquet.ParquetWriter(file, first.schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table)
            count += table.num_rows
    return count


def _is_time(column: Column) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind == "M"
