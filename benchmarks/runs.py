"""Single runs: both engines, a real reserve, the rails, memory, the report and the audit."""

from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import twin
from benchmarks.measure import bare_loop, command, cpu_seconds, seconds_for, show
from twin.config.loading import load_scenario

RAILS = ("weekend-run", "bank-failure", "fedwire-outage")
_cpu_seconds_for = partial(seconds_for, rounds=5, clock=cpu_seconds)


def on_disk(scenario: str, engine: str = "events", keys: dict[str, Any] | None = None) -> int:
    """Returns the number of flows."""
    with TemporaryDirectory() as folder:
        summary = twin.run(
            scenario, "window", engine=engine, settings=keys, out=folder, report=False
        )
    return summary.mints + summary.redemptions


def on_issuers_reserve() -> dict[str, Any]:
    """The keys that give a scenario `issuer`'s holdings, curve and rules, at its own supply."""
    issuer = load_scenario("issuer").model_dump(mode="json", exclude_unset=True)
    reserve = {f"reserve.{key}": issuer["reserve"][key] for key in ("yields", "surplus_bp")}
    return reserve | {key: issuer[key] for key in ("holdings", "rules")}


def main() -> None:
    flows = on_disk("false-alarm", "fast")
    loop, events = _cpu_seconds_for(partial(bare_loop, flows), partial(on_disk, "false-alarm"))
    show(f"A bare SimPy loop of {flows:,} timeouts", f"{loop:.2f} s")
    show("false-alarm, events engine, ledger on disk", f"{events / loop:.1f} loops", "at most 3.5")
    _real_reserve()
    _rails()
    _whole_commands()


def _real_reserve() -> None:
    for engine in ("events", "fast"):
        runs = (partial(on_disk, "false-alarm", engine, k) for k in (on_issuers_reserve(), None))
        real, plain = _cpu_seconds_for(*runs)
        measure = f"Its flows on issuer's reserve against two assets, {engine} engine"
        show(measure, f"{real / plain:.2f}×", "at most 1.5")


def _rails() -> None:
    names = ("false-alarm", *RAILS)
    for engine in ("events", "fast"):
        counts = [on_disk(name, "fast") for name in names]
        times = _cpu_seconds_for(*(partial(on_disk, name, engine) for name in names))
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
