"""Means, intervals and bands over paths."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, stdtrit

from twin.study.results import Statistic

_QUANTILES = {"min": 0.0, "p5": 0.05, "p50": 0.5, "p95": 0.95, "max": 1.0}


def describe(values: NDArray[np.float64], *, is_frequency: bool = False) -> Statistic:
    """Summarise one figure over paths, skipping the NaN of any path that lacks it.

    The interval is Student's, or exact binomial for a frequency.
    """
    values = values[~np.isnan(values)]
    count = len(values)
    if not count:
        return Statistic(count=0, mean=None, sd=None, median=None, min=None, max=None, ci95=None)
    mean = math.fsum(values.tolist()) / count
    sd = float(values.std(ddof=1)) if count > 1 else None
    interval = None
    if is_frequency:
        interval = binomial_interval(round(values.sum()), count)
    elif sd is not None:
        half = float(stdtrit(count - 1, 0.975)) * sd / math.sqrt(count)
        interval = mean - half, mean + half
    return Statistic(
        count=count,
        mean=mean,
        sd=sd,
        median=float(np.median(values)),
        min=float(values.min()),
        max=float(values.max()),
        ci95=interval,
    )


def describe_frequency_difference(differences: NDArray[np.float64]) -> Statistic:
    """Summarise the paired differences of a yes-or-no outcome.

    Student's interval has no width when the pairs all agree. This one joins exact intervals for the
    shares of paths that go each way, at 97.5% each.
    """
    plain = describe(differences)
    if not plain.count:
        return plain
    more = binomial_interval(int((differences > 0).sum()), plain.count, tail=0.0125)
    fewer = binomial_interval(int((differences < 0).sum()), plain.count, tail=0.0125)
    return plain.model_copy(update={"ci95": (more[0] - fewer[1], more[1] - fewer[0])})


def binomial_interval(hits: int, trials: int, tail: float = 0.025) -> tuple[float, float]:
    """Return the exact (Clopper–Pearson) interval, with `tail` left on each side."""
    low = float(betaincinv(hits, trials - hits + 1, tail)) if hits else 0.0
    high = float(betaincinv(hits + 1, trials - hits, 1 - tail)) if hits < trials else 1.0
    return low, high


def quantile_bands(traces: NDArray[np.float32]) -> dict[str, list[float]]:
    """Return the quantiles over paths at each time. `traces` has a row for each path."""
    rows = np.quantile(traces, list(_QUANTILES.values()), axis=0).astype(float).round(2)
    return dict(zip(_QUANTILES, rows.tolist(), strict=True))
