"""The mean forecast of the flows, from a review to the end of its plan.

`forecast_flows` copies an observation into records, cuts the time ahead into steps, and runs each
side's mean intensity forward over them. The planner and the buffers both start from the result.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from twin.base.units import HOUR_US, HOURS_PER_WEEK, HOURS_PER_YEAR, MINT, REDEMPTION
from twin.config.scenario import Scenario
from twin.config.sections import Flows
from twin.control.issuer import Issuer, issuer_of
from twin.control.observation import Observation
from twin.model.flow_law import Week, hourly_profile, mean_weight
from twin.model.moments import mean_excitation
from twin.model.timetable import timetable_of
from twin.planning.window.records import RecordArray, layout_of
from twin.runtime.compiled import Floats, kernel, specialised

NEAR_HOURS, NEAR_STEP_HOURS, FAR_STEP_HOURS = 24.0, 1.0, 2.0
CLOSURE_HOURS = 24.0  # a longer wait between cut-offs is a closure, which a plan looks past
_SAME_TIME = 1e-6


class SideLaw(NamedTuple):
    """One side's nominal κ and θ, and its weekly profile from the run's hour 0."""

    jump: float
    decay: float
    is_seasonal: int
    profile: Week


class Terms(NamedTuple):
    """The issuer's parameters, as `Issuer` names them. Rates are hourly."""

    starting_supply: float
    cash_rate: float
    discount_rate: float
    half_spread: float
    impact: float
    window_hours: float
    slices: float
    max_fee: float
    peg_cost: float
    fee_cost: float
    relaxation: float
    fee_effect: float
    feedback: float
    peg_horizon_hours: float
    plan_hours: float
    credit_days: float
    memory_hours: float
    memory_events: float
    sides: list[SideLaw]


class SideSeen(NamedTuple):
    """The filter's estimates for one side."""

    intensity: float
    baseline: float
    size: float
    size_sd: float
    branching: float


class State(NamedTuple):
    """The reserve and the filter at the review, named as in `Observation`. Rates are hourly."""

    time: float
    cash: float
    bills: float
    supply: float
    deviation: float
    max_order: float
    bill_rate: float
    fee: float
    expected_loss: float
    unsettled_trades: float
    sides: list[SideSeen]


class PlanStep:
    """A stretch of the plan, with four figures at either end.

    They are the hours from the review, the net outflow so far, and the peg law's Q (`rate`) and
    τ (`horizon`).
    """

    since: float
    until: float
    outflow_since: float
    outflow_until: float
    rate_since: float
    rate_until: float
    horizon_since: float
    horizon_until: float


TERMS, STATE, STEP = layout_of(Terms), layout_of(State), layout_of(PlanStep)


@dataclass(frozen=True)
class Forecast:
    """An observation and its mean flows, laid out for the planner. Rates here are hourly."""

    terms: RecordArray[Terms]
    state: RecordArray[State]
    cutoffs: Floats
    settlements: Floats
    unsettled: Floats
    steps: RecordArray[PlanStep]
    has_holdings: bool
    has_overnight: bool
    """Whether an order is partly in repo or funds, which trade at no cost."""

    @cached_property
    def reviews(self) -> Floats:
        """The hours from now to each review that the plan covers, beginning with this one."""
        given = self.settlements, self.steps
        orders = specialised(planned_orders, *given)(*given)
        reviews: Floats = self.cutoffs[:orders]
        return reviews - self.cutoffs.item(0)

    @cached_property
    def outflows(self) -> Floats:
        """The net outflow expected from now to each of those reviews, in dollars."""
        outflows: Floats = np.interp(self.reviews, self.steps["since"], self.steps["outflow_since"])
        return np.minimum(outflows, float(self.state["supply"].item()))

    @property
    def cash(self) -> Floats:
        """The cash expected at each of them, with unsettled orders settled and no new one."""
        return (
            float(self.state["cash"].item() + self.state["unsettled_trades"].item()) - self.outflows
        )


def forecast_flows(obs: Observation) -> Forecast:
    """Run each side's mean intensity forward from its filtered value."""
    terms, state = _terms(obs.issuer), _state(obs)
    cutoffs = np.array(obs.cutoffs, float) - obs.time
    settlements = np.array(obs.settlements, float) - obs.time
    unsettled = np.array([(a, t - obs.time) for a, t in obs.unsettled], float).reshape(-1, 2)
    given = terms, state, cutoffs, settlements, unsettled
    steps = specialised(_mean_steps, *given)(*given)
    has_overnight = any(share for name, share in obs.issuer.opening_mix.items() if name != "bills")
    return Forecast(*given, steps, obs.issuer.has_holdings, has_overnight)


def longest_horizon(scenario: Scenario) -> float:
    """The most hours for which any of a run's plans counts on holding what it buys."""
    timetable, terms, longest = timetable_of(scenario), _terms(issuer_of(scenario)), 0.0
    for review_us, cutoff_us in timetable.windows:
        settlements = np.array(timetable.coming(cutoff_us, review_us)[1]) - review_us / HOUR_US
        longest = max(longest, _horizon(terms, settlements) - settlements[0])
    return longest or scenario.planner.horizon_hours


def _state(obs: Observation) -> RecordArray[State]:
    mints = SideSeen(
        intensity=obs.mint_intensity,
        baseline=obs.mint_baseline,
        size=obs.mint_size,
        size_sd=obs.mint_size_sd,
        branching=obs.mint_branching,
    )
    redemptions = SideSeen(
        intensity=obs.redemption_intensity,
        baseline=obs.redemption_baseline,
        size=obs.redemption_size,
        size_sd=obs.redemption_size_sd,
        branching=obs.redemption_branching,
    )
    state = State(
        time=obs.time,
        cash=obs.cash,
        bills=obs.bills,
        supply=obs.supply,
        deviation=obs.deviation,
        max_order=obs.max_order,
        bill_rate=obs.bill_rate / HOURS_PER_YEAR,
        fee=obs.fee,
        expected_loss=obs.expected_loss,
        unsettled_trades=obs.unsettled_trades,
        sides=[mints, redemptions],
    )
    return np.array([state], STATE)


@lru_cache(maxsize=4)
def _terms(issuer: Issuer) -> RecordArray[Terms]:
    figures = {
        name: getattr(issuer, name) / (HOURS_PER_YEAR if name.endswith("_rate") else 1)
        for name in Terms._fields
        if name != "sides"
    }
    sides = [_side_law(issuer.mints, issuer), _side_law(issuer.redemptions, issuer)]
    return np.array([Terms(**figures, sides=sides)], TERMS)


def _side_law(flows: Flows, issuer: Issuer) -> SideLaw:
    return SideLaw(
        jump=flows.branching * flows.decay,
        decay=flows.decay,
        is_seasonal=bool(flows.weekly_profile),
        profile=hourly_profile(flows, issuer.start),
    )


@kernel
def count_before(times: Floats, time: float) -> int:
    """How many of the sorted `times` are before `time`. Numpy's search is slow to compile."""
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if times[middle] < time else (low, middle)
    return low


@kernel
def planned_orders(settlements: Floats, steps: RecordArray[PlanStep]) -> int:
    """How many orders settle before the plan ends."""
    return count_before(settlements, steps[-1].until - _SAME_TIME)


@kernel
def excitation_now(terms: Terms, state: State, side: int) -> float:
    """How far one side's filtered intensity is above its baseline."""
    weight = terms.sides[side].profile[int(state.time) % HOURS_PER_WEEK]
    return float(state.sides[side].intensity - state.sides[side].baseline * weight)


@kernel
def _horizon(all_terms: RecordArray[Terms], settlements: Floats) -> float:
    """The hours that a plan covers, stretched to a day past the first closure in view."""
    terms = all_terms[0]
    hours = max(terms.plan_hours, settlements[0] + terms.window_hours)
    for index in range(1, len(settlements)):
        if settlements[index] - settlements[index - 1] > CLOSURE_HOURS + _SAME_TIME:
            return float(max(hours, settlements[index] + CLOSURE_HOURS))
    return float(hours)


@kernel
def _next_break(terms: Terms, hour: float, cutoffs: Floats, due: Floats, owed: Floats) -> float:
    """The next time at which the fee may change or cash moves: no step may straddle it."""
    after, following = hour + _SAME_TIME, math.inf
    for times in (cutoffs, due):
        index = count_before(times, after)
        following = min(following, times[index] if index < len(times) else math.inf)
    spacing = terms.window_hours / terms.slices
    if terms.slices > 1 and spacing < NEAR_STEP_HOURS / 2:
        return following
    if terms.slices > 1:
        following = min(following, due[0] + spacing * math.ceil((after - due[0]) / spacing))
    for order in range(len(owed)):
        if owed[order, 1] > after:
            following = min(following, owed[order, 1])
    return following


@kernel
def _mean_steps(
    all_terms: RecordArray[Terms],
    states: RecordArray[State],
    cutoffs: Floats,
    settlements: Floats,
    unsettled: Floats,
) -> RecordArray[PlanStep]:
    terms, state = all_terms[0], states[0]
    horizon = _horizon(all_terms, settlements)
    most = int(4 * horizon) + 2 * len(cutoffs) + len(unsettled) + 2
    steps: RecordArray[PlanStep] = np.zeros(most, STEP)
    count, hour = 0, 0.0
    while hour < horizon - _SAME_TIME:
        until = min(_next_break(terms, hour, cutoffs, settlements, unsettled), horizon)
        longest = NEAR_STEP_HOURS if hour < NEAR_HOURS else FAR_STEP_HOURS
        parts = max(math.ceil((until - hour) / longest - _SAME_TIME), 1)
        for part in range(parts):
            steps[count].since = hour + (until - hour) * part / parts
            steps[count].until = hour + (until - hour) * (part + 1) / parts
            count += 1
        hour = until
    for step in steps[:count]:
        following = count_before(cutoffs, (step.since + step.until) / 2)
        cutoff = cutoffs[min(following, len(cutoffs) - 1)]
        step.horizon_since = max(terms.peg_horizon_hours, cutoff - step.since)
        step.horizon_until = max(terms.peg_horizon_hours, cutoff - step.until)
    for side in (MINT, REDEMPTION):
        _add_side(steps[:count], terms, state, side)
    return steps[:count]


@kernel
def _add_side(steps: RecordArray[PlanStep], terms: Terms, state: State, side: int) -> None:
    law, seen = terms.sides[side], state.sides[side]
    size = seen.size if side == REDEMPTION else -seen.size
    panic = terms.feedback * state.deviation**2 if side == REDEMPTION else 0.0
    calming = 2 * terms.relaxation
    excitation, flowed = excitation_now(terms, state, side), 0.0
    for step in steps:
        hours = step.until - step.since
        since, until = state.time + step.since, state.time + step.until
        baseline = ahead_since = ahead_until = seen.baseline * mean_weight(
            law.profile, since, until
        )
        if law.is_seasonal:  # holders know the week: Q takes the profile's mean over the horizon
            ahead_since = seen.baseline * mean_weight(
                law.profile, since, since + step.horizon_since
            )
            ahead_until = seen.baseline * mean_weight(
                law.profile, until, until + step.horizon_until
            )
        step.outflow_since += size * flowed
        step.rate_since += size * (ahead_since + excitation)
        excitation, excited = mean_excitation(
            excitation, law.decay - law.jump, law.jump * baseline, panic, calming, hours
        )
        panic *= math.exp(-calming * hours)
        flowed += baseline * hours + excited
        step.outflow_until += size * flowed
        step.rate_until += size * (ahead_until + excitation)
