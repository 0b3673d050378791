"""Choosing among the dates of a ticket: a flow takes place when it is requested.

Its value date, on which the cash is to move, stands in only where the file has no other.
"""

import re
from shlex import quote

from twin.reading.files.table import Table
from twin.reading.values.columns import Places, holds_numbers, holds_times, without_words
from twin.reading.values.rows import FileRows
from twin.reading.values.times import CLOCK_ALONE, ZONE_IN_TITLE

_TIME_WORDS = r"date|time|datetime|timestamp|ts|dt|day|at|on|of|the|utc|gmt|us"
_OF_THE_REQUEST = (
    "request(ed)?|req|request(received|created|submitted)",
    "(order|ticket|instruction)?(submit(ted)?|submission|received|placed|initiated|instructed)",
    "order|ticket|instruction|trade|transaction|txn|",
)
"""What may be left of a title without `_TIME_WORDS`, the most trusted first."""
_OF_THE_RECORD = "(order|ticket|instruction)?(created?|creation|entered|entry|opened|booked)"
"""These may tell when a row was loaded, so they beat only a value date."""
_OF_THE_VALUE_DATE = "(expected|requested)?(value|val|settle(ment)?|effective|due)"
_ANY_SUBJECT = re.compile("|".join((*_OF_THE_REQUEST, _OF_THE_RECORD, _OF_THE_VALUE_DATE)))
_LIKE_A_DATE = re.compile(r"\d{4}|\d[-/.]\w+[-/.]\d")
_TIME_OF_DAY = re.compile(r"(?<![\d:+-])(?!0?0:00)\d\d?:\d\d")


def columns_of_ticket_times(table: Table, places: Places, *, is_named: bool) -> Places:
    """Find the columns of a request's `time` and `date`, and that of its `value_date`.

    A column of times in `places` stays if the user named it, or if it has times of day and is no
    value date.
    """
    every = range(len(table.header))
    dated = [place for place in every if _is_dated(table, place)]
    value_dates = _titled(table, dated, (_OF_THE_VALUE_DATE,))
    found = {"value_date": value_dates[0]} if value_dates else {}
    usual = places.get("time")
    own_dates = [usual] if usual in dated and usual not in value_dates else []
    subjects = _OF_THE_REQUEST if own_dates else (*_OF_THE_REQUEST, _OF_THE_RECORD)
    requested = _titled(table, dated, subjects)
    clocks = _titled(table, [place for place in every if _is_clock(table, place)], subjects)
    if usual is not None and _is_clock(table, usual):
        clocks = [usual]
    elif is_named or (usual is not None and usual not in value_dates and _is_timed(table, usual)):
        return found
    timed = [place for place in requested if _is_timed(table, place)]
    if timed and not is_named:
        return found | {"time": timed[0]}
    days = [
        *(place for place in requested if _subject(table.header[place])),
        *own_dates,
        *requested,
    ]
    if clocks and (days or value_dates):
        return found | {"time": clocks[0], "date": (days or value_dates)[0]}
    return found | {"time": days[0]} if days else found


def doubt_times(rows: FileRows, table: Table, places: Places) -> None:
    """Raise a doubt if the dates in use may not be those of the requests."""
    time = places["time"]
    value_date = places.get("value_date")
    if _is_clock(table, time):
        if value_date is not None and places.get("date") == value_date:
            rows.doubt(
                "request-dates",
                f"Column {table.header[time]} has no dates, so each flow is taken as requested on "
                f"its {rows.titles['value_date']}.",
            )
        return
    others = [p for p in table.unplaced(places) if _is_dated(table, p)]
    if time != value_date:
        others = [] if _is_timed(table, time) else [p for p in others if _is_timed(table, p)]
    if others:
        other = table.header[others[0]]
        rows.doubt(
            "request-times",
            f"The flows are dated by column {rows.titles['time']}, but column {other} may say "
            "when they were requested. Name the one that does.",
            to_settle=f"--time-column {quote(other)}" if other else None,
        )


def _subject(title: str) -> str:
    """What a title gives the time of: "request" for "Request Time (ET)"."""
    return without_words(ZONE_IN_TITLE.sub(" ", title), _TIME_WORDS)


def _titled(table: Table, places: list[int], subjects: tuple[str, ...]) -> list[int]:
    """Those of the columns whose titles have one of the subjects, in the subjects' order."""
    titles = {place: _subject(table.header[place]) for place in places if table.header[place]}
    return [p for words in subjects for p, title in titles.items() if re.fullmatch(words, title)]


def _is_dated(table: Table, place: int) -> bool:
    """Whether a column has dates, by its cells or by a title such as "Request Time".

    The title is enough for long numbers, which may be Unix times, and for dates that cannot be
    read, so that those are refused and not passed over for a value date.
    """
    title = table.header[place]
    has_time_word = without_words(title, _TIME_WORDS) != without_words(title, "")
    is_titled = has_time_word and _ANY_SUBJECT.fullmatch(_subject(title))
    if is_titled and any(map(_LIKE_A_DATE.search, table.sample(place))):
        return not _is_clock(table, place)
    return holds_times(table, place)


def _is_clock(table: Table, place: int) -> bool:
    """Whether a column has times of day with no dates."""
    return any(map(CLOCK_ALONE.match, table.sample(place)[:10]))


def _is_timed(table: Table, place: int) -> bool:
    """Whether a column has times other than midnight, written out or as Unix times."""
    cells = table.sample(place)
    if holds_numbers(cells):
        return not all(re.fullmatch(r"\s*\d{8}(\.0)?\s*", cell) for cell in cells)
    return any(map(_TIME_OF_DAY.search, cells))
