"""Single runs: both engines, the rails, memory, the report and the audit."""

from functools import partial
from tempfile import TemporaryDirectory

import twin
from benchmarks.measure import bare_loop, command, seconds_for, show
from twin.config.loading import load_scenario
from twin.control.policy_loading import load_policy
from twin.study.paths import Job, run_job
from twin.study.shipping import pack
from twin.world.specs import run_spec

RAILS = ("weekend-run", "bank-failure", "fedwire-outage")


def on_disk(scenario: str, engine: str = "events") -> int:
    """Returns the number of flows."""
    with TemporaryDirectory() as folder:
        summary = twin.run(scenario, engine=engine, out=folder, report=False)
    return summary.mints + summary.redemptions


def study_path(scenario: str, policy: str) -> Job:
    loaded = load_policy(policy)
    return Job(0, run_spec(load_scenario(scenario), loaded, 0), pack(loaded), (0,))


def main() -> None:
    flows = on_disk("false-alarm")
    loop, events = seconds_for(partial(bare_loop, flows), partial(on_disk, "false-alarm"))
    show(f"A bare SimPy loop of {flows:,} timeouts", f"{loop:.2f} s")
    show("false-alarm, events engine, ledger on disk", f"{events / loop:.1f} loops", "at most 6")
    path = study_path("false-alarm", "max-yield")
    loop, fast = seconds_for(partial(bare_loop, flows), partial(run_job, path), rounds=21)
    show("One path of a study under max-yield, against the loop", f"{loop / fast:.1f}× faster", "8")
    _rails()
    _whole_commands()


def _rails() -> None:
    names = ("false-alarm", *RAILS)
    for engine in ("events", "fast"):
        counts = [on_disk(name, "fast") for name in names]
        times = seconds_for(*(partial(on_disk, name, engine) for name in names), rounds=5)
        each = [seconds / count for seconds, count in zip(times, counts, strict=True)]
        for name, seconds in zip(RAILS, each[1:], strict=True):
            measure = f"Time per flow of {name} against false-alarm, {engine} engine"
            show(measure, f"{seconds / each[0]:.2f}×", "at most 1.5")


def _whole_commands() -> None:
    plain = "run", "false-alarm", "--no-report"
    show("Peak memory of twin run false-alarm", f"{command(*plain[:2]):.0f} MB", "under 500")
    longer = command(*plain, "--set", "days=920") / command(*plain)
    show("Peak memory of a run ten times as long", f"{longer:.2f}×", "about the same")
    with TemporaryDirectory() as folder:
        twin.run("false-alarm", engine="fast", out=folder, report=False)
        run, reported, verify, explain = seconds_for(
            partial(command, *plain),
            partial(command, *plain[:2]),
            partial(command, "audit", "verify", folder),
            partial(command, "audit", "explain", folder, "100"),
        )
    show("The command twin run false-alarm --no-report", f"{run:.1f} s")
    show("What the report adds to that", f"{reported / run - 1:.0%}", "at most 33%")
    show("twin audit verify against that", f"{verify / run:.2f}×", "under 1")
    show("twin audit explain", f"{explain:.2f} s", "about 1")
    _verify_on_holdings()


def _verify_on_holdings() -> None:
    for policy in ("keep-mix", "ladder"):
        with TemporaryDirectory() as folder:
            twin.run("issuer", policy, engine="fast", out=folder, report=False)
            run, verify = seconds_for(
                partial(command, "run", "issuer", "--policy", policy, "--no-report"),
                partial(command, "audit", "verify", folder),
            )
        measure = f"twin audit verify against twin run issuer under {policy}"
        show(measure, f"{verify / run:.2f}×", "under 1")
