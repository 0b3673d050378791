"""Checking what a run is asked to do, and writing it down."""

import math
import shlex
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import tomli_w

from twin.config.errors import InputError
from twin.config.scenario import Scenario
from twin.config.units import HOURS_PER_YEAR
from twin.control.loading import LoadedPolicy
from twin.ledger.manifest import RunSpec, package_versions
from twin.model.streams import MAX_SEED
from twin.model.timetable import timetable_of

_PLANNERS = ("window", "guarded")


def run_spec(scenario: Scenario, policy: LoadedPolicy, seed: int, path: int = 0) -> RunSpec:
    timetable_of(scenario)  # refuses a calendar that cannot work
    plans = policy.record.built_in and policy.record.name in _PLANNERS
    return RunSpec(
        scenario=scenario,
        policy=policy.record,
        seed=whole_number("seed", seed, 0, MAX_SEED),
        path=whole_number("path", path, 0, 2**32 - 1),
        versions=package_versions(),
        notes=_never_buys(scenario) if plans else (),
    )


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


def run_command(source: str, policy: str, seed: int, path: int, settings: Mapping[str, Any]) -> str:
    """The command line that makes this run again."""
    words = ["twin", "run", source, "--policy", policy, "--seed", str(seed)]
    return shlex.join([*words, *(["--path", str(path)] if path else []), *set_options(settings)])


def set_options(settings: Mapping[str, Any]) -> list[str]:
    return [word for key, value in settings.items() for word in ("--set", f"{key}={_toml(value)}")]


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {_toml(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    plain = value.item() if hasattr(value, "item") else value
    try:
        return tomli_w.dumps({"v": plain}).removeprefix("v = ").strip()
    except TypeError:
        return str(plain)


def _never_buys(scenario: Scenario) -> tuple[str, ...]:
    reserve, planner = scenario.reserve, scenario.planner
    best = max([reserve.bill_rate, *(change.rate for change in reserve.rate_changes)])
    hours = planner.horizon_hours + 24 * planner.credit_days
    if scenario.settlement.calendar == "fedwire":
        hours = max(hours, 8 * 24 + 24 * planner.credit_days)  # it looks past the next weekend
    needed = scenario.trading.half_spread * HOURS_PER_YEAR / hours
    if best - reserve.cash_rate > needed:
        return ()
    gain = best - reserve.cash_rate
    days = math.ceil(2 * needed * hours / gain / 24) if gain > 0 else math.inf
    remedy = f" --set planner.credit_days={days} lets it count on holding them longer."
    return (
        f"This policy can never buy here: bills yield {gain:.2%} over cash, "
        f"and a purchase repays its spread within the plan only above {needed:.2%}."
        + (remedy if days <= 365 else ""),
    )
