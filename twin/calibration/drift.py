"""Keeping a coin whose flows are shares of its supply from exploding or vanishing in a run.

Shares compound, so a fit to a coin's boom would carry the boom on for ever. Growth flatters a
reserve, and is capped. Shrinking does not, so it is kept, and the run is cut short instead.
"""

import math
from dataclasses import dataclass

from twin.calibration.fits import FlowFit, SideFit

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
