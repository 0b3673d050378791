"""What a cell of a table can be, and the ways in which it can be wrong."""

from datetime import date
from numbers import Number

_BLANKS = {
    *("", ".", "-", "--", "–", "—", "n/a", "#n/a", "na", "n.a.", "nan", "nat"),
    *("nd", "nc", "null", "none", "<nil>", "<na>"),
}


class StoredNumber(str):
    """The digits of a value that the file holds as a number, so that no locale applies to it."""

    __slots__ = ()


class UnsavedFormula(str):
    """A workbook's formula whose value no spreadsheet has worked out yet."""

    __slots__ = ()


class ZonedTime(str):
    """A time written in UTC, which remembers the `day` that it had in its own zone."""

    day: date


class BadCellError(ValueError):
    """The cell cannot be read. The message goes on from its value: `"x" in column y ...`."""


class AmbiguousCellError(ValueError):
    """The cell has two readings. Skipping its row would not help; an option does."""


def as_cell(value: object) -> str:
    """A value from JSON, Parquet or a workbook as text. A float has its shortest exact spelling."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, bytes):
        return "0x" + value.hex()
    if isinstance(value, Number) and not isinstance(value, bool):
        return StoredNumber(value)
    return str(value)


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or one of the ways in which vendors write that it is."""
    return cell.strip().lower() in _BLANKS


def quoted(cell: str) -> str:
    """A cell for a message: short, and on one line."""
    return f'"{" ".join(cell.split()):.60}"'
