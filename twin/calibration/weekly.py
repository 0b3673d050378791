"""The weekly profile: the week of flows that it gives, and the penalty that keeps it simple.

The penalty is a Gaussian prior on the logarithms of the 168 hourly rates, with their level left
free. Its covariance is a sum of patterns, such as "hours are alike if they share a time of day",
and the events choose how strong each pattern is.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from twin.base.units import HOURS_PER_WEEK
from twin.calibration.fits import Arrivals
from twin.runtime.compiled import Floats

FIRST_STRENGTHS = np.array([1.0, 1.0, 0.3, 0.3, 0.03, 0.03])
_STRENGTH_BOUNDS = (np.log(1e-4), np.log(10))
_LEVEL_VARIANCE = 100


def expected_week(fit: Arrivals) -> Floats:
    """The mean pace of all flows, caused ones too, in each hour, as a multiple of its mean."""
    profile = np.array(fit.weekly_profile or (1.0,) * HOURS_PER_WEEK)
    return np.fft.irfft(np.fft.rfft(profile) / _unprompted(fit)) * (1 - fit.branching)


def baseline_for(week: Floats, fit: Arrivals) -> Floats:
    """The hourly baseline under which `fit`'s clustering gives this week of flows."""
    return np.fft.irfft(np.fft.rfft(week) * _unprompted(fit))


def _unprompted(fit: Arrivals) -> NDArray[np.complex128]:
    """At each frequency of the week, the baseline over the flows that it leads to."""
    frequencies = 2 * np.pi * np.fft.rfftfreq(HOURS_PER_WEEK)
    return np.asarray(1 - fit.branching * fit.decay / (fit.decay + 1j * frequencies))


def roughness_penalty(strengths: Floats) -> Floats:
    """The matrix P of the penalty ½·xᵀPx on the log rates, at these strengths of the patterns."""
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
