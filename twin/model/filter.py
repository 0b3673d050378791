"""The intensity filter: what the issuer can tell of one side from its own records.

Every estimate is a ratio of sums that forget. They are brought up to date at that side's
flows only, so reading the filter never changes it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.units import HOURS_PER_US, HOURS_PER_WEEK
from twin.config.scenario import Scenario
from twin.model.decay import accumulated, decayed
from twin.model.flow_law import flows_by_side, hourly_profile, mean_square_size
from twin.runtime.compiled import Integers, Record, Records, inlined, kernel, layout, rarely

MAX_ESTIMATED_BRANCHING = 0.95  # a jump in the baseline looks like a ratio of 1 for a while

LONG_RUN_HOURS = 90 * 24.0  # the memory of what is usual, where no nominal rate is known

_MOVING = """updated_us count forgetting size_forgetting echo unexplained exposure long_run_hours
    long_run_count long_run_requested weight sizes squared_sizes hours echo_hours
    usual_echo surge_hours surge_echo_hours surge_at_flows"""
FILTER = layout(
    integers="updated_us learns is_fixed is_seasonal count",
    floats="""jump decay mean_delay nominal_baseline nominal_outflow
              memory_hours size_memory_hours memory_events forgetting size_forgetting
              echo unexplained exposure
              long_run_hours long_run_count long_run_requested
              weight sizes squared_sizes hours echo_hours
              usual_echo surge_hours surge_echo_hours surge_at_flows""",
    profile=("f8", HOURS_PER_WEEK),
)
"""`echo` is the excitation in units of κ: the sum of exp(−θ·age) over past flows.

The `surge` is the echo less its usual value, its mean over the baseline's memory.
"""


class Estimate(NamedTuple):
    """The filter's estimates for one side. Rates are hourly, and sizes are in dollars."""

    intensity: float
    baseline: float
    size: float
    size_sd: float
    branching: float
    long_run_outflow: float


def new_filters(scenario: Scenario) -> Records:
    """Both sides' filters, as if they had long been watching the nominal flows."""
    filters = np.zeros(2, FILTER)
    settings = scenario.filter
    for side, flows in flows_by_side(scenario).items():
        state = filters[side]
        state["learns"] = learns = settings.start == "history" or flows.baseline == 0
        state["is_fixed"] = settings.baseline == "fixed"
        state["is_seasonal"] = bool(flows.weekly_profile)
        state["profile"] = hourly_profile(flows, scenario.start)
        state["jump"] = jump = flows.branching * flows.decay
        state["decay"], state["mean_delay"] = flows.decay, 1 / flows.decay
        state["nominal_baseline"] = flows.baseline
        for name in ("memory_hours", "size_memory_hours", "memory_events"):
            state[name] = getattr(settings, name)
        if learns:
            continue
        rate = flows.baseline / (1 - flows.branching)
        memory = max(settings.memory_hours, settings.memory_events / rate)
        hours = max(settings.size_memory_hours, settings.memory_events / rate)
        echo = rate / flows.decay
        echo_variance = echo / (2 * (1 - flows.branching))
        state["nominal_outflow"] = rate * flows.mean_size
        state["forgetting"], state["size_forgetting"] = 1 / memory, 1 / hours
        state["exposure"], state["unexplained"] = memory, flows.baseline * memory
        state["hours"], state["weight"] = hours, rate * hours
        state["sizes"] = rate * hours * flows.mean_size
        state["squared_sizes"] = rate * hours * mean_square_size(flows)
        state["echo_hours"] = echo * hours
        state["usual_echo"], state["surge_echo_hours"] = echo, echo_variance * hours
        state["surge_at_flows"] = jump * echo_variance * hours
    return filters


def primed_sums(
    scenario: Scenario,
    since_us: int,
    times_us: Integers,
    is_redemption: NDArray[np.bool_],
    cents: Integers,
) -> list[dict[str, float]]:
    """Run the filters over past flows from `since_us` on, and return each side's running sums."""
    filters = new_filters(scenario)
    filters["updated_us"] = since_us
    _absorb_all(filters, times_us, is_redemption.astype(np.int64), cents)
    return [{name: float(state[name]) for name in _MOVING.split()} for state in filters]


@inlined
def absorb(state: Record, time_us: int, requested: float) -> None:
    """Update one side's filter with a flow of `requested` dollars."""
    elapsed = (time_us - state.updated_us) * HOURS_PER_US
    faded, remembered, unexplained, state.exposure = _aged(state, time_us)
    echo = state.echo * faded
    kept = decayed(state.size_forgetting * elapsed)
    state.weight = state.weight * kept + 1
    state.sizes = state.sizes * kept + requested
    state.squared_sizes = state.squared_sizes * kept + requested * requested
    state.hours = state.hours * kept + elapsed
    echo_hours = (state.echo - echo) * state.mean_delay
    state.echo_hours = state.echo_hours * kept + echo_hours
    usual, midway = state.usual_echo, (state.echo + echo) / 2
    state.surge_hours = state.surge_hours * kept + echo_hours - usual * elapsed
    state.surge_echo_hours = state.surge_echo_hours * kept + echo_hours * (midway - usual)
    state.surge_at_flows = state.surge_at_flows * kept + echo - usual
    state.usual_echo = usual * remembered + echo_hours * state.forgetting
    state.unexplained = unexplained + 1
    state.echo = echo + 1
    state.updated_us = time_us
    if rarely(state.learns):
        state.count += 1
        kept = math.exp(-elapsed / LONG_RUN_HOURS)
        state.long_run_hours = state.long_run_hours * kept + LONG_RUN_HOURS * (1 - kept)
        state.long_run_count = state.long_run_count * kept + 1
        state.long_run_requested = state.long_run_requested * kept + requested
        pace = state.long_run_count / max(state.long_run_hours, state.memory_hours)
        forgetting = pace / state.memory_events
        state.forgetting = min(forgetting, 1 / state.memory_hours)
        state.size_forgetting = min(forgetting, 1 / state.size_memory_hours)


@kernel
def estimate(state: Record, time_us: int) -> Estimate:
    """Read one side's filter at `time_us`, without changing it."""
    faded, _, unexplained, exposure = _aged(state, time_us)
    baseline, long_run_outflow = state.nominal_baseline, state.nominal_outflow
    if state.learns:
        kept = math.exp((state.updated_us - time_us) * HOURS_PER_US / LONG_RUN_HOURS)
        hours = state.long_run_hours * kept + LONG_RUN_HOURS * (1 - kept)
        long_run_outflow = state.long_run_requested * kept / max(hours, state.memory_hours)
    if not state.is_fixed:
        # Without a floor, the first minutes of a history would be taken for its usual pace.
        least = state.memory_hours / 2 if state.learns else 1e-9
        baseline = max(unexplained, 0.0) / max(exposure, least)
    weight = state.profile[int(time_us * HOURS_PER_US) % HOURS_PER_WEEK]
    intensity = baseline * weight + state.jump * state.echo * faded
    size = state.sizes / state.weight if state.weight else 0.0
    variance = state.squared_sizes / state.weight - size * size if state.weight else 0.0
    size_sd = math.sqrt(max(variance, 0.0))
    return Estimate(intensity, baseline, size, size_sd, _branching(state), long_run_outflow)


@kernel
def _absorb_all(filters: Records, times_us: Integers, sides: Integers, cents: Integers) -> None:
    for index in range(len(times_us)):
        absorb(filters[sides[index]], times_us[index], cents[index] * 0.01)


@inlined
def _aged(state: Record, time_us: int) -> tuple[float, float, float, float]:
    """Decay the filter to `time_us`, without changing it.

    Returns the shares left of the echo and of the memory, and the two sums whose ratio is the
    baseline.
    """
    elapsed = (time_us - state.updated_us) * HOURS_PER_US
    faded = decayed(state.decay * elapsed)
    kept = decayed(state.forgetting * elapsed)
    gap = state.decay - state.forgetting
    overlap = (kept - faded) / gap if abs(gap) > 1e-6 * state.decay else elapsed * faded
    unexplained = state.unexplained * kept - state.jump * state.echo * overlap
    if rarely(state.is_seasonal | state.learns):
        return faded, kept, unexplained, _exposure(state, time_us)
    return faded, kept, unexplained, state.exposure


@kernel
def _exposure(state: Record, time_us: int) -> float:
    """The remembered hours, each counted at its weight in the weekly profile."""
    exposure: float = state.exposure
    hour, now = state.updated_us * HOURS_PER_US, time_us * HOURS_PER_US
    while hour < now:
        until = min(math.floor(hour) + 1.0, now) if state.is_seasonal else now
        exposure *= math.exp(-state.forgetting * (until - hour))
        weight = state.profile[math.floor(hour) % HOURS_PER_WEEK]
        exposure += weight * accumulated(state.forgetting, until - hour)
        hour = until
    return exposure


@kernel
def _branching(state: Record) -> float:
    """Estimate the branching ratio: the slope of arrivals on the echo, which is κ, over θ.

    The surge is the instrument of that regression. With the echo itself, a lasting change of the
    baseline would pass for clustering for weeks.
    """
    nominal: float = state.jump / state.decay
    if state.hours == 0 or (state.learns and state.count < state.memory_events):
        return nominal
    mean_surge = state.surge_hours / state.hours
    spread = state.surge_echo_hours - mean_surge * state.echo_hours
    if spread <= 0:
        return nominal
    slope = (state.surge_at_flows - mean_surge * state.weight) / spread
    return float(min(max(slope / state.decay, 0.0), max(MAX_ESTIMATED_BRANCHING, nominal)))
