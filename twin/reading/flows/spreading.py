"""Spreading totals over the time that they cover, as equal hourly flows."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC, time, tzinfo
from itertools import pairwise
from typing import NamedTuple

from twin.base.units import DAY_US, HOUR_US, MINUTE_US
from twin.reading.flows.history import ExactFlows, Resolution
from twin.reading.values.rows import FileRows
from twin.reading.values.times import to_datetime


class Total(NamedTuple):
    """One side's exact total over a span of time."""

    since_us: int
    until_us: int
    is_redemption: bool
    amount: int
    file_rows: int


def are_midnights(times_us: Sequence[int], zone: tzinfo) -> bool:
    """Whether all the times are midnights, in UTC or in `zone`."""
    return any(
        all(to_datetime(each).astimezone(where).time() == time() for each in times_us)
        for where in (UTC, zone)
    )


def are_days_apart(times_us: Sequence[int]) -> bool:
    """Whether all are at one time of day, give or take a change of the clocks."""
    gaps = (later - earlier for earlier, later in pairwise(sorted(set(times_us))))
    return all(gap > HOUR_US and gap % DAY_US in (0, HOUR_US, 23 * HOUR_US) for gap in gaps)


def spread_days(
    rows: FileRows, entries: Iterable[tuple[int, bool, int]], resolution: Resolution
) -> ExactFlows:
    """Spread entries of (time, is a redemption, amount) over the day that each time begins."""
    amounts: Counter[tuple[int, bool]] = Counter()
    counts: Counter[tuple[int, bool]] = Counter()
    for stamp, is_redemption, amount in entries:
        closes_day = stamp % HOUR_US >= 59 * MINUTE_US  # such as 23:59:59
        start = (stamp // HOUR_US + 1) * HOUR_US - DAY_US if closes_day else stamp
        amounts[start, is_redemption] += amount
        if amount > 0:
            counts[start, is_redemption] += 1
    starts = sorted({start for start, _ in amounts})
    ends = {a: b for a, b in pairwise(starts) if b - a <= DAY_US + HOUR_US}
    gaps = {round((b - a) / DAY_US) for a, b in pairwise(starts)}
    if len(starts) > 3 and (gaps == {7} or gaps <= {28, 29, 30, 31}):
        rows.doubt(
            "not-daily",
            "The dates are a week or a month apart, yet each row is taken as one day's flows.",
        )
    rows.notes.append(
        "The file has daily totals and no single flows. Each is spread over its day, "
        "to the cent, as equal flows at half past each hour."
    )
    totals = (
        Total(start, ends.get(start, start + DAY_US), side, amount, counts[start, side])
        for (start, side), amount in amounts.items()
    )
    return spread(totals, resolution)


def spread(totals: Iterable[Total], resolution: Resolution) -> ExactFlows:
    """Spread each total over its span, as equal flows about an hour apart."""
    times: list[int] = []
    sides: list[bool] = []
    amounts: list[int] = []
    file_rows: list[int] = []
    for total in (total for total in totals if total.amount):
        span = total.until_us - total.since_us
        parts = max(1, round(span / HOUR_US))
        share, rest = divmod(total.amount, parts)
        times += [total.since_us + (2 * part + 1) * span // (2 * parts) for part in range(parts)]
        sides += [total.is_redemption] * parts
        amounts += [share + rest] + [share] * (parts - 1)
        file_rows += [total.file_rows] + [0] * (parts - 1)
    return ExactFlows(resolution, times, sides, amounts, file_rows)
