"""The law of redemptions less mints over a wait, and its quantiles.

It is worked out whole, by a Fourier transform on a grid of amounts, since a day that one large
holder can decide is nothing like a normal one.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.units import added
from twin.planning.ladder.size_shares import SizeShares
from twin.runtime.compiled import Floats, kernel

_GRID = 1024
_Transforms = NDArray[np.complex128]


class ComingFlows(NamedTuple):
    """One side's flows to come: their mean number, its variance over that mean, and their sizes."""

    number: float
    dispersion: float
    sizes: SizeShares

    @property
    def mean(self) -> float:
        return self.number * self.sizes.mean


class Quantiles(NamedTuple):
    """One quantile of the net outflow, as a share of the supply, over two parts of the wait."""

    whole_wait: float
    first_quarter: float


def net_quantiles(redemptions: ComingFlows, mints: ComingFlows, quantile: float) -> Quantiles:
    """That quantile of redemptions less mints."""
    if not redemptions.number:
        return Quantiles(0.0, 0.0)
    sides = [redemptions, mints] if mints.number else [redemptions]
    variance = added([it.number * it.dispersion * it.sizes.mean_square for it in sides])
    reach = 8 * math.sqrt(variance) + 2 * max(it.sizes.largest for it in sides)
    step = 2.0 ** math.ceil(math.log2(2 * reach / _GRID))
    one_flow = np.zeros((len(sides), _GRID))
    for row, (*_, sizes) in enumerate(sides):
        _put_on_grid(sizes.shares, sizes.counts, sizes.flows, -step if row else step, one_flow[row])
    counts = np.array([(it.number, it.dispersion) for it in sides])
    whole, quarter = np.fft.irfft(_transforms_of_total(np.fft.rfft(one_flow), counts), _GRID)
    mean = (redemptions.mean - mints.mean) / step
    return Quantiles(
        step * _quantile(whole, round(mean), quantile),
        step * _quantile(quarter, round(mean / 4), quantile),
    )


@kernel
def _put_on_grid(
    shares: Floats, counts: Floats, flows: float, step: float, chances: Floats
) -> None:
    """Fill in the law of one flow. Each size is shared between two points, which keeps its mean."""
    for row in range(len(shares)):
        place, chance = shares[row] / step, counts[row] / flows
        under = math.floor(place)
        chances[under % _GRID] += chance * (under + 1 - place)
        chances[(under + 1) % _GRID] += chance * (place - under)


@kernel
def _transforms_of_total(one_flow: _Transforms, counts: Floats) -> _Transforms:
    """The Fourier transforms of the net outflow over the whole wait and over its first quarter.

    Each side has a row of `one_flow`, the transform of one flow, and of `counts`, the mean number
    of flows and its dispersion. That number is negative binomial, or Poisson if nothing clusters.
    """
    totals = np.empty((2, one_flow.shape[1]), np.complex128)
    for wave in range(one_flow.shape[1]):
        logarithm = 0j
        for side in range(len(counts)):
            each, excess = 1 - one_flow[side, wave], counts[side, 1] - 1
            if excess >= 1e-6:
                real, imaginary = 1 + excess * each.real, excess * each.imag
                size, angle = math.log(real**2 + imaginary**2) / 2, math.atan(imaginary / real)
                each = complex(size / excess, angle / excess)
            logarithm -= counts[side, 0] * each
        quarter = cmath.exp(logarithm * 0.25)
        half = quarter * quarter
        totals[0, wave], totals[1, wave] = half * half, quarter
    return totals


@kernel
def _quantile(chances: Floats, mean: int, quantile: float) -> float:
    """A quantile of a law on the grid, in steps. The grid is a ring, cut opposite the mean."""
    lowest, below, most_below = mean - _GRID // 2, 0.0, 0.0
    for point in range(_GRID):
        below += chances[(lowest + point) % _GRID]
        if below > quantile:
            between = (quantile - most_below) / (below - most_below)
            return lowest + max(point - 1 + between, 0.0) + 0.5
        most_below = max(most_below, below)  # rounding can leave a chance below zero
    return lowest + _GRID - 0.5
