"""How promising a path is at each checkpoint, given the time that is left.

The score is learnt from a pilot of ordinary paths, so it fits any policy and scenario. From each
checkpoint, a regression forecasts the event's level at times ahead, up to the end of the run. The
score is the highest of those forecasts, in standard errors from the threshold. A poor score widens
the interval, but it cannot bias the estimate.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import ndtr

from twin.config.scenario import Scenario
from twin.ledger.rows import Rows
from twin.model.flow_law import relative_sizes
from twin.runtime.compiled import Floats, Integers
from twin.study.tail.rare_events import Course, RareEvent

_BESIDES = ("cash", "outflow", "unsettled")
_RIDGE = np.diag([1e-9] + [0.01] * len(_BESIDES))  # where figures agree, the pressure is believed
_BY_LUCK = 14.0  # χ² with four degrees of freedom passes it less than once in a hundred
_LAG_RATIO = 1.5
_FARTHEST, _FAR_LESS = 6.0, 4.0  # standard deviations; splitting goes about as far as the first


@dataclass(frozen=True)
class Score:
    """Scores a path at each checkpoint, by linear forecasts of the event's level.

    `weights` has, for each checkpoint and forecast, those of the figures, the deviation and a
    constant. After the checkpoint `last_risky`, the event is far less likely than at its likeliest.
    """

    event: RareEvent
    weights: Floats
    last_risky: int

    def along(self, readings: Rows) -> Floats:
        """The score at each of a run's last checkpoints, from the readings there."""
        columns = *_figures(self.event, readings), readings["deviation"], np.ones(len(readings))
        weights = self.weights[len(self.weights) - len(readings) :]
        scores: Floats = np.einsum("tfc,tc->tf", weights, np.stack(columns, -1)).max(axis=1)
        return scores


def learn_score(event: RareEvent, pilot: Rows, scenario: Scenario, step_hours: float) -> Score:
    """Fit the score to a pilot of ordinary paths.

    `pilot` has a row of readings for each path, the last of them at the run's end.
    """
    course = _within_reach(event.course(pilot, scenario, step_hours))
    now = np.arange(pilot.shape[1] - 1)
    regression = _Regression(np.stack(_figures(event, pilot[:, :-1]), axis=-1))
    ends, starts, deviations = (
        np.ascontiguousarray(series.T, float)
        for series in (course.ends, course.starts, pilot["deviation"][:, :-1])
    )
    least_error = 1e-9 * (float(np.abs(ends).max()) or 1.0)
    forecasts = []
    for since, until in _excursions(course):
        carried = (course.kept ** (until - now))[:, None]  # the share of today's D that is left
        levels = ends[until] + (course.kept ** (until - since))[:, None] * starts[since]
        slopes, constants, errors = regression.fit(levels - carried * deviations)
        weights = np.column_stack((slopes, carried, constants - course.threshold))
        forecasts.append(weights / np.maximum(errors, least_error)[:, None])
    risks = _risks(course).max(axis=0)[1:]
    last_risky = 1 + int(np.flatnonzero(risks >= risks.max() - _FAR_LESS)[-1])
    return Score(event, np.stack(forecasts, axis=1), last_risky)


def _figures(event: RareEvent, readings: Rows) -> list[Floats]:
    return [event.pressure(readings), *(readings[name] for name in _BESIDES)]


def _within_reach(course: Course) -> Course:
    """Raise the course's pressure by the least that brings the event within reach.

    Aimed too far, a score falls at nearly every step, and the copies of a path only tie.
    """
    boosts = []
    for span in course.spans:
        means, sds = (figures[1:] for figures in _spread(course, span))
        followed = 1 - course.kept ** np.minimum(np.arange(len(means)) + 1, span)
        boosts.append(np.min((course.threshold - means - _FARTHEST * sds) / followed))
    boost = max(float(min(boosts)), 0.0)
    return course._replace(ends=course.ends + boost, starts=course.starts - boost)


def _excursions(course: Course) -> Iterator[tuple[Integers, Integers]]:
    """For every checkpoint at once, the start and end of an excursion that is worth a forecast.

    The time ahead is cut into ever longer stretches. Each gives its riskiest end in the pilot.
    """
    count = course.ends.shape[1]
    now = np.arange(count - 1)
    risks = _risks(course)
    best_span = np.array(course.spans)[risks.argmax(axis=0)]
    by_risk = risks.max(axis=0).argsort(kind="stable")
    ranks = by_risk.argsort()
    stretches = math.ceil(math.log(count, _LAG_RATIO)) + 1
    for near, far in pairwise(sorted({round(_LAG_RATIO**power) for power in range(stretches)})):
        width = far - near
        highest = maximum_filter1d(ranks, width, mode="nearest", origin=-(width // 2))
        until = by_risk[highest[np.minimum(now + near, count - 1)]]
        yield np.maximum(until - best_span[until], now), until
        if course.kept and 1 < near <= max(course.spans):
            yield now, until


def _risks(course: Course) -> Floats:
    """By span and checkpoint, the pilot's mean level in standard deviations from the threshold."""
    spreads = (_spread(course, span) for span in course.spans)
    return np.array([(means - course.threshold) / (sds + 1e-30) for means, sds in spreads])


def _spread(course: Course, span: int) -> tuple[Floats, Floats]:
    """At each checkpoint, the mean and standard deviation of the level in the pilot."""
    until = np.arange(course.ends.shape[1])
    since = np.maximum(until - span, 0)
    levels = course.ends + course.kept ** (until - since) * course.starts[:, since]
    return levels.mean(axis=0), levels.std(axis=0)


class _Regression:
    """Least squares over the paths, at every checkpoint at once."""

    def __init__(self, figures: Floats) -> None:
        self._means, spreads = figures.mean(axis=0), figures.std(axis=0)
        self._spreads = np.where(spreads > 1e-6 * np.abs(self._means), spreads, np.inf)
        self._scaled = np.ascontiguousarray(
            ((figures - self._means) / self._spreads).transpose(1, 2, 0)
        )
        self._moments = np.einsum("tap,tbp->tab", self._scaled, self._scaled) / len(figures)

    def fit(self, targets: Floats) -> tuple[Floats, Floats, Floats]:
        """The slopes, constant and standard error, for targets by checkpoint and path.

        Slopes shrink to nothing where luck could explain them, or splitting would select on noise.
        """
        means = targets.mean(axis=1)
        centred = targets - means[:, None]
        covariances = np.einsum("tap,tp->ta", self._scaled, centred) / targets.shape[1]
        scaled = np.linalg.solve(self._moments + _RIDGE, covariances[..., None])[..., 0]
        explained = (scaled * covariances).sum(axis=1) * targets.shape[1]
        by_luck = _BY_LUCK * centred.var(axis=1) + 1e-300
        scaled *= (1 - (by_luck / np.maximum(explained, by_luck)) ** 4)[:, None]
        errors = (centred - np.einsum("tap,ta->tp", self._scaled, scaled)).std(axis=1)
        slopes = scaled / self._spreads
        return slopes, means - (slopes * self._means).sum(axis=1), errors


class Lumps:
    """Works out how many single redemptions would be large enough to cause the event."""

    def __init__(self, event: RareEvent, scenario: Scenario, step_hours: float) -> None:
        self._event, self._scenario, self._step_hours = event, scenario, step_hours
        self._flows = scenario.flows("redemptions")
        self._observed = np.sort(relative_sizes(self._flows))

    def expected(self, readings: Rows) -> Floats:
        """After each checkpoint, the mean number of redemptions larger than the room left."""
        room, supply = self._event.room(readings, self._scenario), readings["supply"]
        can = (room > 0) & (room < supply)  # a redemption is cut to the supply
        multiples = room[can] / self._flows.mean_size
        if self._flows.sizes_follow_supply:
            multiples *= self._scenario.reserve.supply / supply[can]
        shares = np.zeros(len(readings))
        shares[can] = self._share_above(multiples)
        lumps: Floats = shares * readings["intensity"] * self._step_hours
        return lumps

    def _share_above(self, multiples: Floats) -> Floats:
        """The share of sizes that exceed each multiple of their mean."""
        if self._flows.sizes == "exponential":
            return np.exp(-multiples)
        if self._flows.sizes == "observed":
            return 1 - self._observed.searchsorted(multiples, side="right") / len(self._observed)
        sigma = max(self._flows.size_sigma, 1e-9)
        shares: Floats = ndtr(-np.log(multiples) / sigma - sigma / 2)
        return shares
