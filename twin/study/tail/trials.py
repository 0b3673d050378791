"""Running the paths of `twin tail` on the workers, and reading their gauges.

A SimPy world cannot be copied, nor can every policy. So a path that branches is run again from
the start, as an ordinary run with its branches in its spec.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np

from twin.base.errors import TwinError
from twin.base.units import MINUTE_US
from twin.config.scenario import Scenario
from twin.control.loading.loader import LoadedPolicy
from twin.control.loading.packing import pack, unpacked
from twin.control.policy import Policy, PolicyError
from twin.ledger.cautions import Caution
from twin.ledger.manifest import RunSpec
from twin.ledger.rows import Rows
from twin.ledger.store import FlowsWanted, MemoryStore, NoStore, Store
from twin.model.streams import branches_text
from twin.model.timetable import timetable_of
from twin.runtime.process_state import kept_tidy
from twin.runtime.workers import Workers, in_order
from twin.study.path_table import PathWarnings
from twin.study.paths import require_same_versions
from twin.study.tail.rare_events import RareEvent
from twin.study.tail.splitting import Lineage
from twin.world.gauges import Gauges
from twin.world.simulation import Progress, Simulation

_FEWEST_CHECKPOINTS, _MOST_CHECKPOINTS, _STEP_MINUTES = 100, 4_500, 30
_JOB_SECONDS = 0.2


class Trial(NamedTuple):
    """The result of one path: whether it met the event, and its gauges' readings.

    `readings` begin at the path's last branch, and the last of them is at the run's end.
    """

    lineage: Lineage
    happened: bool
    readings: Rows
    cautions: tuple[Caution, ...] = ()
    error: str | None = None


def checkpoints_us(scenario: Scenario) -> range:
    """Where a path is scored and may branch: every half hour, unless the run is short or long."""
    minutes = scenario.end_us / MINUTE_US
    usual = max(min(_STEP_MINUTES, minutes // _FEWEST_CHECKPOINTS), 1)
    step_us = math.ceil(max(usual, minutes / _MOST_CHECKPOINTS)) * MINUTE_US
    return range(step_us, scenario.end_us, step_us)


def path_seconds(scenario: Scenario) -> float:
    """A rough cost of one path. No clock is read, since the result must not depend on one."""
    flows = scenario.expected_flows("mints") + scenario.expected_flows("redemptions")
    reviews = len(timetable_of(scenario).windows)
    per_review = 1e-3 if scenario.holdings else 3e-4
    return 2e-3 + 5e-8 * flows + per_review * reviews + 5e-6 * len(checkpoints_us(scenario))


class TrialJob(NamedTuple):
    """A numbered batch of paths, for a worker to run."""

    number: int
    spec: RunSpec
    policy: bytes
    event: RareEvent
    times_us: range
    lineages: Sequence[Lineage]

    def run(self) -> tuple[int, list[Trial]]:
        require_same_versions(self.spec)
        try:
            return self.number, [self._trial(lineage, NoStore()) for lineage in self.lineages]
        except FlowsWanted:
            return self.number, [self._trial(lineage, MemoryStore()) for lineage in self.lineages]

    def _trial(self, lineage: Lineage, store: Store) -> Trial:
        with kept_tidy(), unpacked(self.policy) as policy:
            return self._simulate(lineage, policy, store)

    def _simulate(self, lineage: Lineage, policy: Policy, store: Store) -> Trial:
        times_us = self.times_us
        if lineage.branches:
            times_us = times_us[times_us.index(lineage.branches[-1].time_us) :]
        spec = self.spec.model_copy(update=lineage._asdict())
        simulation = Simulation(spec, policy, store, for_figures=True)
        gauges = Gauges(simulation.market, times_us)
        simulation.clock.process(gauges.watch())
        try:
            summary = simulation.run("fast")
        except TwinError as error:
            return Trial(lineage, False, gauges.readings, error=str(error))
        gauges.read_end()
        return Trial(lineage, self.event.happened(summary), gauges.readings, summary.cautions)


class Trials:
    """Runs paths within a budget, and keeps count of them.

    An ordinary path is one of the seed's own, with no branch, so those are a plain sample.
    `example` is the command for the first path of any kind that met the event. The gauges are
    read at `times_us`, which a search may change.
    """

    def __init__(
        self,
        spec: RunSpec,
        policy: LoadedPolicy,
        event: RareEvent,
        *,
        budget: int,
        workers: Workers,
        command: Callable[..., str],
        progress: Progress | None,
    ) -> None:
        self.spec, self.policy, self.event, self.budget = spec, policy.label, event, budget
        self._packed, self._workers = pack(policy), workers
        self._command, self._progress = command, progress
        self.times_us = checkpoints_us(spec.scenario)
        self.paths = self.ordinary_paths = self.ordinary_hits = 0
        self.example: str | None = None
        self.warnings = PathWarnings()

    @property
    def left(self) -> int:
        return self.budget - self.paths

    def ordinary(self, number: int) -> Iterator[Trial]:
        """Run the seed's next `number` unbranched paths, and count those that meet the event."""
        first = self.ordinary_paths
        for trial in self.run([Lineage(path) for path in range(first, first + number)]):
            self.ordinary_paths += 1
            if trial.happened:
                self.ordinary_hits += 1
            self.warnings.add(f"path {trial.lineage.path}", trial.cautions)
            yield trial

    def pilot(self, number: int) -> Rows:
        """Run `number` more ordinary paths, and return a row of readings for each."""
        return np.stack([trial.readings for trial in self.ordinary(number)])

    def run(self, lineages: Sequence[Lineage]) -> Iterator[Trial]:
        """Run the paths, and yield their trials in order.

        A failed path ends the search, since leaving it out would bias the estimate.
        """
        for trial in self._in_order(lineages):
            if trial.error is not None:
                raise PolicyError(f"{trial.error}\nTo see that path: {self._rerun(trial.lineage)}")
            if trial.happened and not self.example:
                self.example = self._rerun(trial.lineage)
            self.paths += 1
            if self._progress:
                self._progress(self.paths / self.budget)
            yield trial

    def _in_order(self, lineages: Sequence[Lineage]) -> Iterator[Trial]:
        size = math.ceil(_JOB_SECONDS / path_seconds(self.spec.scenario))
        common = self.spec, self._packed, self.event, self.times_us
        jobs = (
            TrialJob(number, *common, lineages[start : start + size])
            for number, start in enumerate(range(0, len(lineages), size))
        )
        with closing(self._workers(jobs)) as results:
            for trials in in_order(results):
                yield from trials

    def _rerun(self, lineage: Lineage) -> str:
        return self._command(path=lineage.path, branches=branches_text(lineage.branches))
