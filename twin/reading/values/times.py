"""Reading dates and times in their usual spellings, with no guess at day or month first."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import repeat
from operator import floordiv, itemgetter, sub

from twin.base.units import UNIX_EPOCH
from twin.reading.files.cells import AmbiguousCellError, BadCellError

_MICROSECOND = timedelta(microseconds=1)
_NAIVE_EPOCH = datetime(1970, 1, 1)
_YEARS = range(1950, 2200)
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_NUMBER = re.compile(r"\d{1,20}(\.\d{0,12})?(e\+?\d\d?)?", re.IGNORECASE)
_GROUPED_NUMBER = re.compile(r"\d{1,3}([, .'\xa0\u202f]\d{3}){3,}")
_CLOCK = re.compile(
    r"(?<![\d:])(?P<hour>\d\d?):(?P<minute>\d\d)(:(?P<second>\d\d)([.,](?P<fraction>\d+))?)?"
    r"\s*((?P<half>[ap])\.?m\b\.?)?\s*(?P<utc>z\b|\+?utc|gmt)?"
    r"\s*((?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?\b)?"
)
_FILLER = re.compile(r"t|at|of|st|nd|rd|th|(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_YEAR_LAST = re.compile(r"\s*(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{4}|\d\d)(?!\d)")
_UNIX_UNITS = {"seconds": 6, "milliseconds": 3, "microseconds": 0, "nanoseconds": -3}
ZONE_IN_TITLE = re.compile(
    r"(?<![a-z])([ecmp][sd]?t|[cew]es?t|[bhijk]st|ae[sd]t|msk|sgt|hkt|local|eastern|pacific|central"
    r"|new[ _]york|nyc?|london|(?:utc|gmt) ?[-+−] ?0?[1-9][\d:]*|(?:america|asia|europe)/\w+)"
    r"(?![a-z])",
    re.IGNORECASE,
)
CLOCK_ALONE = re.compile(r"\s*\d\d?:\d\d(?!.*\d{4}\s*$)")
_CLOCK_AFTER_DATE = re.compile(r"[T ]\d\d?:\d\d.*")
WHOLE_MONTHS = "as whole months"
_NOT_A_TIME = "is not a date or time; write it like 2023-03-10 14:30 or 2023-03-10T14:30-05:00"


def to_microseconds(moment: datetime) -> int:
    """An aware time as Unix microseconds."""
    return (moment - UNIX_EPOCH) // _MICROSECOND


def to_datetime(microseconds: int) -> datetime:
    """Unix microseconds as a time in UTC."""
    return UNIX_EPOCH + int(microseconds) * _MICROSECOND


def spell(microseconds: int) -> str:
    """A time for a message: in UTC, and with no clock if it is midnight."""
    return f"{to_datetime(microseconds):%Y-%m-%d %H:%M:%S}".removesuffix(" 00:00:00")


class TimeReader:
    """Reads the cells of one column as Unix microseconds, and notes what it took them for."""

    def __init__(self, cells: Sequence[str], zone: tzinfo, day_first: bool | None) -> None:
        self._cells, self._zone, self._stated_day_first = cells, zone, day_first
        self.readings: set[str] = set()
        self.usual_day_first: bool | None = None
        self._zone_reading = f"in {zone} where they name no zone"

    @property
    def has_assumed_zone(self) -> bool:
        return self._zone_reading in self.readings

    def read_if_plain(self, cells: Sequence[str]) -> list[int] | None:
        """Read a whole column at once, for speed; None unless it is ISO 8601 and needs no zone."""
        try:
            if set(map(itemgetter(4), cells)) != {"-"}:
                return None
            is_naive = self._zone is UTC and datetime.fromisoformat(cells[0]).tzinfo is None
            epoch = _NAIVE_EPOCH if is_naive else UNIX_EPOCH
            elapsed = map(sub, map(datetime.fromisoformat, cells), repeat(epoch))
            times = list(map(floordiv, elapsed, repeat(_MICROSECOND)))
            if not all(to_datetime(end(times)).year in _YEARS for end in (min, max)):
                return None
        except (IndexError, ValueError, TypeError, OverflowError):
            return None
        if is_naive:
            self.readings.add(self._zone_reading)
        return times

    def __call__(self, cell: str) -> int:
        try:
            # Only with its hyphens: some Unix times would pass for compact ISO dates.
            moment = datetime.fromisoformat(cell) if cell[4:5] == "-" else None
        except ValueError:
            moment = None
        if moment is None:
            moment = self._read_other_spelling(cell.strip().lstrip("'").lower())
        if moment.year not in _YEARS:
            raise BadCellError(f"is not between the years {_YEARS.start} and {_YEARS.stop}")
        if moment.tzinfo is None:
            self.readings.add(self._zone_reading)
            if self._zone is UTC:
                return (moment - _NAIVE_EPOCH) // _MICROSECOND
            moment = self._place_in_zone(moment)
        return (moment - UNIX_EPOCH) // _MICROSECOND

    def day_as_written(self, cell: str) -> date:
        """A cell's date, whatever the zone of a time after it. The reader's zone must be UTC."""
        return to_datetime(self(_CLOCK_AFTER_DATE.sub("", cell))).date()

    def _place_in_zone(self, moment: datetime) -> datetime:
        placed = moment.replace(tzinfo=self._zone)
        if placed.utcoffset() != placed.replace(fold=1).utcoffset():
            raise BadCellError(
                f"falls in a change of the clocks in {self._zone}; write its UTC offset after it"
            )
        return placed

    def _read_other_spelling(self, text: str) -> datetime:
        if _GROUPED_NUMBER.fullmatch(text):
            text = re.sub(r"\D", "", text)
        try:
            if re.match(r"\d{8}t\d{4}", text):
                return datetime.fromisoformat(text.upper())
            if re.fullmatch(r"\d{4}-\d\d", text):
                self.readings.add(WHOLE_MONTHS)
                return datetime.fromisoformat(f"{text}-01")
            if _NUMBER.fullmatch(text):
                return self._read_number(text)
            clock = _CLOCK.search(text)
            if clock is None:
                return datetime.combine(self._read_date(text), time())
            day = self._read_date(f"{text[: clock.start()]} {text[clock.end() :]}")
            return datetime.combine(day, _read_clock(clock))
        except (BadCellError, AmbiguousCellError):
            raise
        except (ValueError, OverflowError):
            raise BadCellError(_NOT_A_TIME) from None

    def _read_number(self, text: str) -> datetime:
        if text.isdecimal() and len(text) in (8, 14):
            return datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S")
        if "e" in text and self._were_rounded:
            raise BadCellError(
                "is a Unix time that a spreadsheet has rounded; pass --time-column with another "
                "column, or download the file again"
            )
        number = Decimal(text)
        for unit, shift in _UNIX_UNITS.items():
            if 5e14 <= (microseconds := int(number.scaleb(shift))) < 7e15:
                self.readings.add(f"as Unix {unit}")
                return to_datetime(microseconds)
        raise BadCellError(
            "is not a date or a Unix time; if it is a spreadsheet's day number, format the "
            "column as dates and save it again"
        )

    @cached_property
    def _were_rounded(self) -> bool:
        return all(len(cell.lower().partition("e")[0]) <= len("1.23456") for cell in self._cells)

    def _read_date(self, text: str) -> date:
        first, second, year, is_open = _split_date(text)
        if not is_open:
            return date(year, first, second)
        if self._day_first is None:
            if first != second and min(first, second) <= 12:
                raise AmbiguousCellError(
                    "could have the day or the month first; pass --day-first or --month-first"
                )
            return date(year, first, second)
        day, month = (first, second) if self._day_first else (second, first)
        order = f"with the {'day' if self._day_first else 'month'} first"
        self.readings.add(order)
        try:
            return date(year, month, day)
        except ValueError:
            raise BadCellError(f"is not a date {order}") from None

    @cached_property
    def _day_first(self) -> bool | None:
        """Whether the day comes first: as stated, or else as the whole column shows, if it does."""
        if self._stated_day_first is not None:
            return self._stated_day_first
        dates = {found.groups() for found in map(_YEAR_LAST.match, self._cells) if found}
        day_first = any(int(first) > 12 >= int(second) for first, second, _ in dates)
        month_first = any(int(second) > 12 >= int(first) for first, second, _ in dates)
        if not day_first and not month_first:
            return self.usual_day_first
        # 21-03-15 may as well begin with its year.
        could_be_year_first = day_first and all(len(year) == 2 for _, _, year in dates)
        return None if day_first == month_first or could_be_year_first else day_first


@lru_cache(maxsize=4096)
def _split_date(text: str) -> tuple[int, int, int, bool]:
    """Month, day and year, and whether the first two might be the other way round."""
    words = [word for word in re.findall(r"[^\W\d_]+|\d+", text) if not _FILLER.fullmatch(word)]
    numbers = [word for word in words if word.isdecimal()]
    if len(words) == len(numbers) == 3:
        if len(numbers[0]) == 4:
            return int(numbers[1]), int(numbers[2]), int(numbers[0]), False
        return int(numbers[0]), int(numbers[1]), _full_year(numbers[2]), True
    (name,) = (word for word in words if not word.isdecimal())
    (month,) = (n for n, full in enumerate(_MONTHS, 1) if len(name) > 2 and full.startswith(name))
    day, year = reversed(numbers) if numbers and len(numbers[0]) == 4 else numbers
    return month, int(day), _full_year(year), False


def _full_year(digits: str) -> int:
    return int(digits) if len(digits) != 2 else datetime.strptime(digits, "%y").year


def _read_clock(clock: re.Match[str]) -> time:
    hour = int(clock["hour"])
    if clock["half"]:
        if hour > 12:
            raise BadCellError(_NOT_A_TIME)
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    zone = UTC if clock["utc"] else None
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        zone = timezone(-offset if clock["sign"] == "-" else offset)
    microsecond = int((clock["fraction"] or "")[:6].ljust(6, "0"))
    return time(hour, int(clock["minute"]), int(clock["second"] or 0), microsecond, zone)
