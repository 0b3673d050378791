"""The cash to hold beyond the mean forecast: against noise, and against a run not yet begun.

Each function gives a figure for each review of the plan, in the sense of `plan_orders`.
"""

import math
from statistics import NormalDist

import numpy as np

from twin.config.units import BASIS_POINT, HOURS_PER_WEEK, MINT, REDEMPTION
from twin.control.forecast import Forecast, excitation_now, mean_weight
from twin.control.problem import working_hours
from twin.model.compiled import Floats, Record, Records, kernel
from twin.model.moments import flow_variance


def cash_for_noise(forecast: Forecast, quantile: float) -> Floats:
    """How far that quantile of the net outflow, until the next order settles, is above its mean."""
    deviations = _outflow_sd(forecast.terms, forecast.state, forecast.settlements, forecast.reviews)
    return max(NormalDist().inv_cdf(quantile), 0.0) * deviations


def cash_for_stress(
    forecast: Forecast, redemptions: float, days: float, tolerance_bp: float, margin: Floats
) -> Floats:
    """The cash that keeps the peg within a tolerance if a run begins just after the review.

    In that run, `redemptions` dollars an hour leave for `days` (or today's rate, if higher), and
    every later order sells at the limit. `margin` is wanted on top of the outflow, and is part
    of the result, which is never more than the supply.
    """
    return _stress(
        *(forecast.terms, forecast.state, forecast.settlements, forecast.reviews),
        *(forecast.outflows, margin, float(redemptions), days * 24.0, tolerance_bp * BASIS_POINT),
    )


@kernel
def _settled_by(terms: Record, settlements: Floats, order: int) -> float:
    """When an order has settled in whole. Past the known cut-offs, their last week repeats."""
    last = len(settlements) - 1
    weekly = max(last + 1 - np.searchsorted(settlements, settlements[last] - 167.0), 1)
    weeks = max(math.ceil((order - last) / weekly), 0)
    return float(
        settlements[order - weeks * weekly] + weeks * HOURS_PER_WEEK + working_hours(terms)
    )


@kernel
def _steady_intensity(terms: Record, state: Record, side: int) -> float:
    """The filtered intensity, with the baseline at its mean over the week."""
    return float(max(state.sides[side].baseline + excitation_now(terms, state, side), 0.0))


@kernel
def _outflow_sd(
    all_terms: Records, states: Records, settlements: Floats, reviews: Floats
) -> Floats:
    terms, state = all_terms[0], states[0]
    variances = np.zeros(len(reviews))
    for order, review in enumerate(reviews):
        until = _settled_by(terms, settlements, order + 1)
        for side in (MINT, REDEMPTION):
            law, seen = terms.sides[side], state.sides[side]
            weight = mean_weight(law.profile, state.time + review, state.time + until)
            intensity = max(seen.baseline * weight + excitation_now(terms, state, side), 0.0)
            variances[order] += flow_variance(
                intensity, seen.branching, law.decay, seen.size, seen.size_sd, until - review
            )
    return np.sqrt(variances)


@kernel
def _stress(
    all_terms: Records,
    states: Records,
    settlements: Floats,
    reviews: Floats,
    outflows: Floats,
    margin: Floats,
    redemptions: float,
    hours: float,
    tolerance: float,
) -> Floats:
    terms, state = all_terms[0], states[0]
    today = _steady_intensity(terms, state, REDEMPTION) * state.sides[REDEMPTION].size
    mints = _steady_intensity(terms, state, MINT) * state.sides[MINT].size
    rate = max(max(redemptions, today) - mints, 0.0)
    settled = [_settled_by(terms, settlements, 0)]
    while len(settled) <= len(reviews) or settled[-1] < reviews[-1] + hours:
        settled.append(_settled_by(terms, settlements, len(settled)))
    needed = np.zeros(len(reviews))
    for order, review in enumerate(reviews):
        supply = max(state.supply - outflows[order], 0.0)
        for following in range(order + 1, len(settled)):
            # The worst moment of each window is its last, just before the next sale lands.
            elapsed = min(settled[following] - review, hours)
            horizon = max(terms.peg_horizon_hours, settled[following] - review - elapsed)
            allowed = tolerance * max(supply - rate * elapsed, 0.0)
            outflow = max(rate * (elapsed + horizon) - allowed, 0.0)
            sold = (following - order - 1) * state.max_order
            needed[order] = max(needed[order], min(outflow + margin[order], supply) - sold)
            if elapsed == hours:
                break
    return needed
