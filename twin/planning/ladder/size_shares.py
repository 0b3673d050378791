"""A coin's own sizes of mints and redemptions, each as a share of the supply of its day.

They come from the scenario's law of sizes, and from the flows of the past year. The buffer of
deposits is a quantile of sums of them.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from twin.base.units import HOURS_PER_YEAR
from twin.config.sections import Flows
from twin.control.issuer import Issuer
from twin.control.observation import Observation
from twin.control.policy_history import PastFlows
from twin.model.flow_law import relative_sizes
from twin.runtime.compiled import Floats

_MOST_FLOWS = 2000  # a busy coin's past is read only so far back
_LAW_POINTS = 500
_TINY = 0.25  # of today's supply: in a coin so young, one flow can be many times the whole


class SizeShares(NamedTuple):
    """One side's sizes as shares of the supply, and how many flows each stands for."""

    shares: Floats
    counts: Floats
    recent_supply: float = 1.0
    """The supply in the days that the filter remembers, whose sizes are in dollars."""


def size_shares(obs: Observation) -> tuple[SizeShares, SizeShares]:
    """The sizes of redemptions and of mints, from the scenario's law and the recent flows."""
    hourly = max(obs.redemption_baseline + obs.mint_baseline, 1e-9)
    past = obs.history.flows(hours := min(HOURS_PER_YEAR, _MOST_FLOWS / hourly))
    taken_out = np.where(past.is_redemption, past.amount, -past.amount)
    supplies = obs.supply + np.cumsum(taken_out[::-1])[::-1]
    shares = past.amount / np.maximum(supplies, 1.0)
    is_refused = ~past.is_redemption & (past.amount < past.requested)
    counted = (supplies >= _TINY * obs.supply) & ~is_refused
    sides = []
    for is_redemption in (True, False):
        stated = _stated(obs.issuer, is_redemption)
        law = obs.issuer.redemptions if is_redemption else obs.issuer.mints
        supply = obs.issuer.starting_supply if law.sizes_follow_supply else obs.supply
        chosen = counted & (past.is_redemption == is_redemption)
        seen = _whole(past, shares, chosen)
        pace = law.baseline / (1 - law.branching) or max(len(seen), 1) / hours
        remembered = np.exp((past.time[chosen] - obs.time) * pace / obs.issuer.memory_events)
        # One flow's worth of today's supply, for a side that has been silent.
        recent = ((remembered * supplies[chosen]).sum() + obs.supply) / (remembered.sum() + 1)
        sides.append(
            SizeShares(
                np.minimum(np.concatenate([stated.shares * (law.mean_size / supply), seen]), 1.0),
                np.concatenate([stated.counts, np.ones(len(seen))]),
                float(recent),
            )
        )
    return sides[0], sides[1]


def _whole(past: PastFlows, shares: Floats, chosen: NDArray[np.bool_]) -> Floats:
    """The chosen flows' shares, with a day's total that was spread into hours joined up again."""
    times, amounts = past.time[chosen], past.amount[chosen]
    goes_on = (np.abs(np.diff(times) - 1) < 1e-6) & (np.abs(np.diff(amounts)) < 0.015)
    if not goes_on.any():
        return shares[chosen]
    goes_on &= np.diff(times // 24) == 0
    return np.add.reduceat(shares[chosen], np.flatnonzero(np.append(True, ~goes_on)))


@lru_cache(maxsize=8)
def _stated(issuer: Issuer, is_redemption: bool) -> SizeShares:
    """The law's sizes as multiples of their mean. With no baseline, no law has been stated."""
    law = issuer.redemptions if is_redemption else issuer.mints
    multiples = _multiples(law) if law.baseline else np.empty(0)
    count = len(multiples)
    return SizeShares(multiples, np.full(count, min(1.0, _MOST_FLOWS / max(count, 1))))


def _multiples(law: Flows) -> Floats:
    if law.sizes == "observed":
        return relative_sizes(law)
    levels = (np.arange(_LAW_POINTS) + 0.5) / _LAW_POINTS
    is_exponential = law.sizes == "exponential"
    points: Floats = (
        -np.log1p(-levels) if is_exponential else np.exp(law.size_sigma * ndtri(levels))
    )
    return points / float(points.mean())
