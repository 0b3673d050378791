"""One repeat of adaptive multilevel splitting.

A repeat holds a fixed number of paths. In each round, the third with the lowest top score are
dropped. Each is replaced by a copy of a survivor, which branches where that first scored higher,
and the repeat's weight shrinks by the share that survived. The weight times the share of paths that
meet the event is then an unbiased estimate, for any score and after any round (Bréhier, Gazeau,
Goudenège, Lelièvre and Rousset, 2016). It needs all paths that tie at the level to go together.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from twin.ledger.rows import Rows
from twin.model.streams import Branches

_LEAST_WEIGHT = 1e-8
_DROPPED = 1 / 3
_ROUNDS_PER_LOG = -1 / math.log(1 - _DROPPED)
RUNS_PER_PLACE = 2 - math.log(_LEAST_WEIGHT) * _ROUNDS_PER_LOG * _DROPPED
"""The most runs that a repeat can need, for each path that it holds."""
IDEAL_VARIANCE = _ROUNDS_PER_LOG * _DROPPED / (1 - _DROPPED)
"""Under a perfect score, an estimate's relative variance is this times −log(chance) / paths."""

RISE = np.dtype([("checkpoint", "i8"), ("score", "f8"), ("cash", "f4"), ("lumps", "f8")])
"""`lumps` is the mean number of decisive redemptions from this rise until the next."""


class Lineage(NamedTuple):
    """A path's number and its branches. With the seed, they fix all its random draws."""

    path: int
    branches: Branches = ()


class Climb(NamedTuple):
    """A path, with each checkpoint at which it outdid its score so far.

    A path that meets the event scores infinity at the end of the run.
    """

    lineage: Lineage
    rises: Rows

    @property
    def top(self) -> float:
        """The path's highest score."""
        return float(self.rises["score"][-1])

    def above(self, level: float) -> "Climb":
        """Return the climb from where it first scored above `level`."""
        first = self.rises["score"].searchsorted(level, side="right")
        return Climb(self.lineage, self.rises[first:])


class Round(NamedTuple):
    """One round of a repeat: its `level`, and as `weight` the estimated chance of passing it.

    `lumps` is the mean number of decisive redemptions that its paths met on their way there from
    the level before, and `lump_chance` what those add to the event's chance.
    """

    level: float
    weight: float
    lumps: float
    lump_chance: float


class Repeat:
    """One independent estimate by splitting: a fixed number of paths, and the rounds so far."""

    def __init__(self, climbs: Sequence[Climb], rng: np.random.Generator, lumps: float) -> None:
        """Start from ordinary paths.

        `lumps` is a path's mean number of decisive redemptions outside the stretch with
        checkpoints.
        """
        self.climbs, self.size, self._rng = list(climbs), len(climbs), rng
        self.rounds = [Round(-math.inf, 1.0, lumps * self.size, lumps)]

    @property
    def estimate(self) -> float:
        met = sum(1 for climb in self.climbs if climb.top == math.inf)
        return self.rounds[-1].weight * met / self.size

    def chance_above(self, level: float) -> float:
        """Estimate the chance of a top score above `level`.

        It errs upward between the repeat's own levels, and is 0 past where the repeat gave up.
        """
        last = self.rounds[bisect_right(self.rounds, level, key=attrgetter("level")) - 1]
        return last.weight if last.weight >= _LEAST_WEIGHT else 0.0

    def drop_lowest(self) -> list[Climb]:
        """Begin a round. It returns the survivors to copy, each from its branching point on.

        The caller adds the copies to `climbs`. With none to make, the repeat is over.
        """
        weight = self.rounds[-1].weight
        if weight < _LEAST_WEIGHT:
            return []
        level = sorted(climb.top for climb in self.climbs)[math.ceil(self.size * _DROPPED) - 1]
        if level == math.inf:
            return []
        rises = np.concatenate([climb.rises for climb in self.climbs])
        lumps = float(rises["lumps"][rises["score"] <= level].sum())
        self.climbs = [climb.above(level) for climb in self.climbs if climb.top > level]
        survivors, each = len(self.climbs), weight / self.size
        self.rounds.append(Round(level, each * survivors, lumps, each * lumps))
        if not survivors:
            return []
        # In turn and not at random, which evens out the copies and leaves their mean as it is.
        parents = np.resize(self._rng.permutation(survivors), self.size - survivors)
        return [self.climbs[parent] for parent in parents]
