"""What a worker can be sent, and how it runs that. `Job`, `Rivals` and `TrialJob` all qualify."""

import sys
import threading
from contextlib import redirect_stderr, redirect_stdout
from typing import Protocol, TypeVar

from twin.base.errors import InputError, TwinError, lacked_room
from twin.base.streams import for_messages
from twin.ledger.manifest import RunSpec, package_versions
from twin.runtime.interrupts import interrupts_deferred

Result = TypeVar("Result")
_Returned_co = TypeVar("_Returned_co", covariant=True)
_ONE_AT_A_TIME = threading.RLock()  # a worker's threads share its modules and its directory


class Work(Protocol[_Returned_co]):
    """A job that a worker can run. Both it and its result must pickle."""

    @property
    def spec(self) -> RunSpec: ...

    def run(self) -> _Returned_co: ...

    def describe(self) -> str:
        """Its place in the study, as in "paths 0 to 4 under window"."""


def run_job(job: Work[Result]) -> Result:
    """Run a job in this process, once its package versions are seen to match the study's."""
    if package_versions() != job.spec.versions:
        raise TwinError(
            f"a worker has {package_versions()}, but the study is run with {job.spec.versions}; "
            "install the same versions there"
        )
    messages = for_messages(sys.stderr)  # what a user's policy prints is no part of the result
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


def deadly(job: Work[object]) -> TwinError:
    """Return the error for a job that keeps killing its workers."""
    return TwinError(
        f"workers keep dying on {job.spec.scenario.name}, {job.describe()}; "
        "the paths finished are kept"
    )
