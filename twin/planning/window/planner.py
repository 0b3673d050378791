"""The planner behind `window` and `guarded`.

`plan_orders` states a forecast as a problem and has it solved. It then reads off the shadow prices
of cash and of bills, and turns them into the first order by a rule that an auditor can redo.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.control.policy import Decision
from twin.planning.window.forecast import Forecast, PlanStep, State, Terms
from twin.planning.window.problem import Problem, build_problem
from twin.planning.window.reasons import reason_for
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
