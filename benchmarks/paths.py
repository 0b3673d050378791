"""A study's paths, with nothing on disk: alone, among rivals, and on a real reserve."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from benchmarks.measure import bare_loop, cpu_seconds, seconds_for, show
from benchmarks.runs import on_issuers_reserve
from twin.runs.overlay import Overlay
from twin.runtime.jobs import run_job
from twin.study.design import default_policies, plan_cells
from twin.study.paths import Job, Rivals

_ROUNDS = 15
_RULES_OF_THUMB = ("max-yield", "max-liquidity", "equal-weights", "max-yield", "equal-weights")


def one_path(scenario: str, policies: Sequence[Any], keys: dict[str, Any] | None = None) -> Rivals:
    cells = enumerate(plan_cells([scenario], policies, 0, Overlay(keys or {}), {}, 1))
    return Rivals(tuple(Job(index, cell.spec, cell.policy, (0,)) for index, cell in cells))


def main() -> None:
    jobs = (
        one_path("false-alarm", ["max-yield"]),
        one_path("false-alarm", _RULES_OF_THUMB),
        one_path("false-alarm", default_policies(["false-alarm"], Overlay(), {})),
        one_path("false-alarm", ["max-yield"], on_issuers_reserve()),
        one_path("issuer", ["keep-mix"]),
    )
    figures = run_job(jobs[0])[0].metrics
    loop, alone, simple, built_in, real, issuer = seconds_for(
        partial(bare_loop, int(figures["mints"] + figures["redemptions"])),
        *(partial(run_job, job) for job in jobs),
        rounds=_ROUNDS,
        clock=cpu_seconds,
    )
    for measure, seconds, target in (
        ("A path of false-alarm under max-yield", alone, "11"),
        ("A path among five policies that need no plan", simple / 5, "12; the aim is 20"),
        ("A path among the five built-in policies", built_in / 5, "12"),
    ):
        show(f"{measure}, against the loop", f"{loop / seconds:.1f}× faster", target)
    show("The first on issuer's reserve, against two assets", f"{real / alone:.2f}×")
    show("A path of issuer under keep-mix, against the first", f"{issuer / alone:.2f}×")
