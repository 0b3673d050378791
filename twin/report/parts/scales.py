"""A chart's axes: their range, their ticks and their units."""

import math
from collections.abc import Callable, Sequence
from datetime import datetime, time, timedelta
from functools import partial

from dateutil.relativedelta import relativedelta

from twin.base.units import HOURS_PER_YEAR
from twin.base.wording import round_money
from twin.report.parts.chart import Fitted, Scale

_MARGIN = 0.06
_MOST_DECADE_TICKS, _MOST_STEPS, _MOST_TIME_STEPS = 5, 6, 9
_TIME_STEPS = {
    "seconds": (1 / 3600, (1, 5, 15, 30)),
    "minutes": (1 / 60, (1, 5, 15, 30)),
    "hours": (1, (1, 2, 3, 6, 12)),
    "days": (24, (1, 2, 4, 7, 14)),
    "months": (HOURS_PER_YEAR / 12, (1, 2, 3, 6)),
    "years": (HOURS_PER_YEAR, (1, 2, 5, 10, 100, 1000)),
}
"""For each unit of time, its hours, and the numbers of it that may lie between two ticks."""


def dollars(unit: str = "US dollars", *, from_zero: bool = True) -> Fitted:
    """A linear scale in dollars, fitted to the data."""

    def fit(low: float, high: float) -> Scale:
        if from_zero:
            low, high = min(low, 0), max(high, 0)
        # Money has three figures, which could not tell the ticks of a narrower range apart.
        least_span = max(0.05 * max(abs(low), abs(high)), 1)
        return _linear(unit, low, high, least_span, round_money)

    return fit


def numbers(unit: str) -> Fitted:
    """A linear scale of plain numbers, fitted to the data and including zero."""

    def fit(low: float, high: float) -> Scale:
        return _linear(unit, min(low, 0), max(high, 0 if low < 0 else 1), 1, _round_number)

    return fit


def percent(unit: str, least_span: float) -> Fitted:
    """A linear scale, at least `least_span` wide, for values that are already in percent."""

    def fit(low: float, high: float) -> Scale:
        return _linear(unit, low, high, least_span, lambda value: f"{_round_number(value)}%")

    return fit


def days_left(low: float, high: float) -> Scale:
    return _linear("Days to maturity", low, high, 7, _round_number)


def spanning(scale: Fitted, low: float, high: float) -> Fitted:
    """A scale that is fitted to this range, and not to its chart's own values."""
    return lambda _least, _greatest: scale(low, high)


def from_par(low: float, high: float) -> Scale:
    """A scale of basis points from par. It reaches below par even if the price never does."""
    return numbers("Basis points from par (100 bp is one cent)")(min(low, -1), high)


def decades(unit: str, linear_within: float) -> Fitted:
    """A symmetric log scale, for a figure that can be zero or span orders of magnitude."""

    def outwards(reach: float) -> list[float]:
        count = max(math.ceil(math.log10(max(reach / linear_within, 1))), 0) + 1
        step = math.ceil(count / _MOST_DECADE_TICKS)
        return [linear_within * 10.0**power for power in range(0, count, step)]

    def end(reach: float) -> float:
        return 2 * max(reach, linear_within)

    def fit(low: float, high: float) -> Scale:
        least, most = -end(-low) if low < 0 else -linear_within / 4, end(high)
        values = [*(-value for value in reversed(outwards(-least))), 0.0, *outwards(most)]
        ticks = [(value, _round_number(value)) for value in values if least <= value <= most]
        return Scale(unit, least, most, ticks, linear_within)

    return fit


def dates(origin: datetime, until: float, *, since: float = 0.0) -> Fitted:
    """A time axis with UTC dates as ticks, for values in hours from `origin`."""
    return spanning(partial(_dates, origin), since, until)


def _dates(origin: datetime, since: float, until: float) -> Scale:
    first, last = (origin + timedelta(hours=hours) for hours in (since, until))
    unit, count = next(
        (unit, count)
        for unit, (hours, counts) in _TIME_STEPS.items()
        for count in counts
        if hours * count * _MOST_TIME_STEPS >= until - since
    )
    day_form = "{0.day} {0:%b}"
    if until - since > HOURS_PER_YEAR:
        day_form = "{0:%Y}" if unit == "years" else "{0:%b %Y}"
    time_form = "{0:%H:%M:%S}" if unit == "seconds" else "{0:%H:%M}"
    moment, ticks = first.replace(hour=0, minute=0, second=0, microsecond=0), []
    if unit in ("months", "years"):
        moment = moment.replace(month=1, day=1)
        moment -= relativedelta(years=moment.year % count if unit == "years" else 0)
    while moment <= last:
        if moment >= first:
            form = day_form if moment.time() == time() else time_form
            ticks.append(((moment - origin) / timedelta(hours=1), form.format(moment)))
        moment += relativedelta(**{unit: count})  # type: ignore[arg-type]
    years = dict.fromkeys(f"{moment:%Y}" for moment in (first, last - timedelta(seconds=1)))
    return Scale(f"UTC, {' to '.join(years)}", since, until, ticks)


def settings(key: str, places: Sequence[float], labels: Sequence[str]) -> Scale:
    """An axis for a sweep's values, with a tick at each one that has room for its label."""
    low, high = min(places), max(places)
    span = high - low or 1
    ticks: list[tuple[float, str]] = []
    for place, label in sorted(zip(places, labels, strict=True)):
        if not ticks or place - ticks[-1][0] >= span / 10:
            ticks.append((place, label))
    return Scale(key, low - _MARGIN * span, high + _MARGIN * span, ticks)


def _linear(
    unit: str, low: float, high: float, least_span: float, words: Callable[[float], str]
) -> Scale:
    margin = max(_MARGIN * (high - low), (least_span - (high - low)) / 2)
    low, high = low - margin, high + margin
    least_step = (high - low) / _MOST_STEPS
    power = 10.0 ** math.floor(math.log10(least_step))
    step = next(digit * power for digit in (1, 2, 5, 10) if digit * power >= least_step)
    values = (step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1))
    return Scale(unit, low, high, [(value, words(value)) for value in values])


def _round_number(value: float) -> str:
    return f"{value + 0.0:,.6g}".replace("e+0", "e")
