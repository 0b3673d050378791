"""Where jobs run: in this process, on local cores, or on a Dask cluster.

`open_workers` gives a function that takes jobs and yields their results, which do not depend on
which of the three it is.
"""

import os
import signal
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any, Protocol

import loky

from twin.base.errors import InputError, TwinError, whole_number
from twin.runtime.interrupts import interrupts_deferred, interrupts_ignored
from twin.runtime.jobs import RESUMES, Result, Work, as_finished, run_job
from twin.runtime.process_state import collect_rarely

_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
# loky warns of a leak once a worker has grown by 300 MB, which loading numba and compiling can do.
_ENVIRONMENT = _ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}


class Workers(Protocol):
    def __call__(self, jobs: Iterable[Work[Result]], /) -> Generator[Result, None, None]:
        """Runs jobs and yields each one's result, in any order. Closing it drops the jobs left."""


@contextmanager
def open_workers(workers: int | None, scheduler: str | None) -> Iterator[Workers]:
    """Yield a function that runs jobs: on the scheduler, on local cores or in this process."""
    if workers is not None and scheduler is not None:
        raise InputError("give either workers or a scheduler, not both")
    if scheduler is not None:
        from twin.runtime.cluster import connect, on_cluster

        with connect(scheduler) as client, interrupts_deferred():
            yield partial(on_cluster, client)
        return
    count = _count(workers)
    with interrupts_deferred():
        if count == 1:
            yield _in_this_process
            return
        pool = _started_pool(count)
        try:
            yield partial(_on_cores, pool, count)
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise


def start_early(workers: int | None, module: str) -> None:
    """Have the local workers start and load this module, while the caller prepares their jobs."""
    if (count := _count(workers)) > 1:
        pool = _started_pool(count)
        for _ in range(count):
            pool.submit(_load, module)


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


def _on_cores(pool: Any, count: int, jobs: Iterable[Work[Result]]) -> Generator[Result, None, None]:
    submit = partial(pool.submit, _run_from, os.getcwd())
    try:
        yield from as_finished(submit, jobs, 2 * count)
    except loky.BrokenProcessPool:
        raise TwinError(
            "a worker died, as one does when memory runs out or a policy crashes it. "
            f"Run the command again, perhaps with fewer --workers: {RESUMES}"
        ) from None


def _started_pool(count: int) -> Any:
    """Return the process pool. It stays a while, so that a notebook's next study starts at once."""
    pool = loky.get_reusable_executor(count, timeout=30, env=_ENVIRONMENT, initializer=_set_up)
    with interrupts_ignored():  # or a worker that is still loading Python would print a traceback
        pool.submit(os.getpid)  # the first job starts them all
    return pool


def _set_up() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    collect_rarely()


def _run_from(directory: str, job: Work[Result]) -> Result:
    """Run a job in the caller's working directory, which may have changed since the pool began."""
    os.chdir(directory)
    return run_job(job)
