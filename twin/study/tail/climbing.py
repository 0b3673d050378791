"""Taking repeats of splitting through their rounds: scoring each path, and running its copies."""

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from twin.config.units import HOUR_US, MINUTE_US
from twin.control.policy import PolicyError
from twin.ledger.rows import Rows
from twin.model.streams import Branch, Stream, generator
from twin.study.tail.lumps import Lumps
from twin.study.tail.score import learn_score
from twin.study.tail.splitting import RISE, Climb, Lineage, Repeat
from twin.study.tail.trials import Trial, Trials, checkpoints_us


class Climber:
    def __init__(self, trials: Trials, pilot: Rows) -> None:
        scenario = trials.spec.scenario
        self._trials, self._times_us, self._keys = trials, checkpoints_us(scenario), count()
        step_hours = self._times_us.step / HOUR_US
        self._score = learn_score(trials.event, pilot, scenario, step_hours)
        self._lumps = Lumps(trials.event, scenario, step_hours)

    def repeats(self, number: int, size: int) -> list[Repeat]:
        """They take their rounds together, so that the workers have enough to share."""
        trials, first = self._trials, self._trials.ordinary_paths
        starts = [self._climb(trial) for trial in trials.ordinary(number * size)]
        repeats = [
            Repeat(
                starts[at : at + size], generator(trials.spec.seed, first + at, Stream.SPLITTING)
            )
            for at in range(0, len(starts), size)
        ]
        while copies := [(repeat, parent) for repeat in repeats for parent in repeat.drop_lowest()]:
            climbs = self._copies([parent for _, parent in copies])
            for (repeat, _), climb in zip(copies, climbs, strict=True):
                repeat.climbs.append(climb)
        return repeats

    def _copies(self, parents: Sequence[Climb]) -> list[Climb]:
        """A parent that first passed the level at the run's end has no future to draw."""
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
        minute = self._times_us[parent.rises["checkpoint"][0]] // MINUTE_US
        before = (branch for branch in parent.lineage.branches if branch.minute < minute)
        return Lineage(parent.lineage.path, (*before, Branch(minute, next(self._keys))))

    def _climb(self, trial: Trial) -> Climb:
        readings, at_end = trial.readings, math.inf if trial.happened else -math.inf
        tops = np.maximum.accumulate(np.append(self._score.along(readings[:-1]), at_end))
        rows = np.flatnonzero(np.append(True, tops[1:] > tops[:-1]))
        rises = np.empty(len(rows), RISE)
        rises["checkpoint"] = len(self._times_us) + 1 - len(readings) + rows
        rises["score"], rises["cash"] = tops[rows], readings["cash"][rows]
        rises["lumps"] = np.add.reduceat(np.append(self._lumps.expected(readings[:-1]), 0), rows)
        return Climb(trial.lineage, rises)
