"""The dates of a file of holdings: the one that it is as of, and those on which each row is due."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, timedelta
from functools import cache
from typing import NamedTuple

from twin.reading.files.cells import AmbiguousCellError, BadCellError, is_blank, quoted
from twin.reading.holdings.entry import Entry
from twin.reading.holdings.words import DATE, MONTH, parted, words_of
from twin.reading.values.columns import holds_numbers, simplify
from twin.reading.values.rows import AmbiguousFileError, FileRows
from twin.reading.values.times import TimeReader, to_datetime

_AS_OF = re.compile(
    r"\bas[ -]?(of|at|on)(date)?\b|^date\b|"
    r"\b(report|reporting|valuation|position|statement|holdings?|effective|business) date",
    re.IGNORECASE,
)
_NO_MATURITY = ("open", "overnight", "o n", "on demand", "demand", "daily")
_BEGAN = re.compile(
    r"\b(dtd|dated|dd|issued?|opened|since|from|traded?|as of|reset|coupon)( date| on)?\W*$",
    re.IGNORECASE,
)
_COLLATERAL = re.compile(r"\b(collaterali[sz]ed|secured|backed) by\b.*", re.IGNORECASE)
_NOT_DUE = re.compile(
    "^(?!.*(notice|withdraw|redem|dealing|lock|repurchase)).*(coupon|reset|next|accrual|price|run|"
    "generat|download|updat|print|review|rating|^pay|record|collateral|creat|export|filing|fiscal|"
    "period|report|issue|trade|acqui|purchase|open|start|load|^wa[ml]|average)"
)
"""Columns whose dates do not say when a row is repaid, by their simple names."""
_FINAL = re.compile("matur|^(legal)?final")
_OF_DATES = re.compile("final|date|matur|due|until|expir|end$")
_UNREAD_DATE = re.compile(rf"\b(due|mat|matur\w+|until|till|expir\w+) (on |in )?(\d|q\d|{MONTH}\b)")
_TENOR = re.compile(
    r"(?<![\w$.,])(?<!wa[ml] )(\d{1,3}|one|two|three|six|nine|twelve)"
    r"(?:[- ]?(d(?=ay)|w(?=eek|k)|m(?=onth|th|os?\b)|y(?=ear|r))[a-z]*|"
    r"([dwy]|(?<![2-9]\d)(?<!\d{3})m))"
    r"\b(?![- ](?:yield|sec))",
    re.IGNORECASE,
)
_SETTLES_IN = re.compile(r"\bt ?\+ ?([2-9]|\d{2,3})\b", re.IGNORECASE)
_LONG_WEEKEND = 3
_COUNTS = {"one": 1, "two": 2, "three": 3, "six": 6, "nine": 9, "twelve": 12}
_DAYS = {"d": 1, "w": 7, "m": 30, "y": 365}

Read = Callable[[str], date | None]


class Due(NamedTuple):
    """When a row says that it is repaid."""

    maturity: date | None
    """The latest date in its name and its columns of maturities."""
    latest: date | None
    """The same, with the dates in its other cells, and a term such as "30 days"."""
    is_unread: bool
    """Whether it speaks of a maturity that is no whole date, such as "due Sep 2031"."""


def keep_one_date(rows: FileRows, as_of: date | None, footers: Sequence[str]) -> date:
    """Keep the rows of one date and return it. The column `due` then has each row's `Due`."""
    stated = _stated(rows.captions) or ([] if as_of else _stated(footers))
    rows.titles.setdefault("maturity", "maturity")
    rows.columns["maturity"] = [*map(_with_slashes, rows.or_blanks("maturity"))]
    undated = zip(rows["entry"], rows["maturity"], strict=True)
    named = [found[0] for it, cell in undated if is_blank(cell) for found in DATE.finditer(it.name)]
    shown = [*stated, *rows.columns.get("time", ()), *rows["maturity"], *named]
    read = _reader(shown, rows.options.day_first)
    if "time" in rows and not all(map(is_blank, rows["time"])):
        rows.columns["written time"] = list(rows["time"])
        day = _choose_date(rows, as_of, _convert_dates(rows, read))
        rows.keep([each == day for each in rows["time"]])
        _refuse_snapshots(rows)
    else:
        try:
            dates = {each for each in map(read, stated) if each}
        except (BadCellError, AmbiguousCellError) as error:
            raise rows.error(f"its date {quoted(stated[0])} {error}") from None
        day = _choose_date(rows, as_of, dates)
    rows.convert("maturity", read)
    dues = []
    for line, entry, maturity in zip(rows.lines, rows["entry"], rows["maturity"], strict=True):
        try:
            dues.append(_due(entry, maturity, day, read))
        except AmbiguousCellError as error:
            place = f"{rows.name}, {rows.where(line)}"
            raise AmbiguousFileError(f"{place}: {error}") from None
    rows.columns["due"] = dues
    return day


def _refuse_snapshots(rows: FileRows) -> None:
    """Refuse a holding that is given at several times of one day, which would count each time."""
    first: dict[tuple[object, ...], str] = {}
    for line, it, time, maturity in zip(
        rows.lines, rows["entry"], rows["written time"], rows["maturity"], strict=True
    ):
        holding = it.description, it.party, it.codes, it.keepers, maturity
        if ":" in time and first.setdefault(holding, time) != time:
            rows.reject(line, f"{quoted(it.description)} is given at two times; keep the last")


def _stated(captions: Sequence[str]) -> list[str]:
    """The date that the text around a table gives it, if any."""
    found = (
        DATE.search(t, mark.end()) for t in map(parted, captions) if (mark := _AS_OF.search(t))
    )
    return [each[0] for each in found if each][:1]


def _with_slashes(cell: str) -> str:
    """A date written as 041725 or 04172025, with the marks that let it be read."""
    found = re.fullmatch(r"(\d\d)(\d\d)(\d\d|20\d\d)", cell.strip())
    return "/".join(found.groups()) if found and not DATE.fullmatch(cell.strip()) else cell


def _reader(cells: Sequence[str], day_first: bool | None) -> Read:
    read_time = TimeReader(cells, UTC, day_first)

    @cache
    def read(cell: str) -> date | None:
        if is_blank(cell) or words_of(cell) in _NO_MATURITY or "9999" in words_of(cell).split():
            return None
        # The date as it is written counts, whatever the zone of a time after it.
        return to_datetime(read_time(re.sub(r"(?<=\d)[T ]\d\d:\d\d.*", "", cell))).date()

    return read


_IN_EITHER_ORDER = _reader((), True), _reader((), False)


def _due(entry: Entry, stated: date | None, as_of: date, read: Read) -> Due:
    def latest(texts: Sequence[str], *more: date | None) -> date | None:
        days = (_read_among_words(it, stated, as_of, read) for it in _dates_in(texts))
        return max(filter(None, (*days, *more)), default=None)

    notes = [
        (simplify(title), text)
        for title, text in entry.notes
        if not _NOT_DUE.search(simplify(title))
        and (_OF_DATES.search(simplify(title)) or not holds_numbers([text]))
    ]
    names = [_COLLATERAL.sub("", text) for text in (entry.category, *entry.names)]
    rest = [_COLLATERAL.sub("", it) for it in (entry.party, entry.status, *(t for _, t in notes))]
    maturity = latest(
        [*names, *(text for title, text in notes if _FINAL.search(title + text.lower()))], stated
    )
    terms = (as_of + term for term in _terms_in([*names, *entry.headings, *rest]))
    is_unread = any(_UNREAD_DATE.search(words_of(DATE.sub("then", it))) for it in (*names, *rest))
    return Due(maturity, latest(rest, maturity, *terms), is_unread)


def _dates_in(texts: Sequence[str]) -> Iterator[str]:
    """Yield the dates in these cells, other than those on which something began."""
    for text in texts:
        yield from (it[0] for it in DATE.finditer(text) if not _BEGAN.search(text[: it.start()]))


def _terms_in(texts: Sequence[str]) -> Iterator[timedelta]:
    for text in texts:
        for count, unit, letter in _TENOR.findall(DATE.sub(" ", text).lower()):
            yield timedelta(days=(_COUNTS.get(count) or int(count)) * _DAYS[unit or letter])
        yield from (timedelta(days=int(n) + _LONG_WEEKEND) for n in _SETTLES_IN.findall(text))


def _read_among_words(text: str, stated: date | None, as_of: date, read: Read) -> date | None:
    """Read a date that stands among words, whose order need not be that of the file's columns."""
    readings = set()
    for in_order in _IN_EITHER_ORDER:
        with suppress(BadCellError):
            readings.add(in_order(text) or as_of)
    if stated in readings:
        return stated
    if len(readings) < 2 or max(readings) < as_of:
        return max(readings, default=None)
    try:
        return read(text)
    except AmbiguousCellError as error:
        if min(readings) < as_of:
            return max(readings)  # what is still held has not matured
        raise AmbiguousCellError(f"{quoted(text)} {error}") from None
    except BadCellError:
        return max(readings)


def _convert_dates(rows: FileRows, read: Read) -> set[date]:
    """Read the column of dates, and return the dates that it has.

    A row with no date, as a total or a merged cell leaves it, has that of the row above.
    """
    above = next(cell for cell in rows["time"] if not is_blank(cell))
    for index, cell in enumerate(rows["time"]):
        is_undated = is_blank(cell) or (rows["is_total"][index] and not DATE.search(cell))
        rows["time"][index] = above = above if is_undated else cell
    rows.convert("time", read)
    return set(filter(None, rows["time"]))


def _choose_date(rows: FileRows, as_of: date | None, dates: set[date]) -> date:
    if as_of is None and len(dates) == 1:
        return min(dates)
    if as_of and (as_of in dates or not dates):
        return as_of
    if not dates:
        raise rows.error("it does not give the date of its holdings; pass --as-of DATE")
    if as_of is None:
        raise rows.error(
            f"it has {len(dates)} dates, from {min(dates)} on; choose one, as with --as-of "
            f"{max(dates)}"
        )
    nearest = max((each for each in dates if each < as_of), default=min(dates))
    raise rows.error(f"it has no holdings of {as_of}; the nearest to use is --as-of {nearest}")
