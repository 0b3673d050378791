"""A pandas data frame or series as a table, with a hash of its contents in place of a file's.

pandas is optional. Whoever passes a frame has imported it, so this module never does.
"""

import hashlib
import json
import sys
from datetime import UTC, datetime
from typing import Any

from twin.base.errors import InputError
from twin.reading.files.cells import StoredNumber, ZonedTime, as_cell
from twin.reading.files.input_limits import check_row_count
from twin.reading.files.table import Table

FRAME_NAME = "data frame"


def is_frame(source: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series)


def read_frame(frame: Any) -> Table:
    """Read a data frame or series as a table. Rows are numbered from 0, as by `iloc`."""
    check_row_count(FRAME_NAME, len(frame))
    if frame.ndim == 1:
        frame = frame.to_frame("" if frame.name is None else frame.name)
    header = _titles(frame.columns)
    columns = [_cells(frame.iloc[:, place]) for place in range(len(header))]
    for level in reversed(range(frame.index.nlevels)):
        values = frame.index.get_level_values(level)
        title = "" if values.name is None else str(values.name)
        only_counts_rows = not title and values.dtype.kind in "iu"
        if not only_counts_rows and not (title and title in header):
            header.insert(0, title)
            columns.insert(0, _cells(values))
    if not header:
        raise InputError(f"{FRAME_NAME}: it has no columns")
    digest = hashlib.sha256()
    for title, cells in zip(header, columns, strict=True):
        digest.update(json.dumps([title, cells]).encode())
    rows = enumerate(zip(*columns, strict=True))
    table = Table("a data frame", "row", header, rows, commas_part=True)
    table.name, table.sha256 = FRAME_NAME, digest.hexdigest()
    return table


def _titles(columns: Any) -> list[str]:
    """The columns' names. Two levels, as yfinance gives, become one: "Close (USDC-USD)"."""
    if columns.nlevels == 1:
        return [str(title).strip() for title in columns]
    order = -1 if str(columns.names[0]).lower() == "ticker" else 1
    levels = ([str(part) for part in title[::order] if part != ""] or [""] for title in columns)
    return [f"{first} ({' '.join(rest)})" if rest else first for first, *rest in levels]


def _cells(column: Any) -> list[str]:
    if hasattr(column, "sparse"):
        column = column.sparse.to_dense()
    # A float32 widened by `tolist` would gain digits that it never had.
    is_narrow = column.dtype.kind == "f" and getattr(column.dtype, "itemsize", 8) < 8
    values = column.array if is_narrow else column.tolist()
    missing = column.isna().tolist()
    return ["" if absent else _cell(value) for value, absent in zip(values, missing, strict=True)]


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        # Midnight keeps its own zone, so that it still shows which date was meant.
        if value.tzinfo is None or value.time() == datetime.min.time():
            return value.isoformat(" ", "microseconds")
        instant = ZonedTime(value.astimezone(UTC).isoformat(" ", "microseconds"))
        instant.day = value.date()
        return instant
    cell = as_cell(value)
    # One NaN turns a column of integers into floats, which must not change the hash.
    return StoredNumber(cell.removesuffix(".0")) if type(cell) is StoredNumber else cell
