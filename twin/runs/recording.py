"""One run, written to a folder of its own. `twin.run` and `twin.backtest` both end here.

However the run ends, the folder is left whole up to its last seal, and says how it ended.
With `out=False` there is no folder, and only the summary is kept.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from twin.base.command_lines import for_handing_over
from twin.base.errors import InputError, TwinError, suggest
from twin.control.loading.user_modules import NO_CODE, UserCode, code_of
from twin.control.policy import Policy, PolicyError
from twin.ledger.manifest import Manifest, PolicyRecord, RunSpec, platform_versions
from twin.ledger.storage.run_writer import FolderStore, Out, new_folder
from twin.ledger.store import MemoryStore, Store
from twin.ledger.summary import Summary
from twin.planning.window.planner import is_planner_uncompiled
from twin.runs.run_spec import PLANNERS
from twin.runtime.interrupts import interrupts_deferred
from twin.runtime.process_state import kept_tidy
from twin.world.clock import Turn
from twin.world.engines import ENGINES
from twin.world.simulation import Progress, Recorded, Simulation


@interrupts_deferred()
def record_run(
    spec: RunSpec,
    policy: Policy,
    *,
    engine: str,
    command: str,
    out: Out,
    progress: Progress | None,
    recorded: Recorded | None = None,
    code: UserCode | None = None,
) -> Summary:
    """Simulate a run into a new folder, or in memory if `out` is False, and return its summary.

    The folder keeps the policy's `code`, which by default is found from its class.
    """
    if engine not in ENGINES:
        raise InputError(f"no engine is named {engine!r}: {suggest(engine, ENGINES)}")

    def play(store: Store, wait: Callable[[object], None] | None) -> Summary:
        simulation = Simulation(spec, policy, store, recorded)
        if wait:  # just before the first review, when the market's kernels are ready
            simulation.clock.until(0, Turn.PEG_MARK).callbacks.append(wait)
        return simulation.run(engine, progress)

    def simulate(store: Store) -> Summary:
        with planner_compiled_aside(spec.policy) as wait, kept_tidy():
            return play(store, wait)

    if out is False:
        return simulate(MemoryStore())
    path = (f"-path{spec.path}" if spec.path else "") + ("-branched" if spec.branches else "")
    folder = new_folder(out, f"{spec.scenario.name}-{spec.policy.name}-seed{spec.seed}{path}")
    if code is None:
        code = NO_CODE if spec.policy.built_in else code_of(type(policy))
    kept = spec.keeping(code.texts, code.imported)
    command = for_handing_over(command)
    manifest = Manifest(**dict(kept), engine=engine, command=command, platform=platform_versions())
    store = FolderStore(folder, manifest, code.texts)
    try:
        with interrupts_deferred():  # what an interrupt turns into is nobody's failure
            summary = simulate(store)
    except PolicyError as error:
        store.abandon("failed")
        message = f"{error}\nThe log up to there is in {folder}"
        raise PolicyError(message, error.user_traceback) from error.__cause__
    except BaseException:
        with suppress(TwinError):  # the first error is the one to tell
            store.abandon("interrupted")
        raise
    return store.finish(summary)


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
