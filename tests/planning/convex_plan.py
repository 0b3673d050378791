"""The plan's problem, stated for a generic conic solver.

The variables are in scaled units: buys, sells, and for each step two parts of the shortfall, the
fair deviation and the deviation. Without fees this is the planner's problem exactly.
"""

import clarabel
import numpy as np
from scipy import sparse

from twin.planning.window.problem import build_problem

BP = 1e-4


def problem_of(forecast, cash_lacking=()):
    parts = forecast.terms, forecast.state, forecast.cutoffs, forecast.settlements
    return build_problem(*parts, forecast.unsettled, forecast.steps, np.array(cash_lacking, float))


def plan_cost(problem, z):
    """The cost of any controls, step by step in plain Python."""
    stages, controls = problem.stages, problem.controls
    cost = controls["price"] @ z + controls["spread"] @ abs(z) + controls["curvature"] @ z**2 / 2
    deviation = problem.deviation
    shortfalls, pushes = stages["gap"] + problem.landed @ z, stages["push"] + problem.fee_push @ z
    for stage, shortfall, push in zip(stages, shortfalls, pushes, strict=True):
        worst = np.clip(shortfall + stage["sweep"] / 2, 0, stage["sweep"])
        lacking = worst**2 / (2 * stage["sweep"]) + max(shortfall - stage["sweep"] / 2, 0)
        fair = lacking * stage["per_supply"] + push
        deviation = stage["kept"] * deviation + (1 - stage["kept"]) * fair
        cost += stage["weight"] * deviation**2
    return float(cost)


def conic_form(problem, unit=BP):
    """Clarabel's arguments. Deviations are counted in `unit`."""
    stages, controls = problem.stages, problem.controls
    n, k, scale = problem.orders, len(stages), controls["scale"][0]
    buy, sell = np.arange(n), n + np.arange(n)
    bent, straight, curve, dev = (2 * n + k * block + np.arange(k) for block in range(4))
    size, eye = 2 * n + 4 * k, np.eye(2 * n + 4 * k)
    money = stages["weight"].max() * unit**2 + 1e-4 * scale
    per_dollar = stages["per_supply"] / unit
    sweep, taken = stages["sweep"] * per_dollar, 1 - stages["kept"]

    quadratic, linear = np.zeros(size), np.zeros(size)
    quadratic[buy] = quadratic[sell] = controls["curvature"] * scale**2
    quadratic[dev] = 2 * stages["weight"] * unit**2
    linear[buy] = (controls["spread"] + controls["price"]) * scale
    linear[sell] = (controls["spread"] - controls["price"]) * scale

    dynamics = eye[dev] - taken[:, None] * (eye[curve] + eye[straight])
    dynamics[1:] -= stages["kept"][1:, None] * eye[dev[:-1]]
    forcing = taken * stages["push"] / unit
    forcing[0] += stages["kept"][0] * problem.deviation / unit

    net = eye[buy] - eye[sell]
    covered = (per_dollar[:, None] * problem.landed * scale) @ net - sweep[:, None] * eye[bent]
    limits = [
        (covered - eye[straight], -stages["gap"] * per_dollar - sweep / 2),
        (-eye[[*buy, *sell, *straight]], np.zeros(2 * n + k)),
        (eye[[*buy, *sell]], np.full(2 * n, controls["bound"][0] / scale)),
        (-np.cumsum(net, axis=0), np.full(n, problem.bills / scale)),
    ]
    # curve ≥ sweep·bent²/2, as a second-order cone for each step
    cones = np.stack([eye[curve], eye[curve], np.sqrt(2 * sweep)[:, None] * eye[bent]], axis=1)
    matrix = np.vstack([dynamics, *(rows for rows, _ in limits), -cones.reshape(-1, size)])
    bounds = np.concatenate([forcing, *(b for _, b in limits), np.tile([1.0, -1.0, 0.0], k)])
    kinds = [clarabel.ZeroConeT(k), clarabel.NonnegativeConeT(sum(len(b) for _, b in limits))]
    kinds += [clarabel.SecondOrderConeT(3)] * k
    hessian = sparse.csc_matrix(np.diag(quadratic / money))
    return hessian, linear / money, sparse.csc_matrix(matrix), bounds, kinds


def solve_conic(problem, form):
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(*form, settings).solve()
    x, n = np.array(solution.x), problem.orders
    return (x[:n] - x[n : 2 * n]) * problem.controls["scale"][0], str(solution.status)


def clarabel_orders(problem):
    """The cheapest feasible plan that Clarabel finds, at any of three scalings."""
    plans = []
    for unit in (BP, 100 * BP, 1.0):
        orders, status = solve_conic(problem, conic_form(problem, unit))
        if "Solved" in status:
            plans.append(feasible(problem, orders))
    return min(plans, key=lambda orders: plan_cost(problem, orders))


def feasible(problem, orders):
    """An interior-point answer is a hair outside its constraints."""
    bound, held, cut = problem.controls["bound"][0], problem.bills, []
    for order in orders:
        cut.append(max(np.clip(order, -bound, bound), -held))
        held += cut[-1]
    return np.array(cut)
