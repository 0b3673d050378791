"""Files of rates as a scenario's yields: the whole curve for holdings, or else the one bill's.

Through a `period`, as in a backtest, the yields follow the files. With none they are those known
at the start.
"""

import math
from collections.abc import Iterator
from datetime import datetime

from twin.base.units import DAY_US
from twin.config.layers import Keys
from twin.config.loading import amend
from twin.config.scenario import Scenario
from twin.model.bills import DAYS_PER_YEAR, THIRTEEN_WEEKS
from twin.reading.markets.curves import Curves, YieldsByDays
from twin.reading.values.times import to_microseconds

DecisionSpan = tuple[datetime, datetime] | None


def with_rates(scenario: Scenario, rates: Curves | None, period: DecisionSpan) -> Scenario:
    if rates is None:
        return scenario
    origin_us, span = to_microseconds(scenario.origin), _span(scenario, period)
    (_, opening), *later = _used(scenario, rates, period).between(*span)
    changes = [{"day": (at - origin_us) / DAY_US, **_keys(it, scenario)} for at, it in later]
    first = _keys(opening, scenario)
    keys = first if scenario.holdings else {"bill_rate": first["rate"], "yields": {}}
    return amend(scenario, {"reserve": keys | {"rate_changes": changes}})


def rate_warnings(scenario: Scenario, rates: Curves, period: DecisionSpan) -> Iterator[str]:
    """Where the rates that the scenario uses are not fresh, or are not those of bills."""
    used = _used(scenario, rates, period)
    if (days := min(used.tenors)) > DAYS_PER_YEAR:
        yield f"The rates have no bill: their shortest tenor, {days:,} days, stands in for it."
    yield from used.gaps(*_span(scenario, period))


def rate_notes(scenario: Scenario, rates: Curves, period: DecisionSpan) -> Iterator[str]:
    if not scenario.holdings:
        (days,) = _used(scenario, rates, period).tenors
        yield f"Bills earn the {days}-day yield, as the rate that compounds to it."
    if period is None:
        yield f"The yields are those known on {scenario.start}, and stay so."


def _used(scenario: Scenario, rates: Curves, period: DecisionSpan) -> Curves:
    return rates if scenario.holdings else rates.nearest(THIRTEEN_WEEKS, _span(scenario, period)[0])


def _keys(curve: YieldsByDays, scenario: Scenario) -> Keys:
    if not scenario.holdings:
        # Two assets compound continuously. At this rate a bill earns its yield by its maturity.
        ((days, rate),) = curve.items()
        years = days / DAYS_PER_YEAR
        return {"rate": math.log1p(rate * years) / years}
    held = ((it.maturity - scenario.start).days for it in scenario.holdings if it.maturity)
    longest = max([DAYS_PER_YEAR - 1, *held])
    last = min((days for days in curve if days >= longest), default=max(curve))
    return {"yields": {days: round(rate, 8) for days, rate in curve.items() if days <= last}}


def _span(scenario: Scenario, period: DecisionSpan) -> tuple[int, int]:
    first, last = period or (scenario.origin, scenario.origin)
    return to_microseconds(first), to_microseconds(last)
