"""The rolling plan, and the threshold rule that turns its shadow prices into an order."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from twin.control.policy import Decision
from twin.model.compiled import Floats, Records, kernel
from twin.planning.forecast import Forecast
from twin.planning.problem import Problem, build_problem
from twin.planning.solver import TOLERANCE, solve, threshold_rule

_FIGURES = (
    "switching",
    "threshold",
    "cash_price",
    "bill_price",
    "peg_price",
    "bills_multiplier",
    "forecast_outflow",
    "forecast_lowest_cash",
    "horizon_hours",
    "plan_cost",
    "residual",
)
_NO_FLOOR = np.empty(0)


@dataclass(frozen=True)
class Plan:
    """`orders` has one order for each planned cut-off. The desk posts only the first."""

    order: float
    fee: float
    reason: str
    evidence: Mapping[str, float]
    orders: Floats

    def decision(self, **further_evidence: float) -> Decision:
        return Decision(self.order, self.fee, self.reason, {**self.evidence, **further_evidence})


def plan_orders(forecast: Forecast, min_cash: ArrayLike | None = None) -> Plan:
    """The orders and fees that maximise the objective on this forecast.

    `min_cash` asks for a buffer too: a figure, or one for each of `forecast.reviews`. It is the
    cash to have at that review, counting its order and all earlier ones as settled.
    """
    lacking = _NO_FLOOR if min_cash is None else np.asarray(min_cash, float) - forecast.cash
    order, fee, figures, orders = _plan(
        forecast.terms,
        forecast.state,
        forecast.cutoffs,
        forecast.settlements,
        forecast.unsettled,
        forecast.steps,
        lacking,
    )
    evidence = dict(zip(_FIGURES, figures, strict=True))
    if evidence["residual"] <= TOLERANCE:
        return Plan(order, fee, _reason(order, evidence), evidence | {"solved": True}, orders)
    reason = "The solver did not converge, so as a safe order: sell what the forecast lacks."
    known = {name: evidence[name] for name in ("forecast_outflow", "horizon_hours")}
    return Plan(order, fee, reason, known | {"solved": False}, np.array([order]))


def _reason(order: float, evidence: Mapping[str, float]) -> str:
    if order >= 0.005:
        return "Buy: the interest on bills is worth more than spare cash and the cost of trading."
    if order <= -0.005 and evidence["switching"] > evidence["threshold"]:
        return "Sell: cash for the outflow ahead is worth more than the interest given up."
    if evidence["bills_multiplier"] > 0:
        return "Hold: more cash would help, but there are no bills left to sell."
    return "Hold: neither a purchase nor a sale would repay its spread."


@kernel
def _plan(
    all_terms: Records,
    states: Records,
    cutoffs: Floats,
    settlements: Floats,
    unsettled: Floats,
    steps: Records,
    cash_lacking: Floats,
) -> tuple[float, float, tuple[float, ...], Floats]:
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
    residual = max(solution.residual, priced.residual)
    first = problem.controls[0]
    bill_price = -first.bill_value / first.discount
    cash_price = -(first.cash_value + solution.peg_gradient[0]) / first.discount
    multiplier = solution.scarcity / first.discount
    switching = bill_price - cash_price - multiplier
    peg_price = priced.peg_price / terms.relaxation
    if residual <= TOLERANCE:
        curvature = terms.impact / terms.window_hours
        order = threshold_rule(switching, terms.half_spread, curvature, state.max_order)
        fee = threshold_rule(-terms.fee_effect * peg_price, 0.0, 2 * terms.fee_cost, terms.max_fee)
    else:
        order, fee = _safe_order(problem), 0.0
    figures = (
        *(switching, terms.half_spread, cash_price, bill_price, peg_price, multiplier),
        *(steps[-1].outflow_until, _lowest_cash(problem, solution.z), steps[-1].until),
        *(solution.cost, residual),
    )
    return order, fee, figures, solution.z[: problem.orders]


@kernel
def _with_orders(problem: Problem, z: Floats) -> Problem:
    """With these orders settled, so that only the fees are left to choose."""
    for order in range(problem.orders):
        problem.controls[order].bound = 0.0
        for index, stage in enumerate(problem.stages):
            stage.gap += problem.landed[index, order] * z[order]
    return problem


@kernel
def _lowest_cash(problem: Problem, z: Floats) -> float:
    lowest = np.inf
    for index, stage in enumerate(problem.stages):
        cash = stage.cash
        for order in range(problem.orders):
            cash -= problem.landed[index, order] * z[order]
        lowest = min(lowest, cash)
    return lowest


@kernel
def _safe_order(problem: Problem) -> float:
    """Never buy, and sell the largest shortfall that the forecast has with no further order."""
    lacking = 0.0
    for stage in problem.stages:
        lacking = max(lacking, stage.gap + stage.sweep / 2)
    return float(-min(lacking, problem.controls[0].bound, problem.bills) + 0.0)
