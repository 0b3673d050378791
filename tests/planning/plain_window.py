"""A second window controller, from the model's equations and the default figures alone.

It shares no forecast, grid, cost or solver with the planner, so it can catch a problem that is
wrongly stated as well as one that is wrongly solved. It knows neither fees nor banking hours.
"""

import clarabel
import numpy as np
from scipy import integrate, sparse

from twin import Decision, Policy

STEP, STEPS, WINDOW, DRAIN_HOURS = 0.25, 288, 8, 8
RATE, DISCOUNT, RELAXATION = 0.054 / 8760, 0.08 / 8760, np.log(2) / 4
SPREAD, IMPACT, PEG_COST, LIMIT = 1e-4, 8e-13, 6.16e10, 1e9
MIDDLES = STEP * (np.arange(STEPS) + 0.5)
ORDER_UNIT, PEG_UNIT, COST_UNIT = 1e8, 1e-3, 1e5


def mean_flows(obs):
    """The net outflow's rate and its running total, in the middle of each step."""

    def slopes(hour, state):
        redemptions, mints, _ = state
        deviation = obs.deviation * np.exp(-RELAXATION * hour)
        return (
            2.0 * (obs.redemption_baseline - redemptions) + 0.8 * redemptions + 2000 * deviation**2,
            1.5 * (obs.mint_baseline - mints) + 0.6 * mints,
            obs.redemption_size * redemptions - obs.mint_size * mints,
        )

    start = obs.redemption_intensity, obs.mint_intensity, 0.0
    path = integrate.odeint(slopes, start, [0, *MIDDLES], tfirst=True)[1:]
    return obs.redemption_size * path[:, 0] - obs.mint_size * path[:, 1], path[:, 2]


class PlainWindow(Policy):
    def decide(self, obs):
        rate, outflow = mean_flows(obs)
        supply = np.maximum(obs.supply - outflow, 0)
        divisor = np.maximum(supply, max(0.1 * obs.supply, 5e8)) * PEG_UNIT
        shortfall = np.minimum(DRAIN_HOURS * np.maximum(rate, 0), supply) - obs.cash + outflow
        lands = obs.cutoffs[0] - obs.time + WINDOW * np.arange(9)
        worth = np.exp(-DISCOUNT * lands) * ORDER_UNIT / COST_UNIT
        interest = RATE * np.expm1((RATE - DISCOUNT) * (STEP * STEPS - lands)) / (RATE - DISCOUNT)

        # The variables: purchases, sales, and each step's fair deviation and deviation.
        impact = worth * IMPACT * ORDER_UNIT / WINDOW
        peg = 2 * PEG_COST * STEP * np.exp(-DISCOUNT * MIDDLES) * PEG_UNIT**2 / COST_UNIT
        nothing = np.zeros(STEPS)
        quadratic = sparse.diags(np.r_[impact, impact, nothing, peg], format="csc")
        linear = np.r_[worth * (SPREAD - interest), worth * (SPREAD + interest), nothing, nothing]

        kept, steps, orders = np.exp(-RELAXATION * STEP), sparse.eye(STEPS), np.eye(18)
        net = orders[:9] - orders[9:]
        spent = (MIDDLES[:, None] > lands) @ net * ORDER_UNIT / divisor[:, None]
        relaxing = steps - kept * sparse.eye(STEPS, k=-1)
        rows, bounds = zip(
            (
                [None, (kept - 1) * steps, relaxing],
                np.eye(STEPS)[0] * kept * obs.deviation / PEG_UNIT,
            ),
            ([spent, -steps, None], -shortfall / divisor),
            ([None, -steps, None], nothing),
            ([-orders, None, None], np.zeros(18)),
            ([orders, None, None], np.full(18, LIMIT / ORDER_UNIT)),
            ([-np.cumsum(net, axis=0), None, None], np.full(9, obs.bills / ORDER_UNIT)),
            strict=True,
        )
        matrix, settings = sparse.bmat(rows, format="csc"), clarabel.DefaultSettings()
        settings.verbose = False
        cones = [clarabel.ZeroConeT(STEPS), clarabel.NonnegativeConeT(matrix.shape[0] - STEPS)]
        problem = quadratic, linear, matrix, np.concatenate(bounds), cones
        solution = clarabel.DefaultSolver(*problem, settings).solve()
        assert "Solved" in str(solution.status)
        return Decision(ORDER_UNIT * (solution.x[0] - solution.x[9]), reason="The plain plan.")
