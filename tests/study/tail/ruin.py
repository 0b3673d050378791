"""The exact chance of running out of cash, with Poisson flows of exponential size and no trades.

Cash is then a Lévy process, and the Laplace transform of its time of ruin has a closed form:
E exp(−q·T) = (1 − r)·exp(−r·cash), with cash in mean sizes and r the root in (0, 1) of

    redemptions·r/(1 − r) − mints·r/(1 + r) = q.

It is inverted here along a vertical line, by the trapezoid rule with Euler's summation.
"""

import numpy as np
from scipy import stats

SIZE = 1e6


def settings(cash, redemptions, mints, days):
    """Cash is counted in mean sizes, and the two rates are an hour."""
    keys = {"days": days, "trading.max_order": 0, "peg.feedback": 0}
    keys |= {"reserve.supply": 1e10, "reserve.cash_share": cash * SIZE / 1e10}
    for side, rate in (("redemptions", redemptions), ("mints", mints)):
        keys |= {f"{side}.baseline": rate, f"{side}.branching": 0, f"{side}.mean_size": SIZE}
    return keys


def chance(cash, redemptions, mints, days):
    hours, damping, terms = 24 * days, 30, np.arange(200)
    q = (damping + 2j * np.pi * terms) / (2 * hours)
    a, b = redemptions + mints + q, redemptions - mints
    root = -b / (2 * a) + np.sqrt((b / (2 * a)) ** 2 + q / a)
    series = (-1.0) ** terms * ((1 - root) * np.exp(-root * cash) / q).real
    series[0] /= 2
    sums = np.exp(damping / 2) / hours * series.cumsum()
    return float(sums[-21:] @ stats.binom.pmf(np.arange(21), 20, 0.5))
