"""The mean forecast of the flows, on the grid of steps that a plan uses."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from twin.config.scenario import Scenario
from twin.config.units import HOUR_US, HOURS_PER_WEEK, HOURS_PER_YEAR, MINT, REDEMPTION
from twin.control.issuer import Issuer, issuer_of
from twin.control.observation import Observation
from twin.model.compiled import Floats, Record, Records, kernel, layout
from twin.model.flow_law import hourly_profile
from twin.model.moments import mean_excitation
from twin.model.timetable import timetable_of

NEAR_HOURS, NEAR_STEP_HOURS, FAR_STEP_HOURS = 24.0, 1.0, 2.0
CLOSURE_HOURS = 24.0  # a longer wait between cut-offs is a closure, which a plan looks past
_SAME_TIME = 1e-6

_TERMS = """starting_supply cash_rate discount_rate half_spread impact window_hours slices max_fee
    peg_cost fee_cost relaxation fee_effect feedback peg_horizon_hours plan_hours credit_days
    memory_hours memory_events"""
TERMS = layout(
    floats=_TERMS, sides=(layout(floats="jump decay", profile=("f8", HOURS_PER_WEEK)), 2)
)
_STATE = "time cash bills supply deviation max_order bill_rate fee expected_loss unsettled_trades"
_SIDE = "intensity baseline size size_sd branching"
STATE = layout(floats=_STATE, sides=(layout(floats=_SIDE), 2))
STEP = layout(floats="since until outflow_since outflow_until rate_since rate_until")
"""Hours from the review; the net outflow so far, and its rate an hour (Q), at either end."""


@dataclass(frozen=True)
class Forecast:
    """An observation and its mean flows, laid out for the planner. Rates here are hourly."""

    terms: Records
    state: Records
    cutoffs: Floats
    settlements: Floats
    unsettled: Floats
    steps: Records

    @cached_property
    def reviews(self) -> Floats:
        """The hours from now to each review that the plan covers, beginning with this one."""
        reviews: Floats = self.cutoffs[: planned_orders(self.settlements, self.steps)]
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
    figures = [
        *(obs.time, obs.cash, obs.bills, obs.supply, obs.deviation, obs.max_order),
        *(obs.bill_rate / HOURS_PER_YEAR, obs.fee, obs.expected_loss, obs.unsettled_trades),
        *(obs.mint_intensity, obs.mint_baseline, obs.mint_size),
        *(obs.mint_size_sd, obs.mint_branching),
        *(obs.redemption_intensity, obs.redemption_baseline, obs.redemption_size),
        *(obs.redemption_size_sd, obs.redemption_branching),
    ]
    terms, state = _terms(obs.issuer), np.array(figures, float).view(STATE)
    cutoffs = np.array(obs.cutoffs) - obs.time
    settlements = np.array(obs.settlements) - obs.time
    unsettled = np.array([(a, t - obs.time) for a, t in obs.unsettled], float).reshape(-1, 2)
    steps = _mean_steps(terms, state, cutoffs, settlements, unsettled)
    return Forecast(terms, state, cutoffs, settlements, unsettled, steps)


def longest_horizon(scenario: Scenario) -> float:
    """The most hours for which any of a run's plans counts on holding what it buys."""
    timetable, terms, longest = timetable_of(scenario), _terms(issuer_of(scenario)), 0.0
    for review_us, cutoff_us in timetable.windows:
        settlements = np.array(timetable.coming(cutoff_us, review_us)[1]) - review_us / HOUR_US
        longest = max(longest, _horizon(terms, settlements) - settlements[0])
    return longest or scenario.planner.horizon_hours


@lru_cache(maxsize=4)
def _terms(issuer: Issuer) -> Records:
    terms = np.zeros(1, TERMS)
    for name in _TERMS.split():
        terms[name] = getattr(issuer, name) / (HOURS_PER_YEAR if name.endswith("_rate") else 1)
    for side, flows in ((MINT, issuer.mints), (REDEMPTION, issuer.redemptions)):
        profile = hourly_profile(flows, issuer.start)
        terms["sides"][0, side] = flows.branching * flows.decay, flows.decay, profile
    return terms


@kernel
def planned_orders(settlements: Floats, steps: Records) -> int:
    return int(np.searchsorted(settlements, steps[-1].until - _SAME_TIME))


@kernel
def excitation_now(terms: Record, state: Record, side: int) -> float:
    weight = terms.sides[side].profile[int(state.time) % HOURS_PER_WEEK]
    return float(state.sides[side].intensity - state.sides[side].baseline * weight)


@kernel
def mean_weight(profile: Floats, since: float, until: float) -> float:
    """The weekly profile's mean between two hours of the run."""
    total, hour = 0.0, since
    while hour < until:
        following = min(math.floor(hour) + 1.0, until)
        total += profile[int(hour) % HOURS_PER_WEEK] * (following - hour)
        hour = following
    return total / (until - since) if until > since else 1.0


@kernel
def _horizon(all_terms: Records, settlements: Floats) -> float:
    terms = all_terms[0]
    hours = max(terms.plan_hours, settlements[0] + terms.window_hours)
    for index in range(1, len(settlements)):
        if settlements[index] - settlements[index - 1] > CLOSURE_HOURS + _SAME_TIME:
            return float(max(hours, settlements[index] + CLOSURE_HOURS))
    return float(hours)


@kernel
def _next_break(terms: Record, hour: float, cutoffs: Floats, due: Floats, owed: Floats) -> float:
    """The next time at which the fee may change or cash moves: no step may straddle it."""
    after, following = hour + _SAME_TIME, math.inf
    for times in (cutoffs, due):
        index = np.searchsorted(times, after)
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
    all_terms: Records, states: Records, cutoffs: Floats, settlements: Floats, unsettled: Floats
) -> Records:
    terms, state = all_terms[0], states[0]
    horizon = _horizon(all_terms, settlements)
    steps = np.zeros(int(4 * horizon) + 2 * len(cutoffs) + len(unsettled) + 2, STEP)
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
    for side in (MINT, REDEMPTION):
        _add_side(steps[:count], terms, state, side)
    return steps[:count]


@kernel
def _add_side(steps: Records, terms: Record, state: Record, side: int) -> None:
    law, seen = terms.sides[side], state.sides[side]
    size = seen.size if side == REDEMPTION else -seen.size
    panic = terms.feedback * state.deviation**2 if side == REDEMPTION else 0.0
    calming = 2 * terms.relaxation
    excitation, flowed = excitation_now(terms, state, side), 0.0
    for step in steps:
        hours = step.until - step.since
        weight = mean_weight(law.profile, state.time + step.since, state.time + step.until)
        baseline = seen.baseline * weight
        step.outflow_since += size * flowed
        step.rate_since += size * (baseline + excitation)
        excitation, excited = mean_excitation(
            excitation, law.decay - law.jump, law.jump * baseline, panic, calming, hours
        )
        panic *= math.exp(-calming * hours)
        flowed += baseline * hours + excited
        step.outflow_until += size * flowed
        step.rate_until += size * (baseline + excitation)
