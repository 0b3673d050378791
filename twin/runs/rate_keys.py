"""Files of rates as a scenario's yields: the whole curve for holdings, or else the one bill's.

Through a `period`, as in a backtest, the yields follow the files. With none they are those at the
close of the first day.
"""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time

from twin.base.doubts import Doubt, accepted_by_code
from twin.base.units import DAY_US
from twin.config.layers import Keys
from twin.config.scenario import Scenario
from twin.model.bills import DAYS_PER_YEAR, THIRTEEN_WEEKS
from twin.model.fedwire import close_of
from twin.reading.markets.curves import Curves, YieldsByDays
from twin.reading.values.times import to_microseconds

RATE_KEYS = {"reserve.bill_rate", "reserve.yields", "reserve.rate_changes"}
DecisionSpan = tuple[datetime, datetime] | None


def rate_keys(
    rates: Curves, start: date, period: DecisionSpan, maturities: Sequence[date] | None
) -> Keys:
    """The keys of `[reserve]` that give these rates. With no holdings, `maturities` is None."""
    span, has_holdings = _span(start, period), maturities is not None
    longest = max([DAYS_PER_YEAR - 1, *((day - start).days for day in maturities or ())])

    def keys(curve: YieldsByDays) -> Keys:
        return _whole_curve(curve, longest) if has_holdings else _one_rate(curve)

    (_, opening), *later = _used(rates, span, has_holdings).between(*span)
    origin_us = to_microseconds(datetime.combine(start, time(), UTC))
    changes = [{"day": (at - origin_us) / DAY_US, **keys(it)} for at, it in later]
    first = keys(opening) if has_holdings else {"bill_rate": keys(opening)["rate"], "yields": {}}
    return first | {"rate_changes": changes}


def rate_doubts(scenario: Scenario, rates: Curves, period: DecisionSpan) -> Iterator[Doubt]:
    """Where the rates that the scenario uses are not fresh, or are not those of bills."""
    span = _span(scenario.start, period)
    used = _used(rates, span, bool(scenario.holdings))
    if (days := min(used.tenors)) > DAYS_PER_YEAR:
        text = f"The rates have no bill: their shortest tenor, {days:,} days, stands in for it."
        yield accepted_by_code("no-bill-rate", text)
    for gap in used.gaps(*span):
        yield accepted_by_code("stale-rates", gap)


def rate_notes(scenario: Scenario, rates: Curves, period: DecisionSpan) -> Iterator[str]:
    if not scenario.holdings:
        (days,) = _used(rates, _span(scenario.start, period), has_holdings=False).tenors
        yield f"Bills earn the {days}-day yield, as the rate that compounds to it."
    if period is None:
        yield f"The yields are those at the close of {scenario.start}, and stay so."


def _used(rates: Curves, span: tuple[int, int], has_holdings: bool) -> Curves:
    return rates if has_holdings else rates.nearest(THIRTEEN_WEEKS, span[0])


def _one_rate(curve: YieldsByDays) -> Keys:
    """The continuous rate, as two assets need, at which a bill earns its yield by its maturity."""
    ((days, rate),) = curve.items()
    years = days / DAYS_PER_YEAR
    return {"rate": math.log1p(rate * years) / years}


def _whole_curve(curve: YieldsByDays, longest_days: int) -> Keys:
    last = min((days for days in curve if days >= longest_days), default=max(curve))
    return {"yields": {days: round(rate, 8) for days, rate in curve.items() if days <= last}}


def from_the_close(day: date, period: DecisionSpan) -> DecisionSpan:
    """The period, less the hours before this day's close if it spans that close.

    A statement of that day is valued at its closing yields, so its move must not come again.
    """
    return (
        (close_of(day), period[1]) if period and period[0] < close_of(day) <= period[1] else period
    )


def _span(start: date, period: DecisionSpan) -> tuple[int, int]:
    first, last = period or [close_of(start)] * 2
    return to_microseconds(first), to_microseconds(last)
