"""Where a study's jobs run: in this process, on local cores, or on a Dask cluster."""

from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

import loky

from twin.config.arguments import whole_number
from twin.config.errors import InputError, TwinError
from twin.study.paths import Job, PathRow, run_job

Workers = Callable[[Iterable[Job]], Generator[list[PathRow], None, None]]
"""Runs jobs and yields each one's rows, in any order. Closing it drops the jobs left."""

_ATTEMPTS = 3
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


@contextmanager
def open_workers(workers: int | None, scheduler: str | None) -> Iterator[Workers]:
    if workers is not None and scheduler is not None:
        raise InputError("give either workers or a scheduler, not both")
    if scheduler is not None:
        with _connect(scheduler) as client:
            yield partial(_on_cluster, client)
        return
    count = loky.cpu_count() if workers is None else whole_number("workers", workers, 1, 256)
    if count == 1:
        yield _in_this_process
        return
    try:
        yield partial(_on_cores, count)
    except BaseException:
        _pool(count).shutdown(kill_workers=True)
        raise


def _in_this_process(jobs: Iterable[Job]) -> Generator[list[PathRow], None, None]:
    yield from map(run_job, jobs)


def _pool(count: int) -> Any:
    """The processes stay for a while, so that the next study in a notebook starts at once."""
    return loky.get_reusable_executor(count, timeout=30, env=_ONE_THREAD, initializer=_be_quiet)


def _be_quiet() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle


def _on_cores(count: int, jobs: Iterable[Job]) -> Generator[list[PathRow], None, None]:
    """When a process dies, the jobs that were under way run again, one at a time."""
    waiting, suspects = iter(jobs), deque[Job]()
    running: dict[Future[list[PathRow]], Job] = {}
    deaths = Counter[tuple[int, tuple[int, ...]]]()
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
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job = running.pop(future)
                try:
                    yield future.result()
                except loky.BrokenProcessPool:
                    deaths[job.cell, job.paths] += 1
                    if deaths[job.cell, job.paths] == _ATTEMPTS:
                        raise _deadly(job) from None
                    suspects.append(job)
    finally:
        for future in running:
            future.cancel()


def _submit(count: int, job: Job) -> Future[list[PathRow]]:
    future: Future[list[PathRow]] = Future()
    try:
        future = _pool(count).submit(run_job, job)
    except loky.BrokenProcessPool as error:
        future.set_exception(error)
    return future


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'treasury-twin[dask]'") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, AssertionError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


def _on_cluster(client: Any, jobs: Iterable[Job]) -> Generator[list[PathRow], None, None]:
    """The scheduler itself runs a dead worker's jobs again."""
    from distributed import KilledWorker, as_completed

    try:
        client.wait_for_workers(1, timeout=60)
    except TimeoutError:
        raise TwinError("the scheduler has no workers; start some with `dask worker`") from None
    waiting, finished = iter(jobs), as_completed(loop=client.loop)
    running: dict[Any, Job] = {}

    def start(count: int) -> None:
        for job in islice(waiting, count):
            running[future := client.submit(partial(run_job, job), pure=False)] = job
            finished.add(future)

    try:
        start(max(4 * sum(client.nthreads().values()), 16))
        for future in finished:
            job = running.pop(future)
            start(1)
            try:
                yield future.result()
            except KilledWorker:
                raise _deadly(job) from None
    finally:
        client.cancel(list(running))


def _deadly(job: Job) -> TwinError:
    return TwinError(
        f"workers keep dying on paths {job.paths[0]} to {job.paths[-1]} of "
        f"{job.spec.scenario.name} under {job.spec.policy.name}; the paths finished are kept"
    )
