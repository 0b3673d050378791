"""The scenario under which a recorded history is run, and what it has to assume."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from typing import Any

from twin.base.doubts import Doubt, accepted_by_code
from twin.base.errors import InputError
from twin.config.loading import OPTIONS, ScenarioSource, amend, read_scenario
from twin.config.scenario import Scenario
from twin.runs.input_files import Sources
from twin.runs.overlay import Overlay
from twin.runs.rate_keys import RATE_KEYS
from twin.runs.run_spec import Resolved

_SIDES = ("mints", "redemptions")
_UNFITTED = (
    "No fitted scenario was given, so flows are taken not to cluster, and the "
    "filter's estimates come from the history alone."
)


def scenario_for_history(
    sources: Sources,
    source: ScenarioSource | None,
    overlay: Overlay,
    fixed: Mapping[str, Any],
    decisions: tuple[datetime, datetime],
) -> Resolved:
    """The scenario with the user's overlay and the `fixed` keys.

    `decisions` are the first and the last moment at which the policy may be asked.
    """
    settings = overlay.settings
    if settings.keys() & {"start", "days"}:
        raise InputError("the dates come from the history: use --from and --to, not start or days")
    named = {"name": Path(sources.flows.name).stem[:200]}
    source = named if source is None else source
    base = read_scenario(source)
    if OPTIONS in base and "name" not in {*base, *settings}:
        fixed = {**named, **fixed}
    stated = {*settings, *_stated_keys(base), *_stated_keys(settings)}
    unfitted = [side for side in _SIDES if f"{side}.baseline" not in stated]
    # The defaults are the flows of a $10bn coin. From a baseline of 0 the filter learns its own.
    neutral = [f"{side}.{key}" for side in unfitted for key in ("baseline", "branching")]
    neutral += ["peg.feedback"] if "redemptions" in unfitted else []
    assumed = dict.fromkeys((key for key in neutral if key not in stated), 0)
    resolved = overlay.also_setting({**fixed, **assumed, "regimes": []}).resolve(source, decisions)
    scenario = resolved.scenario
    has_regimes = base.get("regimes") or "regimes" in settings
    if scenario.regimes:  # lent by --with
        scenario, has_regimes = amend(scenario, {"regimes": []}), True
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
    if has_regimes:
        notes.append("The scenario's regimes are left out: the flows are history.")
    has_rates = overlay.rates or overlay.holdings
    if not has_rates and not stated & RATE_KEYS:
        notes.append(
            f"Bills yield {scenario.reserve.bill_rate:.1%} throughout; --rates gives real rates."
        )
    if any(incident.from_day is not None for _, incident in scenario.incidents()):
        notes.append(f"The days of the scenario's incidents count from {scenario.start}.")
    resolved = resolved._replace(scenario=scenario, notes=(*resolved.notes, *notes))
    return resolved.doubting(_look_ahead(scenario, sources, decisions[0]))


def _look_ahead(scenario: Scenario, sources: Sources, first_decision: datetime) -> Iterator[Doubt]:
    """A doubt if the scenario was fitted to flows that the policy could not have known."""
    if scenario.fit is None:
        return
    seen_until = datetime.combine(scenario.fit.until, time(), UTC)
    # A fit's end is rounded up to a midnight, so within that day it takes a later flow to tell.
    ends_with_the_file = seen_until - first_decision < timedelta(days=1)
    if seen_until <= first_decision or (ends_with_the_file and sources.last_flow < first_decision):
        return
    yield accepted_by_code(
        "look-ahead",
        f"Look-ahead: the scenario was fitted to flows up to {scenario.fit.until}, which the "
        "policy could not have known. For a fair test, calibrate with "
        f"--to {first_decision.date()}.",
    )


def _stated_keys(tables: Mapping[str, Any]) -> Iterator[str]:
    for name, table in tables.items():
        if isinstance(table, Mapping):
            yield from (f"{name}.{key}" for key in table)
