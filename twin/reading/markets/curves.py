"""Files of rates merged into yield curves, one for each moment at which a quote became known.

A curve maps days to maturity to a simple yield on 365 days. Backtests and advice call this.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from operator import attrgetter
from typing import Any, NamedTuple

from twin.base.errors import InputError
from twin.base.options import each
from twin.base.wording import counted
from twin.reading.files.formats import Source
from twin.reading.markets.rates import QUOTES_LAST_US, Quoted, RateFile, read_rates
from twin.reading.values.columns import simplify
from twin.reading.values.file_record import FileRecord
from twin.reading.values.options import DEFAULT_OPTIONS, ReadOptions
from twin.reading.values.times import to_datetime

YieldsByDays = dict[int, float]
_SINCE = attrgetter("since_us")
_MAY_SUIT_ONE_FILE = ("day_first", "decimal_comma", "time_column", "rate_column")


class _Point(NamedTuple):
    since_us: int
    rate: float
    stale_us: int
    file: str


@dataclass(frozen=True)
class Curves:
    """Each tenor's quotes over time, from one or more files. Times are Unix microseconds."""

    files: tuple[FileRecord, ...]
    tenors: dict[int, list[_Point]]

    def between(self, first_us: int, last_us: int) -> list[tuple[int, YieldsByDays]]:
        """The curve in force at `first_us`, and each later one up to `last_us`.

        A tenor that begins within days of `first_us` stands in until then.
        """
        opening = min((points[0] for points in self.tenors.values()), key=_SINCE)
        if opening.since_us - first_us > QUOTES_LAST_US:
            raise InputError(
                f"{opening.file} begins on {_day(opening.since_us)}, but rates are needed from "
                f"{_day(first_us)} on"
            )
        times = {point.since_us for points in self.tenors.values() for point in points}
        later = sorted(time_us for time_us in times if first_us < time_us <= last_us)
        return [(time_us, self._at(time_us, first_us)) for time_us in (first_us, *later)]

    def nearest(self, days: int, first_us: int) -> "Curves":
        """Only the tenor nearest to `days`, of those that are quoted at `first_us`."""
        quoted = self.between(first_us, first_us)[0][1]
        tenor = min(quoted, key=lambda it: (abs(it - days), it))
        return replace(self, tenors={tenor: self.tenors[tenor]})

    def gaps(self, first_us: int, last_us: int) -> list[str]:
        """Warnings of the times, in that period, for which a file has no fresh quote."""
        by_file: dict[str, list[list[_Point]]] = {}
        for points in self.tenors.values():
            by_file.setdefault(points[-1].file, []).append(points)
        merged = (sorted(point for points in file for point in points) for file in by_file.values())
        return [gap for points in merged for gap in _gaps(points, first_us, last_us)]

    def _at(self, time_us: int, first_us: int) -> YieldsByDays:
        known = {}
        for days, points in self.tenors.items():
            count = bisect_right(points, time_us, key=_SINCE)
            if count or points[0].since_us - first_us <= QUOTES_LAST_US:
                known[days] = points[max(count - 1, 0)]
        # A tenor that its publisher has stopped, while the others go on, leaves the curve.
        fresh = {point.file for point in known.values() if time_us <= point.stale_us}
        return {
            days: point.rate
            for days, point in known.items()
            if time_us <= point.stale_us or point.file not in fresh
        }


def read_curves(
    sources: Source | Sequence[Source], options: ReadOptions = DEFAULT_OPTIONS
) -> Curves:
    """Read files of rates and merge them into yield curves.

    Each file gives the tenors that it has. Files may continue a tenor, but not dispute it.
    """
    given: list[Source] = each(sources)
    if not given:
        raise InputError("the list of rates is empty")
    files = [
        read_rates(source, _for_several(options) if given[1:] else options) for source in given
    ]
    columns = {simplify(title) for file in files for title in file.columns}
    if options.rate_column and simplify(options.rate_column) not in columns:
        raise InputError(f"--rate-column: no file of rates has a column {options.rate_column!r}")
    files = _named_apart(files)
    for one, other in combinations(files, 2):
        _refuse_disputes(one, other)
    tenors: dict[int, dict[int, _Point]] = {}
    for file in files:
        for days, quotes in file.tenors.items():
            points = {quote.since_us: _Point(*quote, file.record.name) for quote in quotes}
            tenors.setdefault(days, {}).update(points)
    ordered = {days: sorted(tenors[days].values()) for days in sorted(tenors)}
    return Curves(tuple(file.record for file in files), ordered)


def _for_several(options: ReadOptions) -> ReadOptions:
    """Make the options that may suit only one file a fallback, so that they break no other."""
    stated = {n: value for n in _MAY_SUIT_ONE_FILE if (value := getattr(options, n)) is not None}
    fallback = replace(options.fallback or DEFAULT_OPTIONS, **stated)
    if options.skip_lines:
        raise InputError("--rates-skip-lines is for one file of rates, and there are several")
    unstated: dict[str, Any] = dict.fromkeys(_MAY_SUIT_ONE_FILE)
    return replace(options, fallback=fallback, **unstated)


def _named_apart(files: list[RateFile]) -> list[RateFile]:
    names = [file.record.name for file in files]
    return [
        replace(file, record=replace(file.record, name=f"{name} ({number})"))
        if names.count(name) > 1
        else file
        for number, (file, name) in enumerate(zip(files, names, strict=True), 1)
    ]


def _refuse_disputes(one: RateFile, other: RateFile) -> None:
    for days in sorted(one.tenors.keys() & other.tenors.keys()):
        both = one.tenors[days], other.tenors[days]
        first = max(quotes[0].since_us for quotes in both)
        last = min(quotes[-1].since_us for quotes in both)
        ours, theirs = (_within(quotes, first, last) for quotes in both)
        if ours != theirs:
            raise InputError(
                f"{one.record.name} and {other.record.name} give different yields for "
                f"{counted(days, 'day')}, from {_day(min(ours ^ theirs).since_us)}; leave out "
                "one of the files, or its column for that tenor"
            )


def _within(quotes: list[Quoted], first_us: int, last_us: int) -> set[Quoted]:
    return {quote for quote in quotes if first_us <= quote.since_us <= last_us}


def _gaps(points: list[_Point], first_us: int, last_us: int) -> Iterator[str]:
    first, last = points[0], points[-1]
    if first.since_us > first_us:
        is_soon = first.since_us - first_us <= QUOTES_LAST_US
        outcome = "its first rate stands in" if is_soon else "the other files give the curve"
        yield f"{first.file} begins on {_day(first.since_us)}; {outcome} until then."
    holes = [
        (after.since_us - before.since_us, before, after)
        for before, after in pairwise(points)
        if max(before.stale_us, first_us) < min(after.since_us, last_us + 1)
    ]
    if holes:
        _, before, after = max(holes)
        more = f", and has {counted(len(holes) - 1, 'shorter gap')}" if holes[1:] else ""
        yield (
            f"{before.file} has no quote between {_day(before.since_us)} and "
            f"{_day(after.since_us)}{more}; the last rate is carried forward."
        )
    if last.stale_us < last_us:
        yield (
            f"The rates are stale: {last.file} ends on {_day(last.since_us)}, and its last rate "
            f"is used up to {_day(last_us)}."
        )


def _day(time_us: int) -> str:
    return f"{to_datetime(time_us):%Y-%m-%d}"
