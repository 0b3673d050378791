"""One path of a study: the job that a worker is sent, and the row that it sends back."""

import pickle
import sys
import threading
from contextlib import redirect_stdout
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.config.errors import TwinError
from twin.config.units import BASIS_POINT, HOUR_US
from twin.control.policy import PolicyError
from twin.ledger.events import ReviewHeld
from twin.ledger.ledger import Ledger
from twin.ledger.manifest import RunSpec, package_versions
from twin.ledger.store import MemoryStore
from twin.world.simulation import Simulation

TRACE_POINTS = 92


class Job(NamedTuple):
    cell: int
    spec: RunSpec
    policy: bytes
    paths: tuple[int, ...]


class PathRow(NamedTuple):
    """`trace` has the deviations and then the cash, as 32-bit floats."""

    cell: int
    path: int
    metrics: dict[str, float | None]
    warnings: tuple[str, ...] = ()
    trace: bytes = b""
    error: str | None = None


def run_job(job: Job) -> list[PathRow]:
    if package_versions() != job.spec.versions:
        raise TwinError(
            f"a worker has {package_versions()}, but the study is run with {job.spec.versions}; "
            "install the same versions there"
        )
    with redirect_stdout(sys.stderr):  # what a user's policy prints is no part of the result
        return [_run_path(job, path) for path in job.paths]


def trace_times_us(end_us: int) -> NDArray[np.int64]:
    return np.linspace(0, end_us, TRACE_POINTS + 1)[1:].round().astype(np.int64)


def _run_path(job: Job, path: int) -> PathRow:
    try:
        policy = pickle.loads(job.policy)
    except Exception as error:
        raise PolicyError.from_exception(error, "a worker could not load the policy: ") from None
    store = _store_of(threading.get_ident())
    store.clear()
    simulation = Simulation(job.spec.model_copy(update={"path": path}), policy, store)
    try:
        summary = simulation.run("fast")
    except TwinError as error:
        return PathRow(job.cell, path, {}, error=str(error))
    trace = _trace(simulation.ledger, job.spec.scenario.end_us)
    return PathRow(job.cell, path, summary.metrics(), summary.warnings, trace)


@cache
def _store_of(thread: int) -> MemoryStore:
    return MemoryStore()


def _trace(ledger: Ledger, end_us: int) -> bytes:
    times, marks = trace_times_us(end_us), ledger.peg_marks
    peaks = np.zeros(TRACE_POINTS)
    np.maximum.at(peaks, times.searchsorted(marks["time_us"]), marks["peak"])
    unmarked = np.diff(marks["time_us"].searchsorted(times, side="right"), prepend=0) == 0
    peaks[unmarked] = np.interp(times[unmarked], marks["time_us"], np.abs(marks["deviation"]))
    seen = [e.event.observation for e in ledger.entries if isinstance(e.event, ReviewHeld)]
    latest = np.searchsorted([s["time"] for s in seen[1:]], times / HOUR_US, side="right")
    cash = np.array([s["cash"] for s in seen] or [ledger.usable_cash_cents / 100])[latest]
    return np.concatenate((peaks / BASIS_POINT, cash)).astype("<f4").tobytes()
