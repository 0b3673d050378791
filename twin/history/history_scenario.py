"""The scenario under which a recorded history is run, and what it has to assume."""

import math
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from typing import Any

from twin.config.errors import InputError
from twin.config.loading import ScenarioSource, amend, load_scenario
from twin.config.scenario import Scenario
from twin.config.units import DAY_US
from twin.history.input_files import Sources
from twin.model.bills import DAYS_PER_YEAR, THIRTEEN_WEEKS
from twin.reading.curves import Curves
from twin.reading.times import to_microseconds

_SIDES = ("mints", "redemptions")
_UNFITTED = (
    "No fitted scenario was given, so flows are taken not to cluster (κ = ζ = 0), and the "
    "filter's estimates come from the history alone."
)


def scenario_for_history(
    sources: Sources,
    source: ScenarioSource | None,
    settings: Mapping[str, Any],
    fixed: Mapping[str, Any],
    decisions: tuple[datetime, datetime],
) -> tuple[Scenario, list[str]]:
    """The scenario with the user's `settings` and the `fixed` keys, and notes on it.

    `decisions` are the first and the last moment at which the policy may be asked.
    """
    if settings.keys() & {"start", "days"}:
        raise InputError("the dates come from the history: use --from and --to, not start or days")
    if sources.rates and settings.keys() & {"reserve.bill_rate", "reserve.rate_changes"}:
        raise InputError("give the yield on bills once: with --rates or with --set, not both")
    base = (
        Scenario.model_validate({"name": Path(sources.flows.name).stem[:200]})
        if source is None
        else load_scenario(source)
    )
    stated = {
        *settings,
        *_stated_keys(base.model_dump(exclude_unset=True)),
        *_stated_keys(settings),
    }
    unfitted = [side for side in _SIDES if f"{side}.baseline" not in stated]
    # The defaults are the flows of a $10bn coin. From a baseline of 0 the filter learns its own.
    neutral = [f"{side}.{key}" for side in unfitted for key in ("baseline", "branching")]
    neutral += ["peg.feedback"] if "redemptions" in unfitted else []
    assumed = dict.fromkeys((key for key in neutral if key not in stated), 0)
    scenario = amend(base, {**settings, **fixed, **assumed, "regimes": []})
    if unfitted and scenario.filter.baseline == "fixed":
        raise InputError("filter.baseline = fixed needs a fitted scenario, from twin calibrate")

    notes = []
    if len(unfitted) == len(_SIDES) and len(assumed) == len(neutral):
        notes.append(_UNFITTED)
    elif unfitted:
        notes.append(
            f"No fitted {' or '.join(unfitted)} were given, so the filter learns them from the "
            f"history alone, and these are 0: {', '.join(assumed)}."
        )
    if base.regimes or "regimes" in settings:
        notes.append("The scenario's regimes are left out: the flows are history.")
    if sources.rates:
        bill = sources.rates.nearest(THIRTEEN_WEEKS, to_microseconds(decisions[0]))
        scenario = amend(scenario, _rate_keys(bill, scenario, decisions))
        notes.append(
            f"Bills earn the {min(bill.tenors)}-day yield, as the rate that compounds to it."
        )
    elif not stated & {"reserve.bill_rate", "reserve.rate_changes"}:
        notes.append(
            f"Bills yield {scenario.reserve.bill_rate:.1%} throughout; --rates gives real rates."
        )
    if any(period.from_day is not None for period in (*scenario.outages, *scenario.freezes)):
        notes.append(f"The days of the scenario's outages and freezes count from {scenario.start}.")
    return scenario, notes


def look_ahead(scenario: Scenario, sources: Sources, first_decision: datetime) -> list[str]:
    """A warning if the scenario's fit has seen flows that the policy could not have known."""
    if scenario.fit is None:
        return []
    seen_until = datetime.combine(scenario.fit.until, time(), UTC)
    # A fit's end is rounded up to a midnight, so within that day it takes a later flow to tell.
    ends_with_the_file = seen_until - first_decision < timedelta(days=1)
    if seen_until <= first_decision or (ends_with_the_file and sources.last_flow < first_decision):
        return []
    return [
        f"Look-ahead: the scenario was fitted to flows up to {scenario.fit.until}, which the "
        "policy could not have known. For a fair test, calibrate with "
        f"--to {first_decision.date()}."
    ]


def _stated_keys(tables: Mapping[str, Any]) -> Iterator[str]:
    for name, table in tables.items():
        if isinstance(table, Mapping):
            yield from (f"{name}.{key}" for key in table)


def _rate_keys(
    bill: Curves, scenario: Scenario, decisions: tuple[datetime, datetime]
) -> dict[str, Any]:
    """The one tenor's quote in force at the first decision, and each later one up to the last."""
    (days,), origin_us = bill.tenors, to_microseconds(scenario.origin)
    (_, opening), *later = bill.between(*map(to_microseconds, decisions))
    changes = [
        {"day": (time_us - origin_us) / DAY_US, "rate": _continuous(curve[days], days)}
        for time_us, curve in later
    ]
    return {"reserve.bill_rate": _continuous(opening[days], days), "reserve.rate_changes": changes}


def _continuous(simple_yield: float, days: int) -> float:
    """Two assets compound continuously. At this rate a bill earns its yield by its maturity."""
    years = days / DAYS_PER_YEAR
    return math.log1p(simple_yield * years) / years
