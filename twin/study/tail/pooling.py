"""What independent repeats of splitting say together: a figure, a bound, and what they missed."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from twin.study.tail.splitting import IDEAL_VARIANCE, Repeat

_WIDEST_ERROR = 0.4  # past it, a few repeats carry the whole estimate
_SURELY_SEEN = 3  # what is expected so often turns up 95 times in 100
MOST = 0.75  # of the repeats


class Chance(NamedTuple):
    """A mean over repeats. Its standard `error` is relative, and infinite where the mean is 0."""

    mean: float
    error: float
    repeats: int

    @property
    def is_agreed(self) -> bool:
        """Whether the repeats agree well enough for their mean to be quoted."""
        return self.error <= _WIDEST_ERROR

    @property
    def ci95(self) -> tuple[float, float]:
        """The 95% interval: Student's on the log of the mean, as such estimates skew upward."""
        factor = math.exp(float(stdtrit(self.repeats - 1, 0.975)) * self.error)
        return self.mean / factor, min(self.mean * factor, 1.0)


def event_chance(repeats: Sequence[Repeat]) -> Chance:
    """Pool the repeats' estimates into a mean and its relative error.

    A few repeats may agree by luck, so the error is never less than under a perfect score.
    """
    estimates, count = [repeat.estimate for repeat in repeats], len(repeats)
    if not (mean := math.fsum(estimates) / count):
        return Chance(0.0, math.inf, count)
    ideal = -IDEAL_VARIANCE * math.log(mean) / repeats[0].size
    variance = max(float(np.var(estimates, ddof=1)) / mean**2, ideal)
    return Chance(mean, math.sqrt(variance / count), count)


def upper_bound(repeats: Sequence[Repeat]) -> float:
    """Bound the event's chance from above, by the levels that most repeats reached.

    The event passes every level, so it is no likelier than any of them. A level's chance is bounded
    as the mean of a lognormal law, by Cox's method, which grows quickly with the repeats' scatter.
    It is taken at 99.5%, since the lowest of many is kept.
    """
    log_bound = 0.0
    for level in sorted({past.level for repeat in repeats for past in repeat.rounds}):
        # To leave out those that gave up below the level errs upward.
        logs = np.log([chance for repeat in repeats if (chance := repeat.chance_above(level))])
        if (count := len(logs)) < MOST * len(repeats):
            break
        variance = max(logs.var(ddof=1), -IDEAL_VARIANCE * logs.mean() / repeats[0].size)
        error = math.sqrt(variance / count + variance**2 / (2 * count - 2))
        log_bound = min(log_bound, logs.mean() + variance / 2 + stdtrit(count - 1, 0.995) * error)
    return math.exp(log_bound)


def unseen_lumps(repeats: Sequence[Repeat]) -> float:
    """Estimate the chance that splitting missed, from single huge redemptions.

    It counts the lowest levels, where too few are expected for any to be sure to turn up.
    """
    rounds = sorted(past for repeat in repeats for past in repeat.rounds)
    unseen = np.cumsum([past.lumps for past in rounds]).searchsorted(_SURELY_SEEN)
    return math.fsum(past.lump_chance for past in rounds[:unseen]) / len(repeats)
