"""One path of a study: the job that a worker is sent, and the row that it sends back.

A path is a run on the fast engine that writes no folder. Its row has the summary's figures, and
a trace of the peg and the cash for the report's bands.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.errors import TwinError
from twin.base.units import BASIS_POINT, HOUR_US
from twin.control.loading.packing import unpacked
from twin.control.policy import Policy
from twin.ledger.accounts import SUPPLY
from twin.ledger.manifest import RunSpec, package_versions
from twin.ledger.rows import Rows
from twin.ledger.store import FlowsWanted, MemoryStore, NoStore, Store
from twin.ledger.summary import Summary
from twin.runtime.process_state import kept_tidy
from twin.study.path_table import PathRow
from twin.world.clock import Process, Turn
from twin.world.simulation import Drawn, Recorded, Simulation

TRACE_POINTS = 92
_MOST_SHARED = 4e6  # arrivals, of 16 bytes each


Gauge = Callable[[RunSpec, Simulation], Callable[[Summary], dict[str, float | None]]]
"""Given a run before it starts, it returns what gives that run's further figures at its end."""


class Job(NamedTuple):
    """Some paths of one cell, for a worker to run.

    With `watch_from_us`, each row also has the supply at every hour from then on.
    """

    cell: int
    spec: RunSpec
    policy: bytes
    paths: tuple[int, ...]
    watch_from_us: int | None = None
    recorded: Recorded | None = None
    gauge: Gauge | None = None

    def run(self) -> list["PathRow"]:
        return Rivals((self,)).run()


class Rivals(NamedTuple):
    """Jobs that differ in nothing but their policy, so that each path's arrivals are drawn once."""

    jobs: tuple[Job, ...]

    def run(self) -> list["PathRow"]:
        spec = self.jobs[0].spec
        require_same_versions(spec)
        flows = spec.scenario.expected_flows
        is_shared = (
            len(self.jobs) > 1
            and not spec.is_backtest
            and flows("mints") + flows("redemptions") < _MOST_SHARED
        )
        rows, reading_their_past = [], set[int]()
        for path in sorted({path for job in self.jobs for path in job.paths}):
            drawn: Drawn | None = {} if is_shared else None
            for job in (job for job in self.jobs if path in job.paths):
                if job.cell not in reading_their_past:
                    try:
                        rows.append(_run_path(job, path, NoStore(), drawn))
                        continue
                    except FlowsWanted:
                        reading_their_past.add(job.cell)
                rows.append(_run_path(job, path, MemoryStore(), drawn))
        return rows


def require_same_versions(spec: RunSpec) -> None:
    """Refuse to run a study's paths on a machine whose packages could give other figures."""
    if package_versions() != spec.versions:
        raise TwinError(
            f"a worker has {package_versions()}, but the study is run with {spec.versions}; "
            "install the same versions there"
        )


def trace_times_us(end_us: int) -> NDArray[np.int64]:
    """Return the evenly spaced times at which a path's trace is sampled."""
    return np.linspace(0, end_us, TRACE_POINTS + 1)[1:].round().astype(np.int64)


def _run_path(job: Job, path: int, store: Store, drawn: Drawn | None) -> PathRow:
    with kept_tidy(), unpacked(job.policy) as policy:
        return _simulate(job, path, policy, store, drawn)


def _simulate(job: Job, path: int, policy: Policy, store: Store, drawn: Drawn | None) -> PathRow:
    spec = job.spec.model_copy(update={"path": path})
    simulation = Simulation(spec, policy, store, job.recorded, drawn, for_figures=True)
    further = job.gauge(spec, simulation) if job.gauge else None
    times_us, cash = trace_times_us(job.spec.scenario.end_us), list[int]()
    simulation.clock.process(_note_cash(simulation, times_us[:-1].tolist(), cash))
    supply: list[int] = []
    if job.watch_from_us is not None:
        hours_us = range(job.watch_from_us, job.spec.scenario.end_us, HOUR_US)
        simulation.clock.process(_note_supply(simulation, hours_us, supply))
    try:
        summary = simulation.run("fast")
    except TwinError as error:
        return PathRow(job.cell, path, {}, error=str(error))
    cash.append(simulation.ledger.usable_cash_cents)
    peaks = _peaks(simulation.ledger.peg_marks, times_us)
    trace = np.concatenate((peaks / BASIS_POINT, np.array(cash) / 100)).astype("<f4").tobytes()
    if supply and (job.spec.scenario.end_us - (job.watch_from_us or 0)) % HOUR_US == 0:
        supply.append(-simulation.ledger.balances[SUPPLY])
    figures = summary.metrics() | (further(summary) if further else {})
    return PathRow(job.cell, path, figures, summary.cautions, trace, None, tuple(supply))


def _note_cash(simulation: Simulation, times_us: list[int], cash: list[int]) -> Process:
    for time_us in times_us:
        yield simulation.clock.until(time_us, Turn.PEG_MARK)
        cash.append(simulation.ledger.usable_cash_cents)


def _note_supply(simulation: Simulation, times_us: range, supply: list[int]) -> Process:
    for time_us in times_us:
        yield simulation.clock.until(time_us, Turn.PEG_GRID)  # before any flow of that instant
        supply.append(-simulation.ledger.balances[SUPPLY])


def _peaks(marks: Rows, times: NDArray[np.int64]) -> NDArray[np.float64]:
    peaks = np.zeros(TRACE_POINTS)
    np.maximum.at(peaks, times.searchsorted(marks["time_us"]), marks["peak"])
    unmarked = np.diff(marks["time_us"].searchsorted(times, side="right"), prepend=0) == 0
    peaks[unmarked] = np.interp(times[unmarked], marks["time_us"], np.abs(marks["deviation"]))
    return peaks
