"""What a command assumes where the user says nothing, and the doubts that any reserve can raise."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from twin.base.doubts import Doubt, accepted_by_code
from twin.base.wording import money
from twin.config.layers import with_settings
from twin.config.loading import ScenarioSource, read_scenario
from twin.config.reserve import opening_cents
from twin.config.scenario import Scenario
from twin.control.loading.loader import LoadedPolicy, PolicySource, load_policy
from twin.runs.overlay import Overlay
from twin.runs.run_spec import Resolved

USUAL_RULES = {"rules.preset": "occ"}
_FAR_APART = 0.25


def chosen_policy(given: PolicySource | None, resolved: Resolved) -> LoadedPolicy:
    """The policy that was given, or else the built-in one that suits the reserve and its flows.

    Only the paper's scenarios get `window`, which holds no cash against a large redemption.
    """
    if given is not None:
        return load_policy(given)
    if resolved.scenario.holdings:
        return load_policy("ladder")
    return load_policy("guarded" if resolved.has_history or resolved.scenario.fit else "window")


def assuming(overlay: Overlay, source: ScenarioSource | None, usual: Mapping[str, Any]) -> Overlay:
    """Add each of the `usual` keys that neither the scenario nor the settings state."""
    table = with_settings({} if source is None else read_scenario(source), overlay.settings)

    def is_stated(dotted: str) -> bool:
        section, key = dotted.split(".")
        return key in keys if isinstance(keys := table.get(section, {}), Mapping) else True

    unstated = {dotted: value for dotted, value in usual.items() if not is_stated(dotted)}
    return replace(overlay, settings={**overlay.settings, **unstated})


def held_usd(scenario: Scenario) -> float:
    """The total of a scenario's holdings at its start."""
    return sum(opening_cents(scenario.reserve, scenario.holdings)) / 100


def far_from_supply(total_usd: float, supply_usd: float) -> Iterator[Doubt]:
    """A doubt if a reserve is so far from its supply that one of the two is likely a slip."""
    if (gap := abs(total_usd - supply_usd)) > _FAR_APART * supply_usd:
        yield accepted_by_code(
            "far-from-supply",
            f"The reserve, {money(total_usd)}, is far from the supply, {money(supply_usd)}. Check "
            "that both are the whole coin's, in dollars.",
            round(gap, 2),
        )
