"""Turning a fit into the keys of a scenario, and writing them as a file.

Every key of the flows is set, so that laid over another scenario it inherits none of that one's.
"""

import hashlib
import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from twin.base.errors import InputError
from twin.base.text_files import read_bytes
from twin.base.wording import printable
from twin.calibration.fits import FlowFit, SideFit
from twin.config.loading import MAX_SCENARIO_BYTES, load_scenario
from twin.config.scenario import MAX_FLOWS, Scenario
from twin.config.sections import MAX_USD

_MOST_GROWTH = 2
_LEAST_LEFT = 0.1
_NOTABLE_CHANGE = 0.1


@dataclass(frozen=True)
class Drift:
    """The mints' baseline and the length of run that keep the supply in bounds, and why."""

    mints_baseline: float
    days: float
    """The longest run, up to the one asked for, in which the coin is expected to last."""
    remarks: tuple[str, ...] = ()


def restrain_drift(fit: FlowFit, supply: float, days: float) -> Drift:
    """Cap the fitted supply's growth over `days`, or shorten the run if the coin would vanish.

    Sizes are stated at `supply`.
    """
    baseline = fit.mints.arrivals.baseline
    if not fit.follows_supply:
        return Drift(baseline, days)
    minted, redeemed = (
        _dollars_a_day(side, days) / supply for side in (fit.mints, fit.redemptions)
    )
    growth = (minted - redeemed) * days  # of the expected supply's logarithm
    expected = f"At the fitted rates the supply would {_change(growth)} in {days:g} days."
    if growth < math.log(_LEAST_LEFT):
        lasts = max(math.floor(days * math.log(_LEAST_LEFT) / growth), 1)
        remark = f"{expected} A run is cut to {lasts} days, when about {_LEAST_LEFT:.0%} is left."
        return Drift(baseline, lasts, (remark,))
    if abs(growth) < _NOTABLE_CHANGE:
        return Drift(baseline, days)
    if growth < 0:
        return Drift(baseline, days, (f"{expected} The twin keeps that trend.",))
    level = (
        "Growth flatters a reserve: to test without it, add "
        f"--set mints.baseline={baseline * redeemed / minted:.4g} to a run."
    )
    if growth <= math.log(_MOST_GROWTH):
        return Drift(baseline, days, (f"{expected} {level}",))
    kept = (redeemed + math.log(_MOST_GROWTH) / days) / minted
    cut = f"The scenario has {1 - kept:.0%} fewer mints than the fit, so that it only doubles."
    return Drift(baseline * kept, days, (f"{expected} {cut} {level}",))


def _dollars_a_day(side: SideFit, days: float) -> float:
    """One side's mean daily flow over a run of `days`.

    A run starts with no excitation, and may never reach the long-run rate.
    """
    fit = side.arrivals
    fades = 24 * days * fit.decay * (1 - fit.branching)
    caused = fit.branching / (1 - fit.branching) * (1 + math.expm1(-fades) / fades)
    return 24 * fit.baseline * (1 + caused) * side.sizes.mean


def _change(growth: float) -> str:
    if growth > math.log(1000):
        return "grow more than a thousandfold"
    return f"{'grow' if growth > 0 else 'shrink'} by {abs(math.expm1(growth)):,.0%}"


_SIGNATURE = "# Written by twin calibrate, which replaces this file only while it is unedited: "
_MAX_FEEDBACK = 1e6
_NOTABLE_WARM_UP_DAYS = 3
_UNUSED_SIGMA = 1.0


def build_scenario(fit: FlowFit) -> tuple[dict[str, Any], tuple[str, ...]]:
    """A scenario that starts where the fit ends, and what it assumes that flows cannot tell."""
    standard, assumptions, supply = load_scenario("calm"), [], fit.supply
    if supply is None:
        days, redeemed = (fit.until - fit.since) / timedelta(days=1), fit.redemptions.total_usd
        growth = fit.mints.total_usd - redeemed
        supply = _rounded(min(max(growth, redeemed * standard.days / days, 1), MAX_USD), 2)
        assumptions.append(
            f"THE SUPPLY IS ASSUMED, as flows do not show it: ${supply:,.0f}, the larger of the "
            f"period's net mints and {standard.days:g} days of its redemptions. Pass --supply."
        )
    drift = restrain_drift(fit, supply, standard.days)
    feedback, explanation = _scale_feedback(fit.redemptions, supply, standard)
    assumptions += [*drift.remarks, explanation, *_warm_ups(fit)]
    assumptions.append("Rates, costs and the calendar are the defaults, not this issuer's.")
    first_unseen = (fit.until - timedelta(microseconds=1)).date() + timedelta(days=1)
    hourly = sum(s.arrivals.baseline / (1 - s.arrivals.branching) for s in fit.sides.values())
    longest = _rounded(min(drift.days, MAX_FLOWS / 2 / (24 * hourly or 1)), 2)
    scaling = {"sizes_follow_supply": fit.follows_supply, "sizes_at_supply": supply}
    table: dict[str, Any] = {
        "format": standard.format,
        "name": Path(fit.name).stem[:200] or "fitted",
        "description": f"Flows fitted to {fit.name}",
        "start": first_unseen,
        # Otherwise a scenario beneath this one keeps the length that its stresses need.
        **({"days": longest} if longest < standard.days else {}),
        "fit": {"source": fit.name, "until": first_unseen, "doubts": []},
        "reserve": {"supply": supply},
        "peg": {"feedback": feedback},
        **{name: scaling | _side_table(side) for name, side in fit.sides.items()},
    }
    table["mints"]["baseline"] = _rounded(drift.mints_baseline)
    try:
        Scenario.model_validate(table)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(
            f"{fit.name}: the fit is past what a scenario can hold: "
            f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}"
        ) from None
    return table, tuple(assumptions)


def flow_keys(table: dict[str, Any]) -> dict[str, Any]:
    """The fitted flows alone, by dotted key."""
    names = ("mints", "redemptions", "peg", "fit")
    return {f"{name}.{key}": value for name in names for key, value in table[name].items()}


def write_scenario(table: dict[str, Any], remarks: Iterable[str], path: Path) -> None:
    """Write the scenario under its remarks, which become comments. It takes the file's name."""
    keys = {name: value for name, value in table.items() if name != "name"}
    if path.suffix.lower() != ".toml":
        raise InputError(f"--out: {path} must end in .toml")
    if path.exists() and not _is_unedited(path):
        raise InputError(
            f"{path} exists, and is not as twin calibrate left it; remove it or pass another --out"
        )
    lines = (line for each in remarks for line in textwrap.wrap(printable(each), 98))
    body = "".join([*(f"# {line}\n" for line in lines), "\n", tomli_w.dumps(keys)]).encode()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(_signature(body) + b"\n" + body)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


def _signature(body: bytes) -> bytes:
    return (_SIGNATURE + hashlib.sha256(body).hexdigest()[:16]).encode()


def _is_unedited(path: Path) -> bool:
    content = read_bytes(path, MAX_SCENARIO_BYTES).replace(b"\r\n", b"\n")
    first_line, _, body = content.partition(b"\n")
    return first_line == _signature(body)


def _side_table(side: SideFit) -> dict[str, Any]:
    arrivals, sizes = side.arrivals, side.sizes
    return {
        "baseline": _rounded(arrivals.baseline),
        "branching": _rounded(arrivals.branching),
        "decay": _rounded(arrivals.decay),
        "mean_size": round(sizes.mean, 2),
        "sizes": sizes.law,
        "size_sigma": _UNUSED_SIGMA if sizes.sigma is None else _rounded(sizes.sigma),
        "weekly_profile": [_rounded(weight) for weight in arrivals.weekly_profile],
        "observed_sizes": list(sizes.observed),
    }


def _scale_feedback(redemptions: SideFit, supply: float, standard: Scenario) -> tuple[float, str]:
    """The peg's feedback ζ for this coin, and a sentence that explains it.

    A lasting deviation is to drain the same share of the supply as in the defaults. That drain
    settles at ζ·D²·size / (decay·(1 − branching)) dollars an hour.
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
    capped = (
        f" Here it is cut to its limit of {_MAX_FEEDBACK:g}." if feedback > _MAX_FEEDBACK else ""
    )
    return _rounded(min(feedback, _MAX_FEEDBACK), 3), (
        f"peg.feedback is assumed, not fitted: a lasting deviation of 10% comes to drain "
        f"{share * 0.1**2 * 24:.1%} of the supply a day, as in the built-in scenarios.{capped}"
    )


def _warm_ups(fit: FlowFit) -> list[str]:
    remarks = []
    for name, side in fit.sides.items():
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
