"""One side's true law: its baseline and branching over time, and its sizes."""

import math
from datetime import date
from typing import Any, NamedTuple, Protocol

import numpy as np

from twin.base.units import HOUR_US, HOURS_PER_WEEK, MINT, REDEMPTION
from twin.config.incidents import Uniform
from twin.config.scenario import Scenario
from twin.config.sections import Flows
from twin.runtime.compiled import Floats, Record, Records, inlined, kernel, layout

SIZE_LAWS = ("exponential", "lognormal", "observed")
_EXPONENTIAL, _LOGNORMAL = 0, 1
_LARGEST_FLOW_CENTS = 1e16

FLOW_LAW = layout(
    integers="side size_law first_size size_count",
    floats="baseline branching decay mean_size size_sigma",
    profile=("f8", HOURS_PER_WEEK),
)
REGIME = layout(integers="side", floats="since until factor fade_hours branching")


class Week(Protocol):
    """A figure for each hour of the week."""

    def __getitem__(self, hour: int, /) -> Any: ...


class FlowLaws(NamedTuple):
    """Both sides' laws and their stress regimes, as arrays for the kernels."""

    sides: Records
    regimes: Records
    observed_sizes: Floats


def flows_by_side(scenario: Scenario) -> dict[int, Flows]:
    return {MINT: scenario.flows("mints"), REDEMPTION: scenario.flows("redemptions")}


def flow_laws(scenario: Scenario, factors: np.random.Generator) -> FlowLaws:
    """The laws of one path, with its random factors drawn."""
    sides = np.zeros(2, FLOW_LAW)
    observed: list[float] = []
    for side, flows in flows_by_side(scenario).items():
        sizes = relative_sizes(flows)
        sides[side] = (
            *(side, SIZE_LAWS.index(flows.sizes), len(observed), len(sizes)),
            *(flows.baseline, flows.branching, flows.decay, flows.mean_size, flows.size_sigma),
            hourly_profile(flows, scenario.start),
        )
        observed.extend(sizes)
    regimes = np.zeros(len(scenario.regimes), REGIME)
    for index, regime in enumerate(scenario.regimes):
        since, until = regime.span_us(scenario.origin)
        factor = regime.baseline_factor
        regimes[index] = (
            REDEMPTION if regime.side == "redemptions" else MINT,
            since / HOUR_US,
            until / HOUR_US,
            factors.uniform(*factor.uniform) if isinstance(factor, Uniform) else factor,
            regime.fade_days * 24,
            math.nan if regime.branching is None else regime.branching,
        )
    return FlowLaws(sides, regimes, np.array(observed, float))


def hourly_profile(flows: Flows, start: date) -> Floats:
    """The weekly weights with mean 1, turned so that the first is that of the run's hour 0."""
    weights: Floats = np.array(flows.weekly_profile or [1.0] * HOURS_PER_WEEK)
    return np.roll(weights / float(weights.mean()), -24 * start.weekday())


def relative_sizes(flows: Flows) -> Floats:
    """The observed sizes as multiples of their mean; none under another law."""
    sizes = np.array(flows.observed_sizes if flows.sizes == "observed" else (), float)
    return sizes / sizes.mean() if sizes.size else sizes


def mean_square_size(flows: Flows) -> float:
    """The mean of the squared size of a flow, under the side's law of sizes."""
    if flows.sizes == "observed":
        return flows.mean_size**2 * float(np.mean(relative_sizes(flows) ** 2))
    return flows.mean_size**2 * (
        2 if flows.sizes == "exponential" else math.exp(flows.size_sigma**2)
    )


@kernel
def mean_weight(profile: Week, since: float, until: float) -> float:
    """The weekly profile's mean between two hours of the run."""
    total, hour = 0.0, since
    while hour < until:
        following = min(math.floor(hour) + 1.0, until)
        total += profile[int(hour) % HOURS_PER_WEEK] * (following - hour)
        hour = following
    return total / (until - since) if until > since else 1.0


@inlined
def regime_factor(regime: Record, hour: float) -> float:
    """What a regime multiplies the baseline by at this hour. After it ends, that may fade to 1."""
    if regime.since <= hour < regime.until:
        return float(regime.factor)
    if hour >= regime.until and regime.fade_hours > 0:
        return float(1 + (regime.factor - 1) * math.exp((regime.until - hour) / regime.fade_hours))
    return 1.0


@inlined
def baseline_at(law: Record, regimes: Records, hour: float) -> float:
    """The baseline intensity λ₀(t), with the weekly profile and the regimes applied."""
    return in_regimes(law.baseline * law.profile[int(hour) % HOURS_PER_WEEK], law, regimes, hour)


@inlined
def in_regimes(baseline: float, law: Record, regimes: Records, hour: float) -> float:
    """A baseline times the factors in force. Those of overlapping regimes multiply."""
    for regime in regimes:
        if regime.side == law.side:
            baseline *= regime_factor(regime, hour)
    return baseline


@inlined
def branching_at(law: Record, regimes: Records, hour: float) -> float:
    """The branching ratio κ(t)/θ at this hour. Of overlapping regimes, the last listed holds."""
    branching: float = law.branching
    for regime in regimes:
        applies = regime.side == law.side and regime.since <= hour < regime.until
        if applies and not math.isnan(regime.branching):
            branching = regime.branching
    return branching


@inlined
def draw_cents(law: Record, observed_sizes: Floats, rng: np.random.Generator) -> int:
    """Draw the size of one flow, in cents."""
    if law.size_law == _EXPONENTIAL:
        multiple = rng.standard_exponential()
    elif law.size_law == _LOGNORMAL:
        multiple = math.exp(law.size_sigma * (rng.standard_normal() - law.size_sigma / 2))
    else:
        multiple = observed_sizes[law.first_size + int(rng.random() * law.size_count)]
    return int(min(multiple * law.mean_size * 100 + 0.5, _LARGEST_FLOW_CENTS))
