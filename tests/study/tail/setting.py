"""The trials of a search, with no least number of paths and no pool of workers."""

from functools import partial

from twin.base.command_lines import run_command
from twin.config.loading import load_scenario
from twin.control.loading.loader import load_policy
from twin.runs.options import OverlayOptions
from twin.runs.run_spec import run_spec
from twin.study.tail.rare_events import OutOfCash
from twin.study.tail.trials import Trials


def in_turn(jobs):
    yield from (job.run() for job in jobs)


def trials_of(settings, policy="max-yield", *, paths=2000, seed=0, workers=in_turn, kind=Trials):
    loaded = load_policy(policy)
    spec = run_spec(load_scenario("calm", settings), loaded, seed)
    rerun = partial(run_command, "calm", loaded.reference, seed, options=set_options(settings))
    return kind(
        spec, loaded, OutOfCash(), budget=paths, workers=workers, command=rerun, progress=None
    )


def set_options(settings):
    return OverlayOptions(settings=settings).as_flags()
