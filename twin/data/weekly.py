"""The penalty that keeps a weekly profile of 168 weights smooth where events are few."""

import numpy as np

from twin.config.units import HOURS_PER_WEEK
from twin.model.compiled import Floats


def roughness_penalty() -> Floats:
    """The matrix P of the penalty ½·xᵀPx on the logarithms x of the hourly rates.

    It is a Gaussian prior under which hours are alike if they share a time of day, a day or a
    weekend, or are close. It leaves the level free, and many events outweigh it.
    """
    hour = np.arange(HOURS_PER_WEEK, dtype=np.float64)
    apart = hour[:, None] - hour
    day = hour // 24
    covariance: Floats = (
        _nearness(apart, period=24, hours=2.5)
        + 1.0 * np.equal.outer(day >= 5, day >= 5)
        + 0.1 * np.equal.outer(day, day)
        + 0.2 * _nearness(apart, period=HOURS_PER_WEEK, hours=4)
        + 0.05 * np.eye(HOURS_PER_WEEK)
    )
    precision = np.linalg.inv(covariance)
    level = precision.sum(axis=1)
    return np.asarray(precision - np.outer(level, level) / level.sum())


def _nearness(apart: Floats, period: int, hours: float) -> Floats:
    chord = period / np.pi * np.sin(np.pi * apart / period)
    return np.exp(-0.5 * (chord / hours) ** 2)
