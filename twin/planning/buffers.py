"""The cash to hold beyond the mean forecast: against noise, and against a run not yet begun."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from twin.config.units import BASIS_POINT, HOURS_PER_WEEK, MINT, REDEMPTION
from twin.model.compiled import Floats, Record, Records, kernel
from twin.model.moments import flow_variance
from twin.planning.forecast import Forecast, excitation_now, mean_weight
from twin.planning.problem import working_hours


class Buffers(NamedTuple):
    """A figure for each review of the plan, as `plan_orders` takes them: at most the supply."""

    noise: Floats
    total: Floats


def cash_buffers(
    forecast: Forecast,
    *,
    quantile: float,
    stress_quantile: float,
    redemptions: float,
    days: float,
    tolerance_bp: float,
) -> Buffers:
    """The cash that keeps the peg within a tolerance, even if a run begins just after a review.

    In that run `redemptions` dollars an hour leave for `days` (or today's rate, if higher), mints
    carry on, and every later order sells at the limit. On top of that mean comes the
    `stress_quantile` of its noise. `noise` is the `quantile` of the noise at today's rates, until
    the next order settles. That one is put to the test in every window, and so is the higher.
    """
    noise, total = _buffers(
        *(forecast.terms, forecast.state, forecast.settlements, forecast.reviews),
        *(forecast.outflows, _deviations(quantile), _deviations(stress_quantile)),
        *(float(redemptions), days * 24.0, tolerance_bp * BASIS_POINT),
    )
    return Buffers(noise, total)


def _deviations(quantile: float) -> float:
    return max(NormalDist().inv_cdf(quantile), 0.0)


@kernel
def _buffers(
    all_terms: Records,
    states: Records,
    settlements: Floats,
    reviews: Floats,
    outflows: Floats,
    deviations: float,
    stress_deviations: float,
    redemptions: float,
    hours: float,
    tolerance: float,
) -> tuple[Floats, Floats]:
    terms, state = all_terms[0], states[0]
    leaving, coming = _steady_flow(terms, state, REDEMPTION), _steady_flow(terms, state, MINT)
    rate = max(max(redemptions, leaving) - coming, 0.0)
    rate_error = _rate_error(terms, state)
    noise, total = np.zeros(len(reviews)), np.zeros(len(reviews))
    for order in range(len(reviews)):
        review, supply = reviews[order], state.supply - outflows[order]
        landed, lands = (
            _settled_by(terms, settlements, order),
            _settled_by(terms, settlements, order + 1),
        )
        first, today_sd = lands - review, _outflow_sd(terms, state, review, lands, 0.0)
        # Today's rates may be misjudged too, and the peg's horizon magnifies that error. A net
        # inflow offsets it, but not the noise itself: mints may stop.
        exposed = first + terms.peg_horizon_hours
        misjudged = deviations * math.hypot(today_sd, rate_error * exposed) - tolerance * supply
        misjudged -= max(coming - leaving, 0.0) * exposed
        noise[order] = min(max(deviations * today_sd, misjudged), supply)
        total[order] = min(noise[order] + max(leaving - coming, 0.0) * exposed, supply)
        first_sd = _outflow_sd(terms, state, review, lands, redemptions)
        sales = 0
        while sales == 0 or landed - review < hours:
            # The worst moment of each window is its last, just before the next sale lands.
            elapsed = min(lands - review, hours)
            horizon = max(terms.peg_horizon_hours, lands - review - elapsed)
            outflow = rate * (elapsed + horizon)
            left = max(supply - rate * elapsed, 0.0)
            outflow -= _tolerable(terms, state, rate, lands - landed, tolerance * left)
            # While every order is at the limit, neither noise nor a misjudged rate is made good.
            further = max(elapsed - first, 0.0)
            spread = math.sqrt(first_sd**2 * (1 + further / first) + (rate_error * further) ** 2)
            needed = min(max(outflow, 0.0) + stress_deviations * spread, supply)
            total[order] = max(total[order], needed - sales * state.max_order)
            sales += 1
            landed, lands = lands, _settled_by(terms, settlements, order + sales + 1)
    return noise, total


@kernel
def _tolerable(terms: Record, state: Record, rate: float, window: float, lasting: float) -> float:
    """The largest shortfall at a window's end, if one of `lasting` dollars could stay for good.

    The peg lags, so a brief shortfall may be larger. One that grows at `rate` to A, until a sale
    ends it, adds at most η·A²/(2·rate·S) to the deviation, and may do so in every window.
    """
    if terms.slices > 1:
        return lasting
    growing = min(window, terms.peg_horizon_hours)  # until then, a shrinking horizon offsets it
    faded = 1 - math.exp(-terms.relaxation * growing)
    brief = math.sqrt(2 * rate * lasting * faded / terms.relaxation)
    return float(max(lasting, min(brief, rate * growing, state.max_order)))


@kernel
def _settled_by(terms: Record, settlements: Floats, order: int) -> float:
    """When an order has settled in whole. Past the known cut-offs, their last week repeats."""
    last, weeks = len(settlements) - 1, 0
    if order > last:
        weekly = len(settlements) - np.searchsorted(settlements, settlements[last] - 166.5)
        weeks = math.ceil((order - last) / weekly)
        order -= weeks * weekly
    return float(settlements[order] + weeks * HOURS_PER_WEEK + working_hours(terms))


@kernel
def _steady_flow(terms: Record, state: Record, side: int) -> float:
    """The filtered dollars an hour, with the baseline at its mean over the week."""
    seen = state.sides[side]
    return float(max(seen.baseline + excitation_now(terms, state, side), 0.0) * seen.size)


@kernel
def _outflow_sd(
    terms: Record, state: Record, since: float, until: float, redemptions: float
) -> float:
    """With redemptions of at least so many dollars an hour."""
    variance = 0.0
    for side in (MINT, REDEMPTION):
        law, seen = terms.sides[side], state.sides[side]
        weight = mean_weight(law.profile, state.time + since, state.time + until)
        intensity = max(seen.baseline * weight + excitation_now(terms, state, side), 0.0)
        if side == REDEMPTION and seen.size > 0:
            intensity = max(intensity, redemptions / seen.size)
        variance += flow_variance(
            intensity, seen.branching, law.decay, seen.size, seen.size_sd, until - since
        )
    return math.sqrt(variance)


@kernel
def _rate_error(terms: Record, state: Record) -> float:
    """The standard error of the filtered net outflow an hour: a mean over the filter's memory.

    It takes the filter's own branching. What clustering adds beyond that soon fades, and is noise.
    """
    variance = 0.0
    for side in (MINT, REDEMPTION):
        law, seen = terms.sides[side], state.sides[side]
        if seen.intensity > 0:
            hours = max(terms.memory_hours, terms.memory_events / seen.intensity)
            flows = flow_variance(
                seen.intensity, law.jump / law.decay, law.decay, seen.size, 0.0, hours
            )
            variance += flows / hours**2
    return math.sqrt(variance)
