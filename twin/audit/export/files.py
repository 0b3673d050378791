"""Writing a run's tables as CSV or Parquet."""

import csv
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from twin.audit.export.tables import TABLES, Batch, Column
from twin.audit.records import RunOrJournal
from twin.base.errors import InputError, suggest
from twin.base.wording import spreadsheet_text
from twin.ledger.storage.run_reader import StoredRun
from twin.ledger.storage.run_writer import new_folder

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
    for table in (table for table in tables if table not in TABLES):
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
