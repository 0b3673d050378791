"""Taking repeats of splitting through their rounds: scoring each path, and running its copies."""

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from twin.base.units import HOUR_US, MINUTE_US
from twin.control.policy import PolicyError
from twin.ledger.rows import Rows
from twin.model.streams import Branch, Stream, generator
from twin.study.tail.pooling import MOST
from twin.study.tail.score import Lumps, learn_score
from twin.study.tail.splitting import RISE, Climb, Lineage, Repeat
from twin.study.tail.trials import Trial, Trials

_TELLING = 0.4  # a spread of the pilot's scores that the regression's noise does not reach
_MOST_FOCUSED, _LEAST_GAIN = 600, 3


class Climber:
    """Scores paths and runs their copies, round by round, for repeats of splitting."""

    def __init__(self, trials: Trials, pilot: Rows) -> None:
        """Learn the score from the pilot, and choose the checkpoints.

        Where a short stretch decides the outcome, they move there, closer together. A burst of an
        hour in a run of months would otherwise be over in two steps.
        """
        self._trials, self._keys, self._lumps_outside = trials, count(), 0.0
        self._learn(pilot)
        if focus := self._focus(pilot):
            outside = [not focus.start <= time_us < focus.stop for time_us in trials.times_us]
            lumps = [self._lumps.expected(readings[:-1][outside]).sum() for readings in pilot]
            self._lumps_outside, trials.times_us = float(np.mean(lumps)), focus
            self._learn(trials.pilot(len(pilot) // 2))

    def _learn(self, pilot: Rows) -> None:
        trials = self._trials
        scenario, step_hours = trials.spec.scenario, trials.times_us.step / HOUR_US
        self._score = learn_score(trials.event, pilot, scenario, step_hours)
        self._lumps = Lumps(trials.event, scenario, step_hours)

    def _focus(self, pilot: Rows) -> range | None:
        """Return closer checkpoints for the decisive stretch, or None if they gain little.

        It runs from well before the scores begin to tell paths apart, until the risk is past.
        """
        times_us = self._trials.times_us
        spreads = np.std([self._score.along(readings[:-1]) for readings in pilot], axis=0)
        last = min(self._score.last_risky + 1, len(times_us) - 1)
        first = min([last - 1, *np.flatnonzero(spreads > _TELLING)[:1].tolist()])
        since_us, until_us = times_us[max(2 * first - last, 0)], times_us[last]
        minutes = (until_us - since_us) / MINUTE_US / min(len(times_us), _MOST_FOCUSED)
        step_us = max(math.ceil(minutes), 1) * MINUTE_US
        return range(since_us, until_us, step_us) if _LEAST_GAIN * step_us < times_us.step else None

    def repeats(self, number: int, size: int) -> list[Repeat]:
        """Run `number` repeats of `size` paths each.

        They take their rounds together, so that the workers have enough to share.
        """
        trials, first, repeats = self._trials, self._trials.ordinary_paths, []
        starts = [self._climb(trial) for trial in trials.ordinary(number * size)]
        for at in range(0, len(starts), size):
            rng = generator(trials.spec.seed, first + at, Stream.SPLITTING)
            repeats.append(Repeat(starts[at : at + size], rng, self._lumps_outside))
        while copies := [(repeat, parent) for repeat in repeats for parent in repeat.drop_lowest()]:
            climbs = self._copies([parent for _, parent in copies])
            for (repeat, _), climb in zip(copies, climbs, strict=True):
                repeat.climbs.append(climb)
            if sum(1 for repeat in repeats if repeat.climbs) < MOST * number:
                break  # too many have died out for a bound, so the paths are better kept
        return repeats

    def _copies(self, parents: Sequence[Climb]) -> list[Climb]:
        """Run a copy of each parent, branching where it first passed the level.

        One that first passed it at the run's end has no future to draw, and is reused as it is.
        """
        climbs = list(parents)
        places = [at for at, parent in enumerate(parents) if parent.rises["score"][0] < math.inf]
        trials = self._trials.run([self._branch(parents[at]) for at in places])
        for at, trial in zip(places, trials, strict=True):
            climbs[at] = self._climb(trial)
            if climbs[at].rises["cash"][0] != parents[at].rises["cash"][0]:
                raise PolicyError(
                    f"{self._trials.spec.policy.name} decided differently on the same past, so its "
                    "paths cannot be split. Draw random numbers from obs.rng, read no clock, and "
                    "keep state on self."
                )
        return climbs

    def _branch(self, parent: Climb) -> Lineage:
        minute = self._trials.times_us[parent.rises["checkpoint"][0]] // MINUTE_US
        before = (branch for branch in parent.lineage.branches if branch.minute < minute)
        return Lineage(parent.lineage.path, (*before, Branch(minute, next(self._keys))))

    def _climb(self, trial: Trial) -> Climb:
        readings, at_end = trial.readings, math.inf if trial.happened else -math.inf
        tops = np.maximum.accumulate(np.append(self._score.along(readings[:-1]), at_end))
        rows = np.flatnonzero(np.append(True, tops[1:] > tops[:-1]))
        rises = np.empty(len(rows), RISE)
        rises["checkpoint"] = len(self._trials.times_us) + 1 - len(readings) + rows
        rises["score"], rises["cash"] = tops[rows], readings["cash"][rows]
        rises["lumps"] = np.add.reduceat(np.append(self._lumps.expected(readings[:-1]), 0), rows)
        return Climb(trial.lineage, rises)
