"""Running jobs on a Dask cluster, for `pool.py`."""

import asyncio
import logging
import math
import sys
import time
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any

from twin.base.errors import InputError, TwinError
from twin.runtime.interrupts import stop_if_interrupted
from twin.runtime.jobs import POLL_SECONDS, RESUMES, Result, Work, as_finished, run_job

_FIRST_WORKER_SECONDS = 60


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Connect to a Dask scheduler, and yield the client.

    Dask's traceback for a lost scheduler is silenced, as `on_cluster` reports that in words.
    """
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'treasury-twin[dask]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, AssertionError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    log = logging.getLogger("distributed.client")
    log.addFilter(_is_no_lost_connection)
    try:
        with client:
            yield client
    finally:
        log.removeFilter(_is_no_lost_connection)


def _is_no_lost_connection(record: logging.LogRecord) -> bool:
    return not (
        record.exc_info and isinstance(record.exc_info[1], OSError | asyncio.CancelledError)
    )


def on_cluster(client: Any, jobs: Iterable[Work[Result]]) -> Generator[Result, None, None]:
    """Run jobs on the cluster, and yield their results as they finish.

    The scheduler itself reruns a dead worker's jobs.
    """
    from distributed import KilledWorker

    def submit(job: Work[Result]) -> Any:
        return client.submit(partial(run_job, job), pure=False)  # or Dask searches it for tasks

    try:
        at_once = max(4 * _threads(client, _FIRST_WORKER_SECONDS), 16)
        yield from as_finished(submit, jobs, at_once, partial(_threads, client, math.inf))
    except KilledWorker:
        raise TwinError(f"the cluster's workers keep dying on one job; {RESUMES}") from None
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise _lost() from None


def _threads(client: Any, patience_seconds: float) -> int:
    """Count the workers' threads. While there are none, wait, and say once what for."""
    deadline, has_said = time.monotonic() + patience_seconds, False
    while True:
        if client.status != "running":
            raise _lost()
        if count := sum(client.nthreads().values()):
            return int(count)
        remedy = f"start one with `dask worker {client.scheduler.address}`"
        if time.monotonic() > deadline:
            raise TwinError(f"the scheduler has no workers; {remedy}")
        if not has_said:
            print(
                f"twin: waiting for a worker, as the scheduler has none; {remedy}", file=sys.stderr
            )
            has_said = True
        time.sleep(POLL_SECONDS)
        stop_if_interrupted()


def _lost() -> TwinError:
    return TwinError(
        f"the Dask scheduler stopped answering. Start it again and rerun the command: {RESUMES}"
    )
