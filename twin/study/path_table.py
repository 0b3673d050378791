"""Every path's figures, which a comparison keeps for `to_frame`."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from twin.base.errors import needs_extra
from twin.base.wording import counted
from twin.ledger.cautions import Caution
from twin.ledger.summary import worded

if TYPE_CHECKING:
    import pandas


class PathRow(NamedTuple):
    """The result of one path: its figures, or the error that stopped it.

    `trace` has the deviations and then the cash, as 32-bit floats.
    """

    cell: int
    path: int
    metrics: dict[str, float | None]
    cautions: tuple[Caution, ...] = ()
    trace: bytes = b""
    error: str | None = None
    hourly_supply_cents: tuple[int, ...] = ()


@dataclass(frozen=True)
class PathTable:
    """The figures, warnings and errors of one cell's paths, in order.

    Figures are kept as bytes, which are small and, unlike arrays, can be compared with `==`.
    """

    count: int
    figures: dict[str, bytes]
    kinds: dict[str, type]
    warnings: dict[int, tuple[str, ...]]
    errors: dict[int, str]

    @classmethod
    def of(cls, rows: Iterable[PathRow], count: int, notes: Sequence[str]) -> Self:
        columns: dict[str, Any] = {}
        kinds: dict[str, type] = {}
        warnings, errors, distinct = {}, {}, dict[tuple[str, ...], tuple[str, ...]]()
        for row in rows:
            for name, figure in row.metrics.items():
                if name not in columns:
                    columns[name], kinds[name] = np.full(count, np.nan), type(figure)
                columns[name][row.path] = figure
            if row.error is None and (told := worded(notes, row.cautions)):
                warnings[row.path] = distinct.setdefault(told, told)
            if row.error is not None:
                errors[row.path] = row.error
        figures = {name: column.tobytes() for name, column in columns.items()}
        return cls(count, figures, kinds, warnings, errors)


def paths_frame(cells: Sequence[tuple[Mapping[str, Any], PathTable]]) -> "pandas.DataFrame":
    """Join the cells' tables into one data frame, each with the labels that name its cell."""
    with needs_extra("pandas", "a data frame"):
        import pandas

    frames, kinds = [], dict[str, type]()
    for labels, table in cells:
        paths = range(table.count)
        columns: dict[str, Any] = {name: [label] * table.count for name, label in labels.items()}
        columns["path"] = paths
        columns |= {name: np.frombuffer(figures) for name, figures in table.figures.items()}
        frames.append(pandas.DataFrame(columns))
        kinds |= table.kinds
    frame = pandas.concat(frames, ignore_index=True)
    for name, kind in kinds.items():
        if kind in (int, bool):
            nullable = "Int64" if kind is int else "boolean"
            column: Any = frame[name]
            frame[name] = column.astype(nullable if column.hasnans else kind)
    every = [(table, path) for _, table in cells for path in range(table.count)]
    frame["warnings"] = pandas.Series(
        [it.warnings.get(path, ()) for it, path in every], dtype=object
    )
    frame["error"] = pandas.Series([it.errors.get(path) for it, path in every], dtype=object)
    return frame


_Kind = tuple[str, int]
"""A caution's code, and which of those with that code on its path it is."""


class PathWarnings:
    """Counts the paths with each kind of caution. The first of a kind speaks for them all."""

    def __init__(self) -> None:
        self._paths = 0
        self._firsts: dict[_Kind, str] = {}
        self._counts = Counter[_Kind]()

    def add(self, place: str, cautions: Iterable[Caution]) -> None:
        self._paths += 1
        repeats = Counter[str]()
        for caution in cautions:
            repeats[caution.code] += 1
            kind = caution.code, repeats[caution.code]
            self._counts[kind] += 1
            self._firsts.setdefault(kind, f"first on {place}: {caution.words()}")

    def lines(self) -> list[str]:
        paths = counted(self._paths, "path")
        return [f"On {self._counts[k]:,} of {paths}, {first}" for k, first in self._firsts.items()]
