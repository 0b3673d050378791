"""After an install, compiling the planner on a second core while this one compiles the market.

The two take about as long. The other process asks the policy for one decision, which leaves the
planner in the cache. If that fails, nothing is lost: the run compiles the planner as it needs it.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from twin.ledger.manifest import PolicyRecord
from twin.planning.window.planner import is_planner_uncompiled
from twin.runs.run_spec import PLANNERS

_DECIDE_ONCE = """
import sys, twin.control.loading.lookup, twin.testing
twin.control.loading.lookup.find_class(sys.argv[1])().decide(twin.testing.observation())
"""


@contextmanager
def planner_compiled_aside(policy: PolicyRecord) -> Iterator[Callable[[object], None] | None]:
    """Compile the planner in another process, if the policy needs it and it is not cached.

    Yields a callback that waits for that process, or None if there is nothing to wait for.
    """
    plans = policy.built_in and policy.name in PLANNERS
    if not (plans and is_planner_uncompiled() and _has_a_second_core()):
        yield None
        return
    line, nowhere = [sys.executable, "-Pc", _DECIDE_ONCE, policy.name], subprocess.DEVNULL
    with subprocess.Popen(line, stdin=nowhere, stdout=nowhere, stderr=nowhere) as aside:

        def wait(_event: object) -> None:
            aside.wait()

        try:
            yield wait
        finally:
            aside.kill()


def _has_a_second_core() -> bool:
    import loky  # only a first run needs it

    return bool(loky.cpu_count() > 1)
