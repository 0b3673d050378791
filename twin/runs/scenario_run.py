"""The work of `twin.run`: one run on simulated flows."""

from collections.abc import Callable

from twin.ledger.manifest import RunSpec
from twin.ledger.summary import Summary
from twin.model.streams import parse_branches
from twin.runs.defaults import chosen_policy
from twin.runs.options import RunOptions
from twin.runs.overlay import Overlay
from twin.runs.recording import record_run


def run_scenario(options: RunOptions, stage: Callable[[RunSpec], RunSpec]) -> Summary:
    """Resolve the scenario, `stage` any case on it, run the policy, and record the run."""
    resolved = Overlay.of(options).resolve(options.scenario)
    policy = chosen_policy(options.policy, resolved)
    branches = parse_branches(options.branches, resolved.scenario.end_us)
    spec = stage(resolved.spec(policy, options.seed, options.path))
    return record_run(
        spec.model_copy(update={"branches": branches}),
        policy.fresh(),
        engine=options.engine,
        command=options.command_line(policy=policy.reference),
        out=options.out,
        progress=options.progress,
    )
