"""The cash that `guarded` holds beyond the mean forecast.

At each coming review it is the larger of two needs: one against the noise in today's flows, and
one against a design stress, a run that has not yet begun. Each term of those is a function here.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from twin.base.units import BASIS_POINT, HOURS_PER_WEEK, MINT, REDEMPTION
from twin.model.flow_law import mean_weight
from twin.model.moments import flow_variance
from twin.planning.window.forecast import Forecast, State, Terms, count_before, excitation_now
from twin.planning.window.problem import working_hours
from twin.planning.window.records import RecordArray
from twin.runtime.compiled import Floats, kernel, specialised


class Buffers(NamedTuple):
    """The cash buffer at each review of the plan: against noise alone, and in total.

    Each is at most the supply, and can be passed to `plan_orders` as `min_cash`.
    """

    noise: Floats
    total: Floats


class _Design(NamedTuple):
    """What the buffer must withstand. Each quantile is in standard deviations."""

    noise_sds: float
    stress_sds: float
    redemptions: float
    stress_hours: float
    tolerance: float


class _Review(NamedTuple):
    """A review of the plan. Hours count from now, and `supply` is that expected by then."""

    order: int
    hour: float
    next_order_settles: float
    supply: float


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
    Under a weekly profile all of these rates are means over the week, and follow its shape.
    """
    design = _Design(
        noise_sds=_standard_deviations(quantile),
        stress_sds=_standard_deviations(stress_quantile),
        redemptions=float(redemptions),
        stress_hours=float(days) * 24,
        tolerance=float(tolerance_bp) * BASIS_POINT,
    )
    given = (
        forecast.terms,
        forecast.state,
        forecast.settlements,
        forecast.reviews,
        forecast.outflows,
        design,
    )
    return specialised(_buffers, *given)(*given)


def _standard_deviations(quantile: float) -> float:
    return max(NormalDist().inv_cdf(quantile), 0.0)


@kernel
def _buffers(
    all_terms: RecordArray[Terms],
    states: RecordArray[State],
    settlements: Floats,
    reviews: Floats,
    outflows: Floats,
    design: _Design,
) -> Buffers:
    terms, state = all_terms[0], states[0]
    rate_error = _rate_error(terms, state)
    noise, total = np.zeros(len(reviews)), np.zeros(len(reviews))
    for order in range(len(reviews)):
        review = _Review(
            order=order,
            hour=reviews[order],
            next_order_settles=_settled_by(terms, settlements, order + 1),
            supply=state.supply - outflows[order],
        )
        outflow = _todays_outflow(terms, state, review)
        noise[order] = _noise(terms, state, design, review, outflow, rate_error)
        noise_need = min(noise[order] + max(outflow, 0.0), review.supply)
        stress_need = _stress_need(terms, state, settlements, design, review, rate_error)
        total[order] = max(noise_need, stress_need)
        # An order that settles with the next one has no hours of its own in which to hold a buffer.
        if order and settlements[order] == settlements[order - 1]:
            total[order] = max(total[order], total[order - 1])
    return Buffers(noise=noise, total=total)


@kernel
def _hours_to_cover(terms: Terms, review: _Review) -> float:
    """The hours that a buffer must last: until the next order settles, and for τ beyond."""
    return review.next_order_settles - review.hour + terms.peg_horizon_hours


@kernel
def _todays_outflow(terms: Terms, state: State, review: _Review) -> float:
    """The net outflow at today's rates, over the hours to cover."""
    hours = _hours_to_cover(terms, review)
    return _net_rate(terms, state, 0.0, review.hour, review.hour + hours) * hours


@kernel
def _noise(
    terms: Terms, state: State, design: _Design, review: _Review, outflow: float, rate_error: float
) -> float:
    """The quantile of the error in today's outflow.

    The filtered rates may be wrong too, and the peg's horizon magnifies that. The tolerance and a
    net inflow offset that error, but not the noise of the flows themselves: mints may stop.
    """
    flows_sd = _outflow_sd(terms, state, review.hour, review.next_order_settles, 0.0)
    whole_sd = math.hypot(flows_sd, rate_error * _hours_to_cover(terms, review))
    error = design.noise_sds * whole_sd - design.tolerance * review.supply - max(-outflow, 0.0)
    return min(max(design.noise_sds * flows_sd, error), review.supply)


@kernel
def _stress_need(
    terms: Terms,
    state: State,
    settlements: Floats,
    design: _Design,
    review: _Review,
    rate_error: float,
) -> float:
    """The need in the worst window of the design stress, less what the sales by then have raised.

    The worst moment of a window is its last, just before the next sale settles.
    """
    mean_rate = max(_net_rate(terms, state, design.redemptions, 0.0, 0.0), 0.0)
    opens, closes = _settled_by(terms, settlements, review.order), review.next_order_settles
    first_hours = closes - review.hour
    first_sd = _outflow_sd(terms, state, review.hour, closes, design.redemptions)
    worst, sales, counted, above_mean = 0.0, 0, review.hour, 0.0
    while sales == 0 or opens - review.hour < design.stress_hours:
        elapsed = min(closes - review.hour, design.stress_hours)
        hours = elapsed + max(terms.peg_horizon_hours, closes - review.hour - elapsed)
        rate = max(_net_rate(terms, state, design.redemptions, counted, review.hour + hours), 0.0)
        above_mean += (rate - mean_rate) * (review.hour + hours - counted)
        counted = review.hour + hours
        lasting = design.tolerance * max(review.supply - mean_rate * elapsed, 0.0)
        tolerated = _tolerated_shortfall(terms, state, rate, closes - opens, lasting)
        noise = design.stress_sds * _stress_sd(first_sd, first_hours, elapsed, rate_error)
        need = min(max(mean_rate * hours + above_mean - tolerated, 0.0) + noise, review.supply)
        worst = max(worst, need - sales * state.max_order)
        sales += 1
        opens, closes = closes, _settled_by(terms, settlements, review.order + sales + 1)
    return worst


@kernel
def _stress_sd(first_sd: float, first_hours: float, elapsed: float, rate_error: float) -> float:
    """The standard deviation of the outflow, `elapsed` hours into the design stress.

    While every order is at the limit, neither noise nor an error in the rates is made good.
    """
    further = max(elapsed - first_hours, 0.0)
    return math.sqrt(first_sd**2 * (1 + further / first_hours) + (rate_error * further) ** 2)


@kernel
def _tolerated_shortfall(
    terms: Terms, state: State, rate: float, window: float, lasting: float
) -> float:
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
def _settled_by(terms: Terms, settlements: Floats, order: int) -> float:
    """When an order has settled in whole. Past the known cut-offs, their last week repeats."""
    last, weeks = len(settlements) - 1, 0
    if order > last:
        weekly = len(settlements) - count_before(settlements, settlements[last] - 166.5)
        weeks = math.ceil((order - last) / weekly)
        order -= weeks * weekly
    return float(settlements[order] + weeks * HOURS_PER_WEEK + working_hours(terms))


@kernel
def _net_rate(terms: Terms, state: State, redemptions: float, since: float, until: float) -> float:
    """The filtered net outflow an hour, with redemptions of at least so many dollars an hour.

    Each baseline takes its profile's mean between the two hours, or over the week if they are one.
    """
    mint_weight = _weight(terms, state, MINT, since, until)
    weight = _weight(terms, state, REDEMPTION, since, until)
    leaving = max(redemptions * weight, _side_rate(terms, state, REDEMPTION, weight))
    return leaving - _side_rate(terms, state, MINT, mint_weight)


@kernel
def _weight(terms: Terms, state: State, side: int, since: float, until: float) -> float:
    law = terms.sides[side]
    if not law.is_seasonal:
        return 1.0
    return mean_weight(law.profile, state.time + since, state.time + until)


@kernel
def _side_rate(terms: Terms, state: State, side: int, weight: float) -> float:
    seen = state.sides[side]
    return max(seen.baseline * weight + excitation_now(terms, state, side), 0.0) * seen.size


@kernel
def _outflow_sd(
    terms: Terms, state: State, since: float, until: float, redemptions: float
) -> float:
    """The standard deviation of the net outflow between two hours.

    Redemptions are taken to be at least `redemptions` dollars an hour.
    """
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
def _rate_error(terms: Terms, state: State) -> float:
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
