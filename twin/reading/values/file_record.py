"""What files of rates and files of prices share: how they are opened, and the record of one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from twin.base.doubts import Doubt
from twin.reading.files.table import Table
from twin.reading.values.columns import Places, Vocabulary, find_columns, find_time, simplify
from twin.reading.values.options import (
    DEFAULT_OPTIONS,
    ReadOptions,
    naming_options_of,
    with_options_of,
)
from twin.reading.values.rows import AmbiguousFileError, FileRows

Result = TypeVar("Result")


@dataclass(frozen=True)
class FileRecord:
    """Which file was read, and how."""

    name: str
    sha256: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    doubts: tuple[Doubt, ...] = ()


def record_of(rows: FileRows, file: str) -> FileRecord:
    """The record of a file that has been read, with its remarks naming that file's own options."""
    notes, warnings = (
        tuple(with_options_of(file, line) for line in lines)
        for lines in (rows.notes, rows.all_warnings())
    )
    doubts = []
    for doubt in rows.all_doubts():
        flag, space, value = doubt.to_settle.partition(" ")
        doubts.append(replace(doubt, to_settle=with_options_of(file, flag) + space + value))
    return FileRecord(rows.name, rows.sha256, notes, warnings, tuple(doubts))


def read_beside_flows(
    file: str, read: Callable[[ReadOptions], Result], options: ReadOptions
) -> Result:
    """Read a file of rates or prices with its own options.

    If the order of its dates or its decimal mark is ambiguous, try again with the fallback's.
    """
    with naming_options_of(file):
        try:
            return read(options)
        except AmbiguousFileError:
            fallback = options.fallback or DEFAULT_OPTIONS
            still_open = (n for n in ("day_first", "decimal_comma") if getattr(options, n) is None)
            return read(replace(options, **{name: getattr(fallback, name) for name in still_open}))


def column_names(options: ReadOptions) -> list[str]:
    """Every name that the user gave, which helps to tell the header from a title."""
    fallback = options.fallback or DEFAULT_OPTIONS
    return [*options.named_columns().values(), *fallback.named_columns().values()]


def find_series(table: Table, vocabulary: Vocabulary, role: str, options: ReadOptions) -> Places:
    """The columns of a dated series. A name from the fallback counts if the table has it."""
    present = set(map(simplify, table.header))
    fallback = (options.fallback or DEFAULT_OPTIONS).named_columns()
    named = {r: name for r, name in fallback.items() if simplify(name) in present}
    named = {
        r: name for r, name in (named | options.named_columns()).items() if r in ("time", role)
    }
    places = find_columns(table, vocabulary, named)
    find_time(table, places)
    return places
