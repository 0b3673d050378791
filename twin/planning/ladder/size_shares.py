"""A coin's own sizes of mints and redemptions, each as a share of the supply of its day.

They come from the scenario's law of sizes, and from the flows of the past year. The buffer of
deposits is a quantile of sums of them.
"""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from twin.base.units import HOURS_PER_YEAR
from twin.config.sections import Flows
from twin.control.issuer import Issuer
from twin.control.observation import Observation
from twin.model.flow_law import relative_sizes
from twin.runtime.compiled import Floats, kernel

_MOST_FLOWS = 2000  # a busy coin's past is read only so far back
_LAW_POINTS = 500
_TINY = 0.25  # of today's supply: in a coin so young, one flow can be many times the whole


class SizeShares:
    """One side's sizes as shares of the supply, and how many flows each stands for.

    `recent_supply` is the supply in the days that the filter remembers, whose sizes are in dollars.
    """

    def __init__(self, shares: Floats, counts: Floats, recent_supply: float = 1.0) -> None:
        self.shares, self.counts, self.recent_supply = shares, counts, recent_supply
        self.flows, self.mean, self.mean_square, self.largest = _moments(shares, counts)


def size_shares(obs: Observation) -> tuple[SizeShares, SizeShares]:
    """The sizes of redemptions and of mints, from the scenario's law and the recent flows."""
    hourly = max(obs.redemption_baseline + obs.mint_baseline, 1e-9)
    past = obs.history.flows(hours := min(HOURS_PER_YEAR, _MOST_FLOWS / hourly))
    issuer, sides = obs.issuer, []
    for law, is_redemption in ((issuer.redemptions, True), (issuer.mints, False)):
        times, supplies, seen = _seen(*past, is_redemption, float(obs.supply))
        pace = law.baseline / (1 - law.branching) or max(len(seen), 1) / hours
        recent = _recent_supply(times - obs.time, supplies, pace / issuer.memory_events, obs.supply)
        multiples, counts = _stated(issuer, is_redemption)
        supply = issuer.starting_supply if law.sizes_follow_supply else obs.supply
        shares = np.minimum(np.concatenate([multiples * (law.mean_size / supply), seen]), 1.0)
        sides.append(SizeShares(shares, np.concatenate([counts, np.ones(len(seen))]), recent))
    return sides[0], sides[1]


@kernel
def _seen(
    time: Floats,
    is_redemption: NDArray[np.bool_],
    amount: Floats,
    requested: Floats,
    side: bool,
    supply: float,
) -> tuple[Floats, Floats, Floats]:
    """One side's past flows, the latest first: their times, the supply before each, and the shares.

    A day's total that was spread into equal hours is joined up again, as one share. Mints that were
    refused are left out.
    """
    times, supplies, shares = np.empty(len(time)), np.empty(len(time)), np.zeros(len(time))
    before, later, count, wholes = supply, -1, 0, 0
    for row in range(len(time) - 1, -1, -1):
        before += amount[row] if is_redemption[row] else -amount[row]
        is_refused = not is_redemption[row] and amount[row] < requested[row]
        if is_redemption[row] != side or is_refused or before < _TINY * supply:
            continue
        is_piece = (
            later >= 0
            and abs(time[later] - time[row] - 1) < 1e-6
            and abs(amount[later] - amount[row]) < 0.015
            and time[later] // 24 == time[row] // 24
        )
        wholes += 0 if is_piece else 1
        shares[wholes - 1] += amount[row] / max(before, 1.0)
        times[count], supplies[count] = time[row], before
        later, count = row, count + 1
    return times[:count], supplies[:count], shares[:wholes]


@kernel
def _recent_supply(hours: Floats, supplies: Floats, fading: float, today: float) -> float:
    """The mean of the supplies at these (negative) hours from now, as the filter weighs them.

    Today's supply counts as one more flow, for a side that has been silent.
    """
    total, weights = today, 1.0
    for row in range(len(hours)):
        weight = math.exp(hours[row] * fading)
        total, weights = total + weight * supplies[row], weights + weight
    return total / weights


@kernel
def _moments(shares: Floats, counts: Floats) -> tuple[float, float, float, float]:
    """The number of flows, their mean share and mean square, and the largest. With none, zeros."""
    flows = total = squares = largest = 0.0
    for row in range(len(shares)):
        flows += counts[row]
        total += counts[row] * shares[row]
        squares += counts[row] * shares[row] ** 2
        largest = max(largest, shares[row])
    return (flows, total / flows, squares / flows, largest) if flows else (0.0, 0.0, 0.0, 0.0)


@lru_cache(maxsize=8)
def _stated(issuer: Issuer, is_redemption: bool) -> tuple[Floats, Floats]:
    """The law's sizes as multiples of their mean, and how many flows each stands for.

    With no baseline, no law has been stated.
    """
    law = issuer.redemptions if is_redemption else issuer.mints
    multiples = _multiples(law) if law.baseline else np.empty(0)
    count = len(multiples)
    return multiples, np.full(count, min(1.0, _MOST_FLOWS / max(count, 1)))


def _multiples(law: Flows) -> Floats:
    if law.sizes == "observed":
        return relative_sizes(law)
    levels = (np.arange(_LAW_POINTS) + 0.5) / _LAW_POINTS
    points: Floats = -np.log1p(-levels)
    if law.sizes == "lognormal":
        points = np.exp(law.size_sigma * np.array([*map(NormalDist().inv_cdf, levels.tolist())]))
    return points / float(points.mean())
