"""The work of `twin.tail`: set the trials up, and search."""

from twin.base.errors import whole_number
from twin.control.loading.loader import load_policy
from twin.runs.options import RunOptions, TailOptions
from twin.runs.overlay import Overlay
from twin.study.tail.estimate import TailRisk
from twin.study.tail.rare_events import rare_event
from twin.study.tail.search import FEWEST_PATHS, MOST_PATHS, default_paths, search
from twin.study.tail.trials import Trials
from twin.study.workers.pool import open_workers


def estimate_tail(options: TailOptions) -> TailRisk:
    """Estimate the chance that one run meets the event."""
    event = rare_event(options.above_bp, options.out_of_cash)
    resolved = Overlay.of(options).resolve(options.scenario)
    policy = load_policy(options.policy)
    spec = resolved.spec(policy, options.seed)
    asked = default_paths(spec.scenario) if options.paths is None else options.paths
    budget = whole_number("--paths", asked, FEWEST_PATHS, MOST_PATHS)
    rerun = RunOptions.of(options, policy=policy.reference)
    with open_workers(options.workers, options.scheduler) as pool:
        trials = Trials(
            spec,
            policy,
            event,
            budget=budget,
            workers=pool,
            command=rerun.command_line,
            progress=options.progress,
        )
        return search(trials)
