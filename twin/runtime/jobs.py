"""What a worker can be sent, how it runs that, and how the results come back."""

import sys
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future
from contextlib import redirect_stderr, redirect_stdout
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Protocol, TypeVar

from twin.base.errors import InputError, TwinError, lacked_room
from twin.base.streams import for_messages
from twin.runtime.interrupts import interrupts_deferred, stop_if_interrupted

Result = TypeVar("Result")
_Returned_co = TypeVar("_Returned_co", covariant=True)
RESUMES = "with the same --out, a comparison keeps the paths that are done"
POLL_SECONDS = 0.2
_ONE_AT_A_TIME = threading.RLock()  # a worker's threads share its modules and its directory


class Work(Protocol[_Returned_co]):
    """A job that a worker can run. Both it and its result must pickle."""

    def run(self) -> _Returned_co: ...


def run_job(job: Work[Result]) -> Result:
    """Run a job in this process. What it prints is no part of the result, so goes to stderr."""
    messages = for_messages(sys.stderr)
    try:
        with (
            _ONE_AT_A_TIME,
            interrupts_deferred(),
            redirect_stdout(messages),
            redirect_stderr(messages),
        ):
            return job.run()
    except InputError as error:
        if lacked_room(error):  # which another process could not tell, as causes are not pickled
            raise TwinError(str(error)) from None
        raise


def as_finished(
    submit: Callable[[Work[Result]], Future[Result]],
    jobs: Iterable[Work[Result]],
    at_once: int,
    when_idle: Callable[[], object] = lambda: None,
) -> Generator[Result, None, None]:
    """Submit jobs a few at a time, and yield their results as they finish.

    A study may have a million jobs, and a search may drop most of its own.
    """
    waiting, running = iter(jobs), set[Future[Result]]()
    finished = SimpleQueue[Future[Result]]()

    def start(count: int) -> None:
        for future in map(submit, islice(waiting, count)):
            running.add(future)
            future.add_done_callback(finished.put)

    try:
        start(at_once)
        while running:
            stop_if_interrupted()
            try:
                future = finished.get(timeout=POLL_SECONDS)
            except Empty:
                when_idle()
                continue
            running.remove(future)
            yield future.result()
            start(1)
    finally:
        for future in running:
            future.cancel()
