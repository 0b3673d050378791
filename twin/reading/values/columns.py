"""Finding a table's columns: by the names under which they usually go, or by what they hold.

A column plays a role, such as "time" or "amount". Each reader brings a vocabulary of its roles.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from datetime import UTC

from twin.base.errors import InputError, suggest
from twin.reading.files.cells import AmbiguousCellError, BadCellError, quoted
from twin.reading.files.table import Recognises, Table
from twin.reading.values.times import TimeReader

Vocabulary = Mapping[str, str]
"""For each role, its usual names as `simplify` leaves them, the most trusted first."""
Places = dict[str, int]
"""For each role that a table fills, the number of its column."""

TIME_COLUMNS: Vocabulary = {
    "time": "unixtimestamp timestamp blocktimestamp evtblocktime blocktime datetime time "
    "unixtime timestampms ts epoch createdat snappedat eventdate timeclose date day "
    "blockdate evtblockdate observationdate effectivedate timeperiod transactiondate tradedate "
    "valuedate dt opentime timeopen blockts start",
    "date": "date day transactiondate tradedate valuedate",
    "zone": "timezone tz zone",
}
_BRACKETS = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]\s*")
_UNIT = re.compile(
    r"(in )?(native|coins?|tokens?|units?|wei|%|percent|bps?|dollars|(us)?\$|\S*usd\S*|dai|"
    r"((us)?\$|usd)? ?(in )?(thousands?|millions?|billions?|'?000s?|k|m|mn|mm|bn?))",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-−+($\s]*\d[\d,.\s'’]*(e[-+]?\d+)?[\s%$)]*", re.IGNORECASE)
_DOTTED_DATE = re.compile(r"\s*(\d\d?\.\d\d?\.\d{2,4}|\d{4}\.\d\d?\.\d\d?)\s*")
_WRAPPING = re.compile(r"^quote\.(USD\.)?")
_UNNAMED = ("", "index", "unnamed0", "indexlevel0", "0")


def simplify(name: str) -> str:
    """A name or word without its letter case, its punctuation and a closing "UTC"."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold()).removesuffix("utc")


def split_unit(title: str) -> tuple[str, str]:
    """The simple name and the unit of "Mints (Native)". "Mints (count)" has no unit."""
    found = _BRACKETS.fullmatch(unicodedata.normalize("NFKC", title))
    if found and _UNIT.fullmatch(found[2].strip()):
        return simplify(found[1]), found[2].strip()
    return simplify(title), ""


def _spellings(title: str) -> set[str]:
    """A title's simple name: whole, without its unit, and without a JSON reply's wrapping."""
    return {simplify(title), split_unit(title)[0], simplify(_WRAPPING.sub("", title))}


def without_words(title: str, fillers: str) -> str:
    """The simple name that is left of a title without the words that `fillers` matches."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold())
    return "".join(word for word in words if not re.fullmatch(fillers, word))


def recogniser(vocabulary: Vocabulary, *more: str | None) -> Recognises:
    """A test of whether a cell is a column's name: one of the vocabulary's, or of `more`."""
    known = {*" ".join(vocabulary.values()).split(), *(simplify(name or "") for name in more)}
    known.discard("")
    return lambda cell: not known.isdisjoint(_spellings(cell))


def find_columns(table: Table, vocabulary: Vocabulary, named: Mapping[str, str]) -> Places:
    """Where each role's column is. A column that the user named has no other role."""
    header = table.header
    names = [simplify(name) for name in header]
    places = {}
    for role, name in named.items():
        if simplify(name) not in names:
            raise InputError(
                f"{table.name}: --{role}-column: no column is named {name!r}: "
                f"{suggest(name, header)}"
            )
        same = [place for place, each in enumerate(names) if each == simplify(name)]
        places[role] = header.index(name) if header.count(name) == 1 else _only(same, table)
    by_name: dict[str, list[int]] = {}
    for place in table.unplaced(places):
        for name in _spellings(header[place]):
            by_name.setdefault(name, []).append(place)
    for role, usual in vocabulary.items():
        found = next((name for name in usual.split() if name in by_name), None)
        if found and role not in places:
            exact = [place for place in by_name[found] if names[place] == found]
            places[role] = _only(exact or _in_coins(by_name[found], header), table)
    return places


def _in_coins(places: list[int], header: Sequence[str]) -> list[int]:
    """Of "Mints (Native)" and "Mints (USD)", the one that does not move with the price."""
    units = {place: simplify(split_unit(header[place])[1]) for place in places}
    rest = [place for place, unit in units.items() if unit not in ("", "usd", "us", "dollars")]
    return rest or places


def _only(places: list[int], table: Table) -> int:
    first, *others = places
    if others:
        name = table.header[first]
        raise InputError(f"{table.name}: two columns are named {name}; rename or remove one")
    return first


def find_time(table: Table, places: Places) -> None:
    """Where no name shows the column of times, take the only one that holds them."""
    if "time" in places:
        return
    dated = [place for place in table.unplaced(places) if holds_times(table, place)]
    if any(_count_times([table.header[place]]) for place in dated):
        dated = []  # that is a row, and no header
    if len(dated) != 1:
        problem = "several columns of dates" if dated else "no column of dates or times"
        among = list_columns([table.header[place] for place in dated] or table.header)
        raise InputError(
            f"{table.name}: {problem} among {among}; pass --time-column NAME, or add a header "
            "if there is none"
        )
    places["time"] = dated[0]


def holds_times(table: Table, place: int) -> bool:
    """Whether most of a column's first cells are dates or times.

    A supply of $1.7bn looks like a Unix time, so numbers count only as an unnamed index.
    """
    cells = table.sample(place)
    if holds_numbers(cells) and (place or simplify(table.header[place]) not in _UNNAMED):
        return False
    return 2 * _count_times(cells) > len(cells)


def _count_times(cells: Sequence[str]) -> int:
    read, dates = TimeReader(cells, UTC, None), 0
    for cell in cells:
        try:
            read(cell)
        except BadCellError:
            continue
        except AmbiguousCellError:
            pass
        dates += 1
    return dates


def holds_numbers(cells: Sequence[str]) -> bool:
    """Whether most of the cells look like numbers."""
    numbers = (_NUMBER.fullmatch(cell) and not _DOTTED_DATE.fullmatch(cell) for cell in cells)
    return 2 * sum(map(bool, numbers)) > len(cells)


def list_columns(header: Sequence[str]) -> str:
    """Up to 20 names, quoted for a message."""
    return ", ".join(map(quoted, header[:20])) + (", ..." if header[20:] else "")
