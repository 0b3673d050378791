"""The planner behind `window` and `guarded`.

`plan_orders` states a forecast as a problem and has it solved. It then reads off the shadow prices
of cash and of bills, and turns them into the first order by a rule that an auditor can redo.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.base.wording import money, order_words
from twin.control.policy import Decision
from twin.planning.window.forecast import Forecast, PlanStep, State, Terms
from twin.planning.window.problem import LEAST_SWEEP, Problem, build_problem
from twin.planning.window.records import RecordArray
from twin.planning.window.solver import TOLERANCE, Solution, solve, threshold_rule
from twin.runtime.compiled import Floats, awaits_cache, inlined, kernel, specialised

_NO_FLOOR = np.empty(0)


@dataclass(frozen=True)
class Plan:
    """The planner's order and fee for this review, with its reason and evidence.

    `orders` has one order for each planned cut-off. The desk posts only the first.
    """

    order: float
    fee: float
    reason: str
    evidence: Mapping[str, float]
    orders: Floats

    def decision(self, **further_evidence: float) -> Decision:
        """The plan as a policy's decision, with any further evidence added."""
        return Decision(self.order, self.fee, self.reason, {**self.evidence, **further_evidence})


class PlanEvidence(NamedTuple):
    """What a decision records of its plan."""

    switching: float
    threshold: float
    cash_price: float
    bill_price: float
    peg_price: float
    bills_multiplier: float
    forecast_outflow: float
    forecast_lowest_cash: float
    horizon_hours: float
    plan_cost: float
    residual: float


class _Solved(NamedTuple):
    order: float
    fee: float
    orders: Floats
    evidence: PlanEvidence


def plan_orders(
    forecast: Forecast, min_cash: ArrayLike | None = None, *, buffer: float | None = None
) -> Plan:
    """The orders and fees that maximise the objective on this forecast.

    `min_cash` asks for a buffer too: a figure, or one for each of `forecast.reviews`. It is the
    cash to have at that review, counting its order and all earlier ones as settled. The reason
    quotes its first figure, or `buffer` if that has a margin on top.
    """
    floors = lacking = _NO_FLOOR
    if min_cash is not None:
        cash = forecast.cash
        floors = np.full(len(cash), min_cash, float)
        lacking = floors - cash
    given = *_records(forecast), lacking
    solved = specialised(_solve_plan, *given)(*given)
    evidence = solved.evidence
    if not evidence.residual <= TOLERANCE:
        return _safe_plan(build_problem(*given), evidence)
    figures = evidence._asdict() | {"solved": True}
    if forecast.has_holdings:  # the paper's impact is a key of its scenario
        figures["impact"] = forecast.terms["impact"].item()
    reason = reason_for(solved.order, forecast, floors, buffer)
    return Plan(solved.order, solved.fee, reason, figures, solved.orders)


def is_planner_uncompiled() -> bool:
    """Whether the planner's kernel has yet to be compiled and cached."""
    return awaits_cache(_solve_plan)


def _records(
    forecast: Forecast,
) -> tuple[RecordArray[Terms], RecordArray[State], Floats, Floats, Floats, RecordArray[PlanStep]]:
    return (
        forecast.terms,
        forecast.state,
        forecast.cutoffs,
        forecast.settlements,
        forecast.unsettled,
        forecast.steps,
    )


def _safe_plan(problem: Problem, evidence: PlanEvidence) -> Plan:
    """The fallback when the solver fails: buy nothing, and sell the largest forecast shortfall."""
    lacking = max(0.0, *(problem.stages["gap"] + problem.stages["sweep"] / 2))
    order = float(-min(lacking, problem.controls["bound"][0], problem.bills) + 0.0)
    reason = "The solver did not converge, so as a safe order: sell what the forecast lacks."
    known = {
        "forecast_outflow": evidence.forecast_outflow,
        "horizon_hours": evidence.horizon_hours,
        "solved": False,
    }
    return Plan(order, 0.0, reason, known, np.array([order]))


@kernel
def _solve_plan(
    all_terms: RecordArray[Terms],
    states: RecordArray[State],
    cutoffs: Floats,
    settlements: Floats,
    unsettled: Floats,
    steps: RecordArray[PlanStep],
    cash_lacking: Floats,
) -> _Solved:
    """Build the problem, solve it, and turn its shadow prices into the order and the fee.

    It is one kernel, as handing the problem back and forth makes a decision 40% slower.
    """
    terms, state = all_terms[0], states[0]
    problem = build_problem(all_terms, states, cutoffs, settlements, unsettled, steps, cash_lacking)
    has_own_fee = len(cash_lacking) > 0 and terms.max_fee > 0
    if has_own_fee:
        for control in problem.controls[problem.orders :]:
            control.bound = 0.0
    solution = priced = solve(problem)
    if has_own_fee:  # A missing buffer is no deviation: the fee answers the true shortfall alone.
        nothing = cash_lacking[:0]
        true = build_problem(all_terms, states, cutoffs, settlements, unsettled, steps, nothing)
        priced = solve(_with_orders(true, solution.z))
    evidence = _evidence(terms, steps, problem, solution, priced)
    curvature, fee_gain = terms.impact / terms.window_hours, terms.fee_effect * evidence.peg_price
    return _Solved(
        order=threshold_rule(evidence.switching, evidence.threshold, curvature, state.max_order),
        fee=threshold_rule(-fee_gain, 0.0, 2 * terms.fee_cost, terms.max_fee),
        orders=solution.z[: problem.orders],
        evidence=evidence,
    )


@kernel
def _with_orders(problem: Problem, z: Floats) -> Problem:
    """Fix the problem's orders at `z`, in place, so that only the fees are left to choose."""
    for order in range(problem.orders):
        problem.controls[order].bound = 0.0
        for index, stage in enumerate(problem.stages):
            stage.gap += problem.landed[index, order] * z[order]
    return problem


@inlined
def _evidence(
    terms: Terms,
    steps: RecordArray[PlanStep],
    problem: Problem,
    solution: Solution,
    priced: Solution,
) -> PlanEvidence:
    """The shadow prices and the forecast figures that a decision records.

    The orders are those of `solution`, and the fees those of `priced`.
    """
    first = problem.controls[0]
    bill_price = -first.bill_value / first.discount
    cash_price = -(first.cash_value + solution.peg_gradient[0]) / first.discount
    multiplier = solution.scarcity / first.discount
    return PlanEvidence(
        switching=bill_price - cash_price - multiplier,
        threshold=terms.half_spread,
        cash_price=cash_price,
        bill_price=bill_price,
        peg_price=priced.peg_price / terms.relaxation,
        bills_multiplier=multiplier,
        forecast_outflow=steps[-1].outflow_until,
        forecast_lowest_cash=_lowest_cash(problem, solution.z),
        horizon_hours=steps[-1].until,
        plan_cost=solution.cost,
        residual=max(solution.residual, priced.residual),
    )


@inlined
def _lowest_cash(problem: Problem, z: Floats) -> float:
    lowest = np.inf
    for index, stage in enumerate(problem.stages):
        cash = stage.cash
        for order in range(problem.orders):
            cash -= problem.landed[index, order] * z[order]
        lowest = min(lowest, cash)
    return lowest


_ABOUT = 0.01  # an order this near to the gap is said to close it


class _Wanted(NamedTuple):
    """The cash that this order must leave, in dollars and in words, and the most of any later."""

    usd: float
    words: str
    later_usd: float


def reason_for(order: float, forecast: Forecast, floors: Floats, buffer: float | None) -> str:
    """Explain an order in a sentence or two: the cash wanted, the cash held, and the trade.

    `floors` is the cash that the plan was asked to have at each review, if any.
    """
    state = forecast.state
    unsettled = state["unsettled_trades"].item()
    cash, wanted = state["cash"].item() + unsettled, _wanted(forecast, floors, buffer)
    counted = ", with unsettled orders," if unsettled else ""
    balances = f"{wanted.words} and cash{counted} is {money(cash)}"
    return f"{balances}, so {order_words(order)}.{_rest(order, cash, wanted, forecast)}"


def _wanted(forecast: Forecast, floors: Floats, buffer: float | None) -> _Wanted:
    """The cash that the plan wants after this order: the buffer, or else what the peg needs."""
    given = forecast.steps, forecast.settlements, forecast.state["supply"].item()
    need, later = specialised(_needs, *given)(*given)
    if len(floors):
        later = max(later, float((floors + forecast.outflows).max()))
        if floors.item(0) >= need:
            quoted = floors.item(0) if buffer is None else buffer
            return _Wanted(floors.item(0), f"The buffer is {money(quoted)}", later)
    if need >= 0.005:
        return _Wanted(need, f"The outflow ahead calls for {money(need)}", later)
    inflow = f"A net inflow of {money(-need)} is" if need <= -0.005 else "No net outflow is"
    return _Wanted(need, f"{inflow} expected by settlement", later)


@kernel
def _needs(steps: RecordArray[PlanStep], settlements: Floats, supply: float) -> tuple[float, float]:
    """The most that the peg needs once this order has settled: until the next one has, and ever.

    It needs the outflow so far, and the outflow over the holders' horizon on top.
    """
    settles, next_settles = settlements[0] + 1e-6, settlements[min(1, len(settlements) - 1)] + 1e-6
    need = later = -math.inf
    for index in range(len(steps)):
        step = steps[index]
        if step.until >= settles or index == len(steps) - 1:
            since = step.outflow_since + max(step.rate_since, 0.0) * step.horizon_since
            until = step.outflow_until + max(step.rate_until, 0.0) * step.horizon_until
            later = max(later, min(max(since, until), supply))
            if step.until < next_settles or need == -math.inf:
                need = later
    return need, later


def _rest(order: float, cash: float, wanted: _Wanted, forecast: Forecast) -> str:
    """Why the order is not simply the gap between the two, where it is not."""
    state, spare = forecast.state, cash - wanted.usd
    left = spare - order
    if abs(left) <= max(_ABOUT * abs(spare), LEAST_SWEEP * state["supply"].item(), 0.005):
        return ""
    lacking = f", and {money(-left)} is still lacking" if left < 0 else ""
    if order <= 0.005 - state["bills"].item() and min(left, order) < 0:
        return f" That leaves no bills to sell{lacking}."
    if abs(order) >= state["max_order"].item() - 0.005:
        return f" That is the largest order allowed{lacking}."
    if left < 0:
        return (
            f" That leaves {money(-left)} lacking for a while, which costs less than covering it."
        )
    if wanted.later_usd > max(wanted.usd + left / 2, 0):
        hours = forecast.steps["until"].item(-1)
        return f" Within {hours:.0f} hours it needs {money(wanted.later_usd)}."
    if order < 0:
        return f" That keeps {money(left)} more, which is worth more as cash than in bills."
    if forecast.has_holdings and state["bill_rate"].item() <= forecast.terms["cash_rate"].item():
        return f" The other {money(left)} earns at least as much at the banks."
    if forecast.has_overnight:
        return (
            f" The other {money(left)} stays in cash because this plan prices all of an order as "
            "one trade, with the costs of bills. Repo and funds in fact trade free."
        )
    return f" Investing the other {money(left)} now would not repay the cost of trading."
