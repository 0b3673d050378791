"""One Newton step for the solver: a small quadratic problem, solved exactly by an active set.

Each control is held at zero or at a bound, or is free with a known sign. Where the bills have
just run out after some order, the orders up to it form a block whose sum is fixed: the block's
last free order then offsets any move of the others, and its gradient prices the constraint.
"""

import math

import numpy as np

from twin.planning.window.problem import Control
from twin.planning.window.records import RecordArray, layout_of
from twin.runtime.compiled import Floats, Integers, inlined, kernel


class Working:
    """Where a control stands in the search.

    `scarcity` is the multiplier of the bills' running out. `partner` offsets this control.
    """

    is_free: int
    sign: int
    exhausts_bills: int
    partner: int
    step: float
    scarcity: float


WORKING = layout_of(Working)
_NO_PARTNER = -1


@kernel
def newton_step(
    working: RecordArray[Working],
    controls: RecordArray[Control],
    orders: int,
    bills: float,
    z: Floats,
    gradient: Floats,
    hessian: Floats,
) -> None:
    """Set `working.step` to the minimiser of the quadratic model, starting from where it is."""
    count = len(z)
    slope, move = np.empty(count), np.empty(count)
    factor, solved, movers = np.empty((count, count)), np.empty(count), np.empty(count, np.int64)
    for _ in range(10 * count + 20):
        _pair_up(working, orders)
        _model_slope(slope, working, controls, gradient, hessian)
        _solve_free(move, working, slope, hessian, factor, solved, movers)
        if _advance(working, controls, orders, bills, z, move):
            _model_slope(slope, working, controls, gradient, hessian)
            if not _release(working, controls, orders, slope):
                return


@inlined
def _pair_up(working: RecordArray[Working], orders: int) -> None:
    """Give each order in a block its partner: the block's last free order."""
    partner, in_block = _NO_PARTNER, False
    for index in range(len(working) - 1, -1, -1):
        control = working[index]
        if index < orders and control.exhausts_bills:
            partner, in_block = _NO_PARTNER, True
        if in_block and partner == _NO_PARTNER and control.is_free:
            partner = index
            for later in range(index + 1, orders):
                if working[later - 1].exhausts_bills:
                    break
                working[later].partner = partner
        control.partner = partner


@inlined
def _model_slope(
    slope: Floats,
    working: RecordArray[Working],
    controls: RecordArray[Control],
    gradient: Floats,
    hessian: Floats,
) -> None:
    for row in range(len(slope)):
        total = gradient[row] + controls[row].spread * working[row].sign
        for column in range(len(slope)):
            total += hessian[row, column] * working[column].step
        slope[row] = total


@inlined
def _solve_free(
    move: Floats,
    working: RecordArray[Working],
    slope: Floats,
    hessian: Floats,
    factor: Floats,
    solved: Floats,
    movers: Integers,
) -> None:
    """The move of the free controls that zeroes their slopes, by Cholesky's method."""
    count = 0
    for index in range(len(move)):
        move[index] = 0.0
        if working[index].is_free and working[index].partner != index:
            movers[count] = index
            count += 1
    for row in range(count):
        own, partner = movers[row], working[movers[row]].partner
        total = -slope[own] if partner == _NO_PARTNER else slope[partner] - slope[own]
        for column in range(row + 1):
            other, offset = movers[column], working[movers[column]].partner
            whole = hessian[own, other] - (hessian[own, offset] if offset >= 0 else 0.0)
            if partner >= 0:
                whole -= hessian[partner, other] - (
                    hessian[partner, offset] if offset >= 0 else 0.0
                )
            entry = whole
            for inner in range(column):
                entry -= factor[row, inner] * factor[column, inner]
            if column < row:
                factor[row, column] = entry / factor[column, column]
                total -= factor[row, column] * solved[column]
            else:
                factor[row, row] = math.sqrt(max(entry, 1e-15 * hessian[own, own]))
        solved[row] = total / factor[row, row]
    for row in range(count - 1, -1, -1):
        for later in range(row + 1, count):
            solved[row] -= factor[later, row] * solved[later]
        solved[row] /= factor[row, row]
        move[movers[row]] = solved[row]
        if working[movers[row]].partner >= 0:
            move[working[movers[row]].partner] -= solved[row]


@inlined
def _advance(
    working: RecordArray[Working],
    controls: RecordArray[Control],
    orders: int,
    bills: float,
    z: Floats,
    move: Floats,
) -> bool:
    """Go as far along the move as the constraints allow. Return whether that was all the way."""
    reach, blocker, by_bills = 1.0, -1, False
    held, bought = bills, 0.0
    for index in range(len(z)):
        control, value = working[index], z[index] + working[index].step
        if move[index] != 0:
            edge = _edge(control.sign, move[index], controls[index].bound)
            room = max((edge - value) / move[index], 0.0)
            if room < reach:
                reach, blocker, by_bills = room, index, False
        if index < orders:
            held += value
            bought = (
                0.0 if control.exhausts_bills or control.partner == index else bought + move[index]
            )
            sells = move[index] < 0 or value < 0
            if sells and bought < 0 and max(held, 0.0) < -bought * reach:
                reach, blocker, by_bills = max(held, 0.0) / -bought, index, True
    for index in range(len(z)):
        working[index].step += reach * move[index]
    if by_bills:
        working[blocker].exhausts_bills = True
    elif blocker >= 0:
        control = working[blocker]
        edge = _edge(control.sign, move[blocker], controls[blocker].bound)
        control.is_free, control.sign, control.step = False, np.sign(edge), edge - z[blocker]
    return blocker < 0


@kernel
def _edge(sign: int, move: float, bound: float) -> float:
    return math.copysign(bound, move) if sign * move >= 0 else 0.0


@inlined
def _release(
    working: RecordArray[Working], controls: RecordArray[Control], orders: int, slope: Floats
) -> bool:
    """Drop the constraint that costs the most, and return whether any cost anything."""
    worst, chosen, from_bills, later_scarcity = 1e-10, -1, False, 0.0
    for index in range(len(slope) - 1, -1, -1):
        control, terms = working[index], controls[index]
        control.scarcity = slope[control.partner] if control.partner >= 0 else 0.0
        net, unit = slope[index] - control.scarcity, terms.curvature * terms.scale
        if index < orders and control.exhausts_bills:
            if (later_scarcity - control.scarcity) / unit > worst:
                worst, chosen, from_bills = (later_scarcity - control.scarcity) / unit, index, True
            later_scarcity = control.scarcity
        if not control.is_free and terms.bound > 0:
            pull = net * control.sign if control.sign else abs(net) - terms.spread
            if (pull - 1e-15 * abs(slope[index])) / unit > worst:
                worst, chosen, from_bills = pull / unit, index, False
    if from_bills:
        working[chosen].exhausts_bills = False
    elif chosen >= 0:
        control = working[chosen]
        control.is_free = True
        if not control.sign and controls[chosen].spread > 0:
            control.sign = -np.sign(slope[chosen] - control.scarcity)
    return chosen >= 0
