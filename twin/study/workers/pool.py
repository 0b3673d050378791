"""Where a study's jobs run: in this process, on local cores, or on a Dask cluster.

`open_workers` gives a function that takes jobs and yields their rows. Results do not depend on
which of the three it is.
"""

import os
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from itertools import islice
from typing import Any, Protocol

import loky

from twin.base.errors import InputError, TwinError, whole_number
from twin.runtime.interrupts import interrupts_deferred, stop_if_interrupted
from twin.runtime.process_state import collect_rarely
from twin.study.workers.cluster import connect, on_cluster
from twin.study.workers.jobs import Result, Work, deadly, run_job

_ATTEMPTS = 3
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class Workers(Protocol):
    def __call__(self, jobs: Iterable[Work[Result]], /) -> Generator[Result, None, None]:
        """Runs jobs and yields each one's result, in any order. Closing it drops the jobs left."""


@contextmanager
def open_workers(workers: int | None, scheduler: str | None) -> Iterator[Workers]:
    """Yield a function that runs jobs: on the scheduler, on local cores or in this process."""
    if workers is not None and scheduler is not None:
        raise InputError("give either workers or a scheduler, not both")
    if scheduler is not None:
        with connect(scheduler) as client, interrupts_deferred():
            yield partial(on_cluster, client)
        return
    count = _count(workers)
    with interrupts_deferred():
        if count == 1:
            yield _in_this_process
            return
        try:
            yield partial(_on_cores, count)
        except BaseException:
            _pool(count).shutdown(kill_workers=True)
            raise


def start_early(workers: int | None, module: str) -> None:
    """Have the local workers start and load this module, while the caller prepares their jobs."""
    if (count := _count(workers)) > 1:
        with interrupts_deferred(), suppress(loky.BrokenProcessPool):
            for _ in range(count):
                _pool(count).submit(_load, module)


def in_order(numbered: Iterable[tuple[int, Result]]) -> Iterator[Result]:
    """Yield results by their numbers, from 0, so that nothing depends on the quickest worker."""
    early: dict[int, Result] = {}
    due = 0
    for number, result in numbered:
        early[number] = result
        while due in early:
            yield early.pop(due)
            due += 1


def _count(workers: int | None) -> int:
    return int(loky.cpu_count()) if workers is None else whole_number("workers", workers, 1, 256)


def _load(module: str) -> None:
    import_module(module)


def _in_this_process(jobs: Iterable[Work[Result]]) -> Generator[Result, None, None]:
    yield from map(run_job, jobs)


def _pool(count: int) -> Any:
    """Return the process pool. It stays a while, so that a notebook's next study starts at once."""
    return loky.get_reusable_executor(count, timeout=30, env=_ONE_THREAD, initializer=_set_up)


def _set_up() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    collect_rarely()


def _on_cores(count: int, jobs: Iterable[Work[Result]]) -> Generator[Result, None, None]:
    """Run jobs on local processes, and yield their results as they finish.

    When a process dies, the jobs that were under way run again, one at a time.
    """
    waiting, suspects = iter(jobs), deque[Work[Result]]()
    running: dict[Future[Result], Work[Result]] = {}
    deaths: list[Work[Result]] = []
    try:
        while True:
            if not suspects:
                starting = list(islice(waiting, 2 * count - len(running)))
            else:
                starting = [] if running else [suspects.popleft()]
            for job in starting:
                running[_submit(count, job)] = job
            if not running:
                return
            finished = wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done
            stop_if_interrupted()
            for future in finished:
                job = running.pop(future)
                try:
                    yield future.result()
                except loky.BrokenProcessPool:
                    deaths.append(job)
                    if sum(1 for dead in deaths if dead is job) == _ATTEMPTS:
                        raise deadly(job) from None
                    suspects.append(job)
                except InputError as error:  # as at the half-written folder of its first attempt
                    if any(dead is job for dead in deaths):
                        raise TwinError(
                            f"a worker died, and {job.describe()} could not be run again: {error}"
                        ) from None
                    raise
    finally:
        for future in running:
            future.cancel()


def _run_from(directory: str, job: Work[Result]) -> Result:
    """Run a job in the caller's working directory, which may have changed since the pool began."""
    os.chdir(directory)
    return run_job(job)


def _submit(count: int, job: Work[Result]) -> Future[Result]:
    future: Future[Result] = Future()
    try:
        future = _pool(count).submit(_run_from, os.getcwd(), job)
    except loky.BrokenProcessPool as error:
        future.set_exception(error)
    return future
