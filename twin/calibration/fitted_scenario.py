"""Turning a calibration into a scenario file."""

import hashlib
import textwrap
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from twin.calibration.fits import Calibration, SideFit
from twin.config.errors import InputError
from twin.config.loading import MAX_SCENARIO_BYTES, load_scenario
from twin.config.scenario import MAX_FLOWS, Scenario
from twin.config.sections import MAX_USD
from twin.config.text import read_bytes

_SIGNATURE = "# Written by twin calibrate, which replaces this file only while it is unedited: "
_MAX_FEEDBACK = 1e6
_NOTABLE_WARM_UP_DAYS = 3


@dataclass(frozen=True)
class FittedScenario:
    table: dict[str, Any]
    assumptions: tuple[str, ...]
    """What the scenario needs and the flows cannot tell."""


def build_scenario(calibration: Calibration, supply: float | None = None) -> FittedScenario:
    """A scenario that starts where the fit ends, with `supply` dollars of coins."""
    if supply is not None and not 1 <= supply <= MAX_USD:
        raise InputError(f"--supply must be from 1 to {MAX_USD:.0e} dollars, not {supply:g}")
    standard, assumptions = load_scenario("calm"), []
    days = (calibration.until - calibration.since) / timedelta(days=1)
    if supply is None:
        redeemed = calibration.redemptions.total_usd
        growth = calibration.mints.total_usd - redeemed
        supply = _rounded(min(max(growth, redeemed * standard.days / days, 1), MAX_USD), 2)
        assumptions.append(
            f"THE SUPPLY IS ASSUMED, as flows do not show it: ${supply:,.0f}, the larger of the "
            f"window's net mints and {standard.days:g} days of its redemptions. Pass --supply."
        )
    feedback, explanation = _scale_feedback(calibration.redemptions, supply, standard)
    assumptions += [explanation, *_warm_ups(calibration)]
    assumptions.append("Rates, costs and the calendar are the defaults, not this issuer's.")
    first_unseen = (calibration.until - timedelta(microseconds=1)).date() + timedelta(days=1)
    hourly = sum(
        s.arrivals.baseline / (1 - s.arrivals.branching) for s in calibration.sides.values()
    )
    table = {
        "description": f"Flows fitted to {calibration.name}",
        "start": first_unseen,
        "days": _rounded(min(standard.days, MAX_FLOWS / 2 / (24 * hourly)), 2),
        "fit": {"source": calibration.name, "until": first_unseen},
        "reserve": {"supply": supply},
        "peg": {"feedback": feedback},
        **{name: _side_table(side) for name, side in calibration.sides.items()},
    }
    try:
        Scenario.model_validate(table)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(
            f"{calibration.name}: the fit is past what a scenario can hold: "
            f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}"
        ) from None
    return FittedScenario(table, tuple(assumptions))


def write_scenario(calibration: Calibration, path: Path, supply: float | None) -> FittedScenario:
    """Write the scenario, with its assumptions and the fit's warnings as comments."""
    scenario = build_scenario(calibration, supply)
    if path.suffix.lower() != ".toml":
        raise InputError(f"--out: {path} must end in .toml")
    if path.exists() and not _is_unedited(path):
        raise InputError(
            f"{path} exists, and is not as twin calibrate left it; remove it or pass another --out"
        )
    remarks = [f"The source's SHA-256 is {calibration.sha256}.", *scenario.assumptions]
    remarks += [f"{name}: {w}" for name, side in calibration.sides.items() for w in side.warnings]
    comments = "".join(f"# {line}\n" for each in remarks for line in textwrap.wrap(each, 98))
    body = f"{comments}\n{tomli_w.dumps(scenario.table)}".encode()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(_signature(body) + b"\n" + body)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
    return scenario


def _signature(body: bytes) -> bytes:
    return (_SIGNATURE + hashlib.sha256(body).hexdigest()[:16]).encode()


def _is_unedited(path: Path) -> bool:
    content = read_bytes(path, MAX_SCENARIO_BYTES).replace(b"\r\n", b"\n")
    first_line, _, body = content.partition(b"\n")
    return first_line == _signature(body)


def _side_table(side: SideFit) -> dict[str, Any]:
    arrivals, sizes = side.arrivals, side.sizes
    table = {
        "baseline": _rounded(arrivals.baseline),
        "branching": _rounded(arrivals.branching),
        "decay": _rounded(arrivals.decay),
        "mean_size": round(sizes.mean, 2),
        "sizes": sizes.law,
        "size_sigma": None if sizes.sigma is None else _rounded(sizes.sigma),
        "weekly_profile": [_rounded(weight) for weight in arrivals.weekly_profile] or None,
        "observed_sizes": list(sizes.observed) or None,
    }
    return {key: value for key, value in table.items() if value is not None}


def _scale_feedback(redemptions: SideFit, supply: float, standard: Scenario) -> tuple[float, str]:
    """The ζ at which a lasting deviation drains the same share of supply as in the defaults.

    That drain settles at ζ·D²·size / (decay·(1 − branching)) dollars an hour.
    """
    if not redemptions.total_usd:
        return (
            0.0,
            "With no redemptions to give a size, a deviation causes none: peg.feedback is 0.",
        )
    usual, arrivals = standard.redemptions, redemptions.arrivals
    drain = standard.peg.feedback * usual.mean_size / (usual.decay * (1 - usual.branching))
    share = drain / standard.reserve.supply
    feedback = share * supply * arrivals.decay * (1 - arrivals.branching) / redemptions.sizes.mean
    capped = f" Here it is cut to its limit of {_MAX_FEEDBACK:g}." * (feedback > _MAX_FEEDBACK)
    return _rounded(min(feedback, _MAX_FEEDBACK), 3), (
        f"peg.feedback is assumed, not fitted: a lasting deviation of 10% comes to drain "
        f"{share * 0.1**2 * 24:.1%} of the supply a day, as in the built-in scenarios.{capped}"
    )


def _warm_ups(calibration: Calibration) -> list[str]:
    remarks = []
    for name, side in calibration.sides.items():
        unprompted = 1 - side.arrivals.branching
        days = 1 / (side.arrivals.decay * unprompted * 24)
        if days > _NOTABLE_WARM_UP_DAYS:
            remarks.append(
                f"A run starts with no excitation, so {name} begin at {unprompted:.0%} of their "
                f"long-run rate and approach it with a time constant of {days:,.0f} days."
            )
    return remarks


def _rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")
