"""A file as a header and rows of text, whatever its format."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

HEADER_SEARCH_ROWS = 50

NumberedRows = Iterator[tuple[int, Sequence[str]]]
Recognises = Callable[[str], bool]
"""Whether a cell is the name of a column that the caller looks for."""


@dataclass(frozen=True)
class Table:
    format: str
    unit: str
    """What the numbers of its rows count: "line", "row" or "record"."""
    header: Sequence[str]
    body: NumberedRows
    commas_part: bool = False
    faults: list[tuple[int, str]] = field(default_factory=list)
    """Rows that could not be split into cells, each with the reason."""


def header_score(row: Sequence[str], recognises: Recognises) -> tuple[int, int]:
    """Known names count first. A lone one does not: a title may well be "Supply"."""
    filled = [cell for cell in row if cell.strip()]
    return sum(map(recognises, set(filled))) if len(filled) > 1 else 0, len(filled)


def split_header(rows: NumberedRows, recognises: Recognises) -> tuple[list[str], NumberedRows]:
    """The likeliest header among the first rows, and the rows below it."""
    top = list(islice(rows, HEADER_SEARCH_ROWS))
    if not top:
        return [], rows
    scores = [header_score(row, recognises) for _, row in top]
    known = [score[0] for score in scores]
    place = known.index(max(known)) if any(known) else scores.index(max(scores))
    header = [cell.strip() for cell in top[place][1]]
    while header and not header[-1]:
        header.pop()
    return header, chain(top[place + 1 :], rows)
