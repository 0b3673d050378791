"""One run, written to a folder of its own."""

import sqlite3
from pathlib import Path

from twin.config.errors import InputError, TwinError, suggest
from twin.control.policy import Policy, PolicyError
from twin.ledger.manifest import Manifest, RunSpec
from twin.ledger.run_folder import FolderStore, new_folder
from twin.ledger.summary import Summary
from twin.world.engines import ENGINES
from twin.world.simulation import Progress, Recorded, Simulation


def record_run(
    spec: RunSpec,
    policy: Policy,
    *,
    engine: str,
    command: str,
    out: str | Path | None,
    progress: Progress | None,
    recorded: Recorded | None = None,
) -> Summary:
    if engine not in ENGINES:
        raise InputError(f"no engine is named {engine!r}: {suggest(engine, ENGINES)}")
    path = f"-path{spec.path}" if spec.path else ""
    folder = new_folder(out, f"{spec.scenario.name}-{spec.policy.name}-seed{spec.seed}{path}")
    store = FolderStore(folder, Manifest(**dict(spec), engine=engine, command=command))
    try:
        return store.finish(Simulation(spec, policy, store, recorded).run(engine, progress))
    except PolicyError as error:
        store.abandon("failed")
        message = f"{error}\nThe log up to there is in {folder}"
        raise PolicyError(message, error.user_traceback) from error.__cause__
    except sqlite3.Error as error:
        raise TwinError(f"cannot write the ledger in {folder}: {error}") from None
    except BaseException:
        store.abandon("interrupted")
        raise
