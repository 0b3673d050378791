"""How much to keep at the banks for the redemptions that may come before more cash can.

It is a quantile of the net outflow. The filter says how many flows to expect, and the coin's own
sizes how large each may be. The law of their sum is worked out whole, by a Fourier transform, since
a day that one large holder can decide is nothing like a normal one.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.units import HOURS_PER_WEEK, added
from twin.control.issuer import Issuer
from twin.control.observation import Observation
from twin.model.flow_law import hourly_profile, mean_weight
from twin.model.moments import flow_variance, mean_excitation
from twin.planning.ladder.size_shares import SizeShares, size_shares
from twin.runtime.compiled import Floats

ENOUGH_REDEMPTIONS = 30
INDUSTRYS_SHARE = 0.095
"""USDP's and PYUSD's largest redemption in a year was 5% to 14% of the supply: the middle."""
_GRID = 1024
_PARTS = np.array([[1.0], [0.25]])  # of the wait: mints late in it pay no redemption early in it


class DepositBuffer(NamedTuple):
    """The cash to keep at the banks for the next `hours`.

    `redemptions` counts the sizes that it was judged from.
    """

    usd: float
    hours: float
    redemptions: int
    is_capped: bool = False

    @property
    def leans_on_industry(self) -> bool:
        """Whether there are so few redemptions to go on that the industry's figure is a floor."""
        return self.redemptions < ENOUGH_REDEMPTIONS


class ComingFlows(NamedTuple):
    """One side's flows to come: their mean number, its variance over that mean, and their sizes."""

    number: float
    dispersion: float
    sizes: SizeShares

    @property
    def mean(self) -> float:
        return self.number * _moment(self.sizes, 1) if self.number else 0.0


def deposit_buffer(obs: Observation, quantile: float, most_share: float) -> DepositBuffer:
    """Size the deposits to cover a quantile of the net outflow.

    The outflow is that until this hour of the next day with a cut-off. The buffer is at most
    `most_share` of the supply above the outflow that is expected. A larger surprise is a run, which
    overnight money pays in time.
    """
    later = (cutoff for cutoff in obs.cutoffs if cutoff // 24 > obs.cutoffs[0] // 24)
    hours = 24.0 * (next(later, obs.cutoffs[0] + 24) // 24 - obs.time // 24)
    if obs.supply <= 0:
        return DepositBuffer(0.0, hours, ENOUGH_REDEMPTIONS)
    out_sizes, in_sizes = size_shares(obs)
    redemptions = _arrivals(obs, out_sizes, hours, is_redemption=True)
    mints = _arrivals(obs, in_sizes, hours, is_redemption=False)
    count = round(out_sizes.counts.sum())
    least = INDUSTRYS_SHARE if count < ENOUGH_REDEMPTIONS else 0.0
    wanted = max(net_quantile(redemptions, mints, quantile), least)
    most = min(most_share + max(redemptions.mean - mints.mean, 0.0), 1.0)
    return DepositBuffer(min(wanted, most) * obs.supply, hours, count, wanted > most)


def net_outflows(
    obs: Observation, hours: Sequence[float], quantile: float
) -> list[tuple[float, float]]:
    """The mean and a plain quantile of the net outflow, in dollars, over each number of hours."""
    if obs.supply <= 0:
        return [(0.0, 0.0)] * len(hours)
    (out_sizes, in_sizes), outflows = size_shares(obs), []
    for span in hours:
        redemptions = _arrivals(obs, out_sizes, span, is_redemption=True)
        mints = _arrivals(obs, in_sizes, span, is_redemption=False)
        (bad,) = _quantiles(redemptions, mints, quantile, _PARTS[:1])
        mean = redemptions.mean - mints.mean
        outflows.append((min(mean, 1.0) * obs.supply, min(bad, 1.0) * obs.supply))
    return outflows


def net_quantile(redemptions: ComingFlows, mints: ComingFlows, quantile: float) -> float:
    """A quantile of redemptions less mints, as a share of the supply.

    It is the larger of that over the whole wait and that over its first quarter.
    """
    return max(0.0, *_quantiles(redemptions, mints, quantile, _PARTS))


def _quantiles(
    redemptions: ComingFlows, mints: ComingFlows, quantile: float, parts: Floats
) -> Iterator[float]:
    """That quantile over each of these parts of the wait."""
    if not redemptions.number:
        yield from [0.0] * len(parts)
        return
    sides = [(sign, side) for sign, side in ((1, redemptions), (-1, mints)) if side.number]
    means = (redemptions.mean - mints.mean) * parts
    variance = added(side.number * side.dispersion * _moment(side.sizes, 2) for _, side in sides)
    reach = 8 * math.sqrt(variance) + 2 * max(side.sizes.shares.max() for _, side in sides)
    step = 2.0 ** math.ceil(math.log2(2 * reach / _GRID))
    logs = sum(_log_transform(side, sign, step) for sign, side in sides)
    chances = np.fft.irfft(np.exp(logs * parts), _GRID)
    for row, mean in zip(chances, np.ravel(means), strict=True):
        # The grid is a ring, so it is cut far from the mean.
        lowest = round(mean / step) - _GRID // 2
        below = np.maximum.accumulate(np.cumsum(np.roll(row, -lowest)))
        place = float(np.interp(quantile, below, np.arange(_GRID)))
        yield (lowest + place + 0.5) * step


def _log_transform(side: ComingFlows, sign: int, step: float) -> NDArray[np.complex128]:
    """The logarithm of the Fourier transform of one side's total.

    The number of flows is negative binomial, or Poisson if nothing clusters.
    """
    places, counts = sign * side.sizes.shares / step, side.sizes.counts / side.sizes.counts.sum()
    under = np.floor(places).astype(np.int64)
    # Each size is shared between the two points beside it, which keeps the mean.
    one = np.bincount(under % _GRID, counts * (under + 1 - places), _GRID)
    one += np.bincount((under + 1) % _GRID, counts * (places - under), _GRID)
    lacking, excess = 1 - np.fft.rfft(one), side.dispersion - 1
    each = lacking if excess < 1e-6 else np.log(1 + excess * lacking) / excess
    return np.asarray(-side.number * each, np.complex128)


def _arrivals(
    obs: Observation, sizes: SizeShares, hours: float, *, is_redemption: bool
) -> ComingFlows:
    """Forecast one side's flows over the next `hours`.

    The filter gives the dollars to expect, and the sizes how many flows that makes.
    """
    law, intensity, baseline, size = (
        (
            obs.issuer.redemptions,
            obs.redemption_intensity,
            obs.redemption_baseline,
            obs.redemption_size,
        )
        if is_redemption
        else (obs.issuer.mints, obs.mint_intensity, obs.mint_baseline, obs.mint_size)
    )
    if not sizes.shares.any():
        return ComingFlows(0.0, 1.0, sizes)
    profile = _profile(obs.issuer, is_redemption)
    usual = baseline * mean_weight(profile, obs.time, obs.time + hours)
    excitation = max(intensity - baseline * profile.item(int(obs.time) % HOURS_PER_WEEK), 0.0)
    jump = law.branching * law.decay
    panic = obs.issuer.feedback * obs.deviation**2 if is_redemption else 0.0
    _, caused = mean_excitation(
        excitation, law.decay - jump, jump * usual, panic, 2 * obs.issuer.relaxation, hours
    )
    share = (usual * hours + caused) * size / sizes.recent_supply
    dispersion = flow_variance(1.0, law.branching, law.decay, 1.0, 0.0, hours) / hours
    return ComingFlows(share / _moment(sizes, 1), max(dispersion, 1.0), sizes)


def _moment(sizes: SizeShares, power: int) -> float:
    return float((sizes.counts * sizes.shares**power).sum() / sizes.counts.sum())


@lru_cache(maxsize=8)
def _profile(issuer: Issuer, is_redemption: bool) -> Floats:
    return hourly_profile(
        issuer.redemptions if is_redemption else issuer.mints, issuer.start.date()
    )
