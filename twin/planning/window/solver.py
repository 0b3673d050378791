"""Finding the cheapest controls for a `Problem`, by Newton's method with an exact line search.

The planner calls `solve`, and reads its shadow prices from the solution.

The shortfalls are carried along by increments, never recomputed from the orders. Near a kink
they are then known far more finely than a billion-dollar order can be.
"""

import math
from typing import NamedTuple

import numpy as np

from twin.planning.window.active_set import WORKING, Working, newton_step
from twin.planning.window.problem import Problem, Stage
from twin.planning.window.records import RecordArray
from twin.runtime.compiled import Floats, inlined, kernel

TOLERANCE = 1e-6  # of the order limit, or of the fee's
_AIM = 1e-9
_MAX_ITERATIONS = 300


class Solution(NamedTuple):
    """The best controls `z`, their shadow prices and cost, and the solver's remaining error."""

    z: Floats
    peg_gradient: Floats
    scarcity: float
    peg_price: float
    cost: float
    residual: float


@kernel
def threshold_rule(switching: float, threshold: float, curvature: float, bound: float) -> float:
    """The control for a switching value: 0 within the threshold, then linear up to the bound."""
    size = min(max(abs(switching) - threshold, 0.0) / curvature, bound)
    return -math.copysign(size, switching) + 0.0


@kernel
def solve(problem: Problem) -> Solution:
    """Find the controls that minimise the problem's cost.

    It solves without fees first: that problem is convex, and from its optimum fees can only gain.
    """
    controls = problem.controls
    z, shortfalls, working = _just_in_time(problem)
    bounds = np.zeros(len(controls))
    for fee in range(problem.orders, len(controls)):
        bounds[fee], controls[fee].bound = controls[fee].bound, 0.0
    solution = _descend(problem, z, shortfalls, working)
    if len(controls) > problem.orders:
        for fee in range(problem.orders, len(controls)):
            controls[fee].bound = bounds[fee]
        solution = _descend(problem, z, shortfalls, working)
    return solution


@kernel
def _just_in_time(problem: Problem) -> tuple[Floats, Floats, RecordArray[Working]]:
    """A feasible start: each order leaves the cash that is needed until the next one lands."""
    stages, landed = problem.stages, problem.landed
    z = np.zeros(len(problem.controls))
    working: RecordArray[Working] = np.zeros(len(z), WORKING)
    shortfalls = np.empty(len(stages))
    for index in range(len(stages)):
        shortfalls[index] = stages[index].gap
    held = problem.bills
    for order in range(problem.orders):
        terms, control, spare = problem.controls[order], working[order], math.inf
        for index, stage in enumerate(stages):
            if order + 1 < problem.orders and landed[index, order + 1] > 0:
                break
            if landed[index, order] > 0.5:
                spare = min(spare, -shortfalls[index] - 0.4 * stage.sweep)
        if spare > 0 and -terms.price <= terms.spread:
            continue
        z[order] = max(min(spare, terms.bound), -terms.bound, -held)
        control.sign = -1 if spare < 0 else 1
        control.is_free = abs(z[order]) < terms.bound
        control.exhausts_bills = control.is_free and spare < 0 and z[order] == -held
        held += z[order]
        for index in range(len(stages)):
            shortfalls[index] += landed[index, order] * z[order]
    return z, shortfalls, working


@kernel
def _descend(
    problem: Problem, z: Floats, shortfalls: Floats, working: RecordArray[Working]
) -> Solution:
    """Take Newton steps from `z` until the residual is negligible or the iterations run out."""
    controls, count = problem.controls, len(z)
    peg_gradient, gradient, hessian = np.empty(count), np.empty(count), np.empty((count, count))
    steps = len(shortfalls)
    pushes, shifts, push_shifts = np.empty(steps), np.empty(steps), np.empty(steps)
    cost = peg_price = residual = previous = math.inf
    for iteration in range(_MAX_ITERATIONS + 1):
        cost, peg_price = _differentiate(problem, z, shortfalls, pushes, peg_gradient, hessian)
        for index, terms in enumerate(controls):
            gradient[index] = peg_gradient[index] + terms.price + terms.curvature * z[index]
            hessian[index, index] += terms.curvature
            cost += (terms.price + terms.curvature * z[index] / 2) * z[index]
            cost += terms.spread * abs(z[index])
        newton_step(working, controls, problem.orders, problem.bills, z, gradient, hessian)
        previous, residual = residual, _residual(problem, working, z, peg_gradient)
        at_rounding = previous / 2 <= residual <= TOLERANCE
        if residual <= _AIM or at_rounding or iteration == _MAX_ITERATIONS:
            break
        for index in range(len(shortfalls)):
            shifts[index] = push_shifts[index] = 0.0
            for column in range(count):
                shifts[index] += problem.landed[index, column] * working[column].step
                push_shifts[index] += problem.fee_push[index, column] * working[column].step
        reach = _line_search(problem, working, z, shortfalls, shifts, pushes, push_shifts)
        for index in range(len(shortfalls)):
            shortfalls[index] += reach * shifts[index]
        for index, control in enumerate(working):
            z[index] += reach * control.step
            control.step *= 1 - reach
    return Solution(
        z=z,
        peg_gradient=peg_gradient,
        scarcity=working[0].scarcity,
        peg_price=peg_price,
        cost=cost,
        residual=residual,
    )


@inlined
def _residual(
    problem: Problem, working: RecordArray[Working], z: Floats, peg_gradient: Floats
) -> float:
    """How far any control is from the threshold rule at its shadow prices, or sells too much."""
    residual, held = 0.0, problem.bills
    for index, terms in enumerate(problem.controls):
        held += z[index] if index < problem.orders else 0.0
        switching = peg_gradient[index] + terms.price - working[index].scarcity
        ruled = threshold_rule(switching, terms.spread, terms.curvature, terms.bound)
        error = abs(ruled - z[index]) + abs(working[index].step)
        if index < problem.orders:
            error += abs(held) if working[index].exhausts_bills else max(-held, 0.0)
        residual = max(residual, error / terms.scale) if math.isfinite(error) else math.inf
    return residual


@inlined
def _fair(stage: Stage, shortfall: float) -> tuple[float, float, float]:
    """The mean of shortfall⁺/S over a step, and its first two derivatives."""
    worst = shortfall + stage.sweep / 2
    if worst <= 0:
        return 0.0, 0.0, 0.0
    if worst >= stage.sweep:
        return shortfall * stage.per_supply, stage.per_supply, 0.0
    bend = stage.per_supply / stage.sweep
    return bend * worst * worst / 2, bend * worst, bend


@kernel
def _differentiate(
    problem: Problem,
    z: Floats,
    shortfalls: Floats,
    pushes: Floats,
    gradient: Floats,
    hessian: Floats,
) -> tuple[float, float]:
    """The peg's cost, with its gradient and Hessian, and p_D over the first order's window."""
    stages, landed, fee_push, count = problem.stages, problem.landed, problem.fee_push, len(z)
    deviations, sensitivity = np.empty(len(stages)), np.zeros(count)
    for row in range(count):
        gradient[row] = 0.0
        for column in range(count):
            hessian[row, column] = 0.0
    deviation, cost, moved = problem.deviation, 0.0, False
    for index, stage in enumerate(stages):
        pushes[index] = stage.push
        for fee in range(problem.orders, count):
            pushes[index] += fee_push[index, fee] * z[fee]
        fair, slope, _ = _fair(stage, shortfalls[index])
        deviation = stage.kept * deviation + (1 - stage.kept) * (fair + pushes[index])
        deviations[index] = deviation
        cost += stage.weight * deviation * deviation
        moved = moved or slope > 0 or count > problem.orders
        for row in range(count if moved else 0):
            forced = slope * landed[index, row] + fee_push[index, row]
            sensitivity[row] = stage.kept * sensitivity[row] + (1 - stage.kept) * forced
        if moved:
            _add_outer(hessian, 2 * stage.weight, sensitivity)
    costate = window_price = window_hours = 0.0
    bends, convex, concave = np.empty(len(stages)), np.zeros(count + 1), np.zeros(count + 1)
    for index in range(len(stages) - 1, -1, -1):
        stage = stages[index]
        costate += 2 * stage.weight * deviations[index]
        forcing_price = costate * (1 - stage.kept)
        _, slope, bend = _fair(stage, shortfalls[index])
        for row in range(count if slope > 0 or count > problem.orders else 0):
            gradient[row] += forcing_price * (slope * landed[index, row] + fee_push[index, row])
        bends[index], window = forcing_price * bend, min(stage.window + 1, count)
        convex[window] += max(bends[index], 0.0)
        concave[window] += max(-bends[index], 0.0)
        if stage.window == 0:
            window_price += forcing_price
            window_hours += stage.discount * stage.hours
        costate *= stage.kept
    for index, stage in enumerate(stages):
        if bends[index] > 0:
            # Above par a kink is concave. Netting each window's kinks keeps the model convex.
            window = min(stage.window + 1, count)
            bend = bends[index] * max(1 - concave[window] / convex[window], 0.0)
            _add_outer(hessian, bend, landed[index])
    for row in range(count):
        for column in range(row):
            hessian[column, row] = hessian[row, column]
    return cost, window_price / window_hours


@inlined
def _add_outer(hessian: Floats, weight: float, vector: Floats) -> None:
    """Add weight·v·vᵀ to the lower triangle of the Hessian."""
    for row in range(len(vector)):
        if vector[row] != 0:
            for column in range(row + 1):
                hessian[row, column] += weight * vector[row] * vector[column]


@inlined
def _line_search(
    problem: Problem,
    working: RecordArray[Working],
    z: Floats,
    shortfalls: Floats,
    shifts: Floats,
    pushes: Floats,
    push_shifts: Floats,
) -> float:
    """The share of the step at which the cost stops falling."""
    trade_slope = trade_bend = 0.0
    for index, terms in enumerate(problem.controls):
        step, after = working[index].step, z[index] + working[index].step
        crosses = z[index] * after <= 0
        growth = abs(after) - abs(z[index]) if crosses else step * np.sign(after)
        trade_slope += (terms.price + terms.curvature * z[index]) * step + terms.spread * growth
        trade_bend += terms.curvature * step * step
    low, high, reach = 0.0, 1.0, 1.0
    for _ in range(60):
        slope, bend = trade_slope + reach * trade_bend, trade_bend
        deviation, moving, turning = problem.deviation, 0.0, 0.0
        for index, stage in enumerate(problem.stages):
            shift, push_shift, taken = shifts[index], push_shifts[index], 1 - stage.kept
            fair, fair_slope, fair_bend = _fair(stage, shortfalls[index] + reach * shift)
            deviation = stage.kept * deviation + taken * (fair + pushes[index] + reach * push_shift)
            moving = stage.kept * moving + taken * (fair_slope * shift + push_shift)
            turning = stage.kept * turning + taken * fair_bend * shift * shift
            slope += 2 * stage.weight * deviation * moving
            bend += 2 * stage.weight * (moving * moving + max(deviation * turning, 0.0))
        if slope <= 0 and reach == 1:
            break
        low, high = (reach, high) if slope < 0 else (low, reach)
        newton = reach - slope / bend
        if abs(slope) <= 1e-2 * reach * trade_bend or abs(newton - reach) <= 1e-9 * reach:
            break
        reach = newton if low < newton < high else (low + high) / 2
        if high - low < 1e-12 and low == 0:
            return 1.0  # rounding hides the descent: so short a step is safe to take whole
    return reach
