"""One run, written to a folder of its own. `twin.run` and `twin.backtest` both end here.

However the run ends, the folder is left whole up to its last seal, and says how it ended.
With `out=False` there is no folder, and only the summary is kept.
"""

from collections.abc import Callable
from contextlib import suppress

from twin.base.errors import InputError, TwinError, suggest
from twin.control.loading.user_modules import NO_CODE, UserCode, code_of
from twin.control.policy import Policy, PolicyError
from twin.ledger.manifest import Manifest, RunSpec, platform_versions
from twin.ledger.storage.run_writer import FolderStore, Out, new_folder
from twin.ledger.store import MemoryStore, Store
from twin.ledger.summary import Summary
from twin.runs.precompiling import planner_compiled_aside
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
