"""The law of redemptions less mints over a wait, and its quantiles.

It is worked out whole, by a Fourier transform on a grid of amounts, since a day that one large
holder can decide is nothing like a normal one.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from twin.config.sections import Flows
from twin.model.flow_law import relative_sizes
from twin.model.moments import flow_variance
from twin.runtime.compiled import Floats

_GRID = 4096
_LAW_POINTS = 500


class ComingFlows(NamedTuple):
    """One side's flows to come: their mean number, its variance over that mean, and their sizes."""

    number: float
    dispersion: float
    sizes: Floats
    """Each is as likely as any other."""


def coming_flows(law: Flows, hours: float) -> ComingFlows:
    """The flows that a law gives in so many average hours."""
    levels = (np.arange(_LAW_POINTS) + 0.5) / _LAW_POINTS
    sizes: Floats = -np.log1p(-levels)
    if law.sizes == "observed":
        sizes = relative_sizes(law)
    elif law.sizes == "lognormal":
        sizes = np.exp(law.size_sigma * np.array([*map(NormalDist().inv_cdf, levels.tolist())]))
    dispersion = flow_variance(1.0, law.branching, law.decay, 1.0, 0.0, hours) / hours
    number = law.baseline / (1 - law.branching) * hours
    return ComingFlows(number, max(dispersion, 1.0), sizes * (law.mean_size / sizes.mean()))


def net_quantile(redemptions: ComingFlows, mints: ComingFlows, quantile: float) -> float:
    """That quantile of redemptions less mints."""
    sides = redemptions, mints
    variance = math.fsum(it.number * it.dispersion * np.mean(it.sizes**2) for it in sides)
    reach = 8 * math.sqrt(variance) + 2 * max(it.sizes.max() for it in sides if it.number)
    step = 2.0 ** math.ceil(math.log2(2 * reach / _GRID))
    transform = _transform(redemptions, step) * _transform(mints, -step)
    mean = redemptions.number * redemptions.sizes.mean() - mints.number * mints.sizes.mean()
    # The grid is a ring, which is cut opposite the mean.
    lowest = round(mean / step) - _GRID // 2
    below = np.roll(np.fft.irfft(transform, _GRID), -lowest).cumsum()
    return float(step * (lowest + np.argmax(below > quantile)))


def _transform(flows: ComingFlows, step: float) -> np.typing.NDArray[np.complex128]:
    """The Fourier transform of one side's total.

    Each size is shared between two points of the grid, which keeps its mean. The number of flows is
    negative binomial, or Poisson if nothing clusters.
    """
    places = flows.sizes / step
    under = np.floor(places).astype(np.int64)
    chances = np.bincount(under % _GRID, under + 1 - places, _GRID)
    chances += np.bincount((under + 1) % _GRID, places - under, _GRID)
    each, excess = 1 - np.fft.rfft(chances / len(places)), flows.dispersion - 1
    return np.exp(-flows.number * (np.log1p(excess * each) / excess if excess >= 1e-6 else each))
