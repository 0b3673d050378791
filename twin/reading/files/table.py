"""A user's file as a header and rows of text, whatever its format.

Each format's reader makes a `Table`. This module also finds the header, which people put below
titles and pandas spreads over three rows.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

HEADER_SEARCH_ROWS = 50
_SAMPLE_ROWS = 200
_TICKER = re.compile(r"[A-Z\d]+-USD|\^[A-Z]+")
"""Yahoo's name for a coin or an index."""
_FLATTENED = re.compile(rf"^(\(')?([A-Za-z ]+)(?:', '|_| )({_TICKER.pattern})('\))?$")
"""A field and a ticker that a user has joined: "Low_USDC-USD"."""

NumberedRows = Iterator[tuple[int, Sequence[str]]]
Recognises = Callable[[str], bool]
"""Whether a cell is the name of a column that the caller looks for."""


@dataclass
class Table:
    """A file's header and its numbered rows of text. The body can be read only once."""

    format: str
    unit: str
    """What the numbers of its rows count: "line", "row" or "record"."""
    header: Sequence[str]
    body: NumberedRows
    above: Sequence[Sequence[str]] = ()
    """The rows above the header, such as a title."""
    preamble: Sequence[tuple[int, Sequence[str]]] = ()
    """The numbered rows before the body, the header's own included, if the file is a grid."""
    commas_part: bool = False
    faults: list[tuple[int, str]] = field(default_factory=list)
    """Rows that could not be split into cells, each with the reason."""
    asides: Sequence[str] = ()
    """Text kept apart from the table: a document's other keys, a workbook's other sheets."""
    comments: Mapping[int, str] = field(default_factory=dict)
    """The comments on a workbook's cells, by row."""
    name: str = ""
    sha256: str = ""

    def __post_init__(self) -> None:
        self._top = list(islice(self.body, _SAMPLE_ROWS))
        self.body = chain(self._top, self.body)

    def unplaced(self, places: Mapping[str, int]) -> list[int]:
        """The numbers of the columns that have no role in `places`."""
        return [place for place in range(len(self.header)) if place not in places.values()]

    def sample(self, place: int) -> list[str]:
        """A column's first cells that are not empty, from which to tell what it holds."""
        cells = (row[place] for _, row in self._top if place < len(row))
        return [cell for cell in cells if cell.strip() not in ("", self.header[place])]


def header_score(row: Sequence[str], recognises: Recognises) -> tuple[int, int]:
    """How much a row looks like a header: its count of known names, and then its width.

    A name that is alone in its row does not count: a title may well be "Supply".
    """
    filled = [cell for cell in row if cell.strip()]
    has_unnamed_index = len(row) > 1 and not row[0].strip() and bool(row[1].strip())
    width = len(filled) + 1 if has_unnamed_index else len(filled)
    return sum(map(recognises, set(filled))) if width > 1 else 0, width


def split_header(
    rows: NumberedRows, recognises: Recognises
) -> tuple[list[str], NumberedRows, list[Sequence[str]], list[tuple[int, Sequence[str]]]]:
    """Find the likeliest header among the first rows, and return a `Table`'s parts around it."""
    top = list(islice(rows, HEADER_SEARCH_ROWS))
    if not top:
        return [], rows, [], []
    cells = [[cell.strip() for cell in row] for _, row in top]
    scores = [header_score(row, recognises) for row in cells]
    known = [score[0] for score in scores]
    place = known.index(max(known)) if any(known) else scores.index(max(scores))
    header, below = _join_levels(cells, place)
    header = [_FLATTENED.sub(r"\2 (\3)", title) for title in header]
    while header and not header[-1]:
        header.pop()
    return header, chain(top[below:], rows), [*cells[:place]], top[:below]


def _join_levels(rows: list[list[str]], place: int) -> tuple[list[str], int]:
    """The header at `place`, and where the rows below it begin.

    yfinance names each column twice, by its field and by its ticker, and the dates in a third
    row. Those become one name, such as "Close (USDC-USD)".
    """
    if [cell.lower() for cell in rows[place][:1]] == ["ticker"]:
        beside = (n for n in (place - 1, place + 1) if 0 <= n < len(rows))
        place = next((n for n in beside if rows[n][:1] == ["Price"]), place)
    header = rows[place]
    for tickers in rows[place + 1 : place + 2]:  # with the index reset, they have no heading
        if tickers[1:] and not tickers[0] and all(map(_TICKER.fullmatch, tickers[1:])):
            tickers[0] = "Ticker"
    for other in (place + 1, place - 1):
        tickers = rows[other] if 0 <= other < len(rows) else []
        if len(tickers) == len(header) and [cell.lower() for cell in tickers[:1]] == ["ticker"]:
            below = next((n for n in range(max(place, other) + 1, len(rows)) if any(rows[n])), 0)
            names_index = bool(below) and not any(rows[below][1:])
            pairs = zip(header[1:], tickers[1:], strict=True)
            names = [f"{name} ({ticker})" if name else "" for name, ticker in pairs]
            if names_index:
                return [rows[below][0], *names], below + 1
            return ["Date", *names], max(place, other) + 1
    return header, place + 1
