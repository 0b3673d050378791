"""The penalty that keeps a weekly profile of 168 weights as simple as the events allow.

It is a Gaussian prior on the logarithms of the hourly rates, with their level left free. Its
covariance is a sum of patterns, such as "hours are alike if they share a time of day", and the
events choose how strong each pattern is.
"""

from functools import cache

import numpy as np
from scipy.optimize import minimize

from twin.config.units import HOURS_PER_WEEK
from twin.model.compiled import Floats

FIRST_STRENGTHS = np.array([1.0, 1.0, 0.3, 0.3, 0.03, 0.03])
_STRENGTH_BOUNDS = (np.log(1e-4), np.log(10))
_LEVEL_VARIANCE = 100


def roughness_penalty(strengths: Floats) -> Floats:
    """The matrix P of the penalty ½·xᵀPx."""
    precision = np.linalg.inv(np.tensordot(strengths, _patterns(), 1))
    level = precision.sum(axis=1)
    return np.asarray(precision - np.outer(level, level) / level.sum())


def choose_strengths(log_rates: Floats, variances: Floats) -> Floats:
    """The strengths under which each hour's own noisy estimate of its rate is likeliest."""
    patterns, noise = _patterns(), np.diag(variances) + _LEVEL_VARIANCE
    centred = log_rates - np.average(log_rates, weights=1 / variances)

    def loss(log_strengths: Floats) -> tuple[float, Floats]:
        strengths = np.exp(log_strengths)
        covariance = noise + np.einsum("k,kij", strengths, patterns)
        inverse = np.linalg.inv(covariance)
        pull = inverse @ centred
        slopes = np.einsum("kij,ij", patterns, inverse - np.outer(pull, pull))
        return float(centred @ pull + np.linalg.slogdet(covariance)[1]), strengths * slopes

    bounds = [_STRENGTH_BOUNDS] * len(patterns)
    start = np.log(FIRST_STRENGTHS)
    return np.exp(minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-5).x)


@cache
def _patterns() -> Floats:
    hour = np.arange(HOURS_PER_WEEK)
    apart, day = hour[:, None] - hour, hour // 24
    same_kind_of_day = np.equal.outer(day >= 5, day >= 5)
    near_time_of_day = np.exp(-0.5 * (24 / np.pi * np.sin(np.pi * apart / 24) / 2.5) ** 2)
    patterns = (
        near_time_of_day,
        same_kind_of_day,
        same_kind_of_day * near_time_of_day,
        same_kind_of_day & (apart % 24 == 0),
        np.equal.outer(day, day),
        apart == 0,
    )
    return np.array(patterns, np.float64)
