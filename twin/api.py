"""The functions that join the parts. The commands are thin wrappers of these."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from twin.config.loading import ScenarioSource, load_scenario
from twin.control.loading import PolicySource, load_policy
from twin.ledger.summary import Summary
from twin.world.recording import record_run
from twin.world.simulation import Progress
from twin.world.specs import run_command, run_spec


def run(
    scenario: ScenarioSource,
    policy: PolicySource = "window",
    *,
    seed: int = 0,
    path: int = 0,
    settings: Mapping[str, Any] | None = None,
    engine: str = "events",
    out: str | Path | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> Summary:
    """Run one scenario under one policy, and write its folder.

    `settings` overrides scenario keys, as in `{"settlement.calendar": "fedwire"}`.
    """
    resolved, loaded = load_scenario(scenario, settings), load_policy(policy)
    spec = run_spec(resolved, loaded, seed, path)
    command = run_command(str(scenario), loaded.reference, seed, path, settings or {})
    return record_run(
        spec, loaded.fresh(), engine=engine, command=command, out=out, progress=progress
    )
