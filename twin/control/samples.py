"""Made-up observations, for trying a policy without a run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from twin.config.errors import InputError, suggest
from twin.config.loading import ScenarioSource, load_scenario
from twin.config.units import HOUR_US
from twin.control.observation import Observation, Unsettled
from twin.control.observer import Observer
from twin.ledger.ledger import Ledger
from twin.ledger.store import MemoryStore
from twin.model.timetable import timetable_of


def observation(
    scenario: ScenarioSource = "calm", settings: Mapping[str, Any] | None = None, **fields: Any
) -> Observation:
    """A scenario's nominal state at its first review, with any of its figures changed.

    Unless they are given, cash is a tenth of the supply, bills are the rest, the intensities
    follow the baselines, and the expected outflow follows the intensities. `time` moves the review
    and its cut-offs, and `unsettled` takes pairs of (dollars, hour). The history is empty.
    """
    resolved = load_scenario(scenario, settings)
    timetable = timetable_of(resolved)
    observer = Observer(resolved, Ledger(resolved, MemoryStore()), seed=0, path=0)
    unsettled = tuple(Unsettled(*order) for order in fields.pop("unsettled", ()))
    figures = observer.figures(0)
    for name in (name for name in fields if name not in figures):
        raise InputError(f"an observation has no figure {name}: {suggest(name, figures)}")
    given = {name: float(value) for name, value in fields.items()}
    figures |= {
        "supply": resolved.reserve.supply,
        "time": timetable.windows[0].review_us / HOUR_US if timetable.windows else 0.0,
    } | given
    figures["cash"] = given.get("cash", figures["supply"] / 10)
    figures["bills"] = max(figures["supply"] - figures["cash"], 0.0)
    figures["unsettled_trades"] = 0.0 - sum(order.amount for order in unsettled)
    outflow = 0.0
    for side, flows, sign in (
        ("redemption", resolved.redemptions, 1),
        ("mint", resolved.mints, -1),
    ):
        steady = figures[f"{side}_baseline"] / (1 - flows.branching)
        figures[f"{side}_intensity"] = given.get(f"{side}_intensity", steady)
        outflow += sign * figures[f"{side}_intensity"] * figures[f"{side}_size"]
    figures |= {"expected_outflow": outflow} | given
    now_us = round(figures["time"] * HOUR_US)
    if not 0 <= now_us <= resolved.end_us:
        raise InputError(f"time must be within the scenario's {resolved.days * 24:g} hours")
    made = observer.observation(figures, now_us, timetable.next_open(now_us, now_us))
    return replace(made, unsettled=unsettled)
