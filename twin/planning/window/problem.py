"""The plan as a mathematical problem: the planner builds it from a forecast, for the solver.

The controls z are the orders, followed by the fees if there are any. The cost is

    Σ weight·D²  +  Σ (price·z + spread·|z| + curvature·z²/2),

where each step moves D toward  mean shortfall⁺ / S + push + fee_push·z,  and the shortfall in
the middle of the step is  gap + landed·z.
"""

import math
from typing import NamedTuple

import numpy as np

from twin.config.scenario import STANDARD_PEG_COST
from twin.model.decay import accumulated
from twin.model.peg import cash_needed
from twin.planning.window.forecast import PlanStep, State, Terms, count_before, planned_orders
from twin.planning.window.records import RecordArray, layout_of
from twin.runtime.compiled import Floats, kernel

LEAST_SWEEP = 1e-5  # of the supply: rounds off the kink where the shortfall is flat over a step


class Stage:
    """What one step of the forecast adds to the cost.

    `sweep` is how far the shortfall moves within the step, and `kept` the share of D that outlasts
    it. `cash` is that at its end with no further order.
    """

    window: int
    gap: float
    sweep: float
    per_supply: float
    push: float
    kept: float
    weight: float
    hours: float
    discount: float
    cash: float


class Control:
    """The costs and the bound of one order or fee.

    `bill_value` and `cash_value` are the interest on a dollar, from settlement to the horizon.
    """

    price: float
    spread: float
    curvature: float
    bound: float
    scale: float
    discount: float
    bill_value: float
    cash_value: float


STAGE, CONTROL = layout_of(Stage), layout_of(Control)


class Problem(NamedTuple):
    """The stages and the controls, and how each control moves each stage."""

    stages: RecordArray[Stage]
    controls: RecordArray[Control]
    landed: Floats
    fee_push: Floats
    orders: int
    bills: float
    deviation: float


@kernel
def build_problem(
    all_terms: RecordArray[Terms],
    states: RecordArray[State],
    cutoffs: Floats,
    settlements: Floats,
    unsettled: Floats,
    steps: RecordArray[PlanStep],
    cash_lacking: Floats,
) -> Problem:
    """Lay out a forecast as the problem that the solver minimises.

    `cash_lacking[j]`, if given, is the cash that the orders up to j must raise between them.
    """
    terms, state = all_terms[0], states[0]
    orders = planned_orders(settlements, steps)
    controls: RecordArray[Control] = np.zeros(2 * orders if terms.max_fee > 0 else orders, CONTROL)
    stages = _stages(terms, state, settlements, unsettled, steps, cash_lacking)
    landed = np.zeros((len(steps), len(controls)))
    fee_push = np.zeros((len(steps), len(controls)))
    for order in range(orders):
        _price_order(controls[order], terms, state, settlements[order], steps[-1].until)
        for index, step in enumerate(steps):
            landed[index, order] = _landed(terms, settlements[order], step)
    for index, step in enumerate(steps):
        window = count_before(cutoffs, (step.since + step.until) / 2) - 1
        stages[index].window = window
        pull = terms.fee_effect / terms.relaxation
        if window < 0:
            stages[index].push -= pull * state.fee
        elif terms.max_fee > 0:
            fee = controls[orders + min(window, orders - 1)]
            fee_push[index, orders + min(window, orders - 1)] = -pull
            fee.discount += stages[index].discount * stages[index].hours
    for fee in controls[orders:]:
        fee.discount = max(fee.discount, 1e-9)
        fee.curvature = 2 * terms.fee_cost * fee.discount
        fee.bound = fee.scale = terms.max_fee
    return Problem(
        stages=stages,
        controls=controls,
        landed=landed,
        fee_push=fee_push,
        orders=orders,
        bills=state.bills,
        deviation=state.deviation,
    )


@kernel
def working_hours(terms: Terms) -> float:
    """The hours from an order's first slice to its last."""
    return terms.window_hours * (terms.slices - 1) / terms.slices


@kernel
def _stages(
    terms: Terms,
    state: State,
    settlements: Floats,
    unsettled: Floats,
    steps: RecordArray[PlanStep],
    cash_lacking: Floats,
) -> RecordArray[Stage]:
    stages: RecordArray[Stage] = np.zeros(len(steps), STAGE)
    least_supply = max(0.1 * state.supply, 0.05 * terms.starting_supply)
    least_sweep, peg_cost = LEAST_SWEEP * max(state.supply, least_supply), terms.peg_cost
    if len(cash_lacking):  # a buffer must hold even where the scenario sets the peg no price
        peg_cost = max(peg_cost, STANDARD_PEG_COST * max(terms.starting_supply, state.supply))
    interest = 0.0
    for index, step in enumerate(steps):
        stage, middle = stages[index], (step.since + step.until) / 2
        stage.hours = step.until - step.since
        cash = state.cash + interest
        for owed in range(len(unsettled)):
            share = min(max((step.until - unsettled[owed, 1]) / stage.hours, 0.0), 1.0)
            cash -= unsettled[owed, 0] * share
        first = _need(state, step.outflow_since, step.rate_since, step.horizon_since) - cash
        last = _need(state, step.outflow_until, step.rate_until, step.horizon_until) - cash
        order = count_before(settlements, middle - working_hours(terms)) - 1
        if 0 <= order < len(cash_lacking):
            first, last = max(first, cash_lacking[order]), max(last, cash_lacking[order])
        outflow = (step.outflow_since + step.outflow_until) / 2
        supply = max(state.supply - outflow, least_supply)
        between_slices = terms.window_hours / terms.slices if terms.slices > 1 else stage.hours
        sweep = abs(last - first) * min(between_slices / stage.hours, 1.0)
        stage.gap, stage.sweep = (first + last) / 2, max(sweep, least_sweep)
        stage.per_supply, stage.push = 1 / supply, state.expected_loss / supply
        stage.kept = math.exp(-terms.relaxation * stage.hours)
        stage.discount = math.exp(-terms.discount_rate * middle)
        stage.cash = cash - step.outflow_until
        half = peg_cost * stage.discount * stage.hours / 2
        stage.weight = half
        if index:
            stages[index - 1].weight += half
        interest += (cash - outflow) * terms.cash_rate * stage.hours
    return stages


@kernel
def _need(state: State, outflow: float, rate: float, horizon: float) -> float:
    """The cash that must be there today for the peg to hold after this outflow."""
    return outflow + cash_needed(rate, horizon, state.supply - outflow)


@kernel
def _landed(terms: Terms, first_slice: float, step: PlanStep) -> float:
    """The mean over a step of the cash that a dollar of this order has taken, interest and all."""
    hours, spacing = step.until - step.since, terms.window_hours / terms.slices
    if step.until <= first_slice + 1e-6:
        return 0.0
    share = 1.0
    if step.since < first_slice + working_hours(terms) - 1e-6:
        share = 0.0
        for part in range(int(terms.slices)):
            waited = step.until - first_slice - part * spacing
            share += min(max(waited / hours, 0.0), 1.0) / terms.slices
    if terms.cash_rate == 0:
        return share
    return share * math.exp(terms.cash_rate * max(step.since - first_slice, 0.0))


@kernel
def _price_order(order: Control, terms: Terms, state: State, first: float, horizon: float) -> None:
    for part in range(int(terms.slices)):
        lands = first + part * terms.window_hours / terms.slices
        discount = math.exp(-terms.discount_rate * lands) / terms.slices
        order.discount += discount
        order.bill_value += discount * _value(terms, state.bill_rate, horizon - lands)
        order.cash_value += discount * _value(terms, terms.cash_rate, horizon - lands)
    order.price = order.cash_value - order.bill_value
    order.spread = terms.half_spread * order.discount
    order.curvature = terms.impact / terms.window_hours * order.discount
    order.bound = state.max_order
    order.scale = max(min(state.max_order, 0.1 * max(state.supply, terms.starting_supply)), 0.01)


@kernel
def _value(terms: Terms, rate: float, hours_left: float) -> float:
    """The discounted interest on a dollar held to the horizon, and for the days credited."""
    hours = max(hours_left, 0.0) + 24 * terms.credit_days
    return rate * accumulated(terms.discount_rate - rate, hours)
