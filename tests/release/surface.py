"""What a program can lean on: names, arguments, flags, JSON keys and seeded figures.

To record a release, run `python -m tests.release.surface > tests/release/N.json` at its commit.
A recorded file is never written again.
"""

import argparse
import dataclasses
import hashlib
import inspect
import io
import json
import tempfile
from contextlib import chdir, redirect_stdout

from pydantic import BaseModel

import twin
import twin.env
import twin.testing
from tests.assessment.reserves import cut_down
from tests.places import EXAMPLES
from tests.simulating import simulate
from twin.api import Advice
from twin.assessment.results import Assessment
from twin.audit.explain.explanation import Explanation
from twin.audit.opened_run import Run
from twin.audit.verify.verdict import Verdict
from twin.calibration.result import Calibration
from twin.cli import build_parser, main
from twin.ledger.decisions import DecisionRecord, Traded
from twin.ledger.position import Held
from twin.planning.ladder.plan import LadderPlan
from twin.planning.window.buffers import Buffers
from twin.study.results import Cell, Comparison, StressTest
from twin.study.tail.estimate import TailRisk

FLOWS = str(EXAMPLES / "flows.csv")
HOLDINGS = str(EXAMPLES / "holdings.csv")
_RESERVE = ["--holdings", HOLDINGS, "--supply", "1e9"]
_MORNING = [*_RESERVE, "--at", "2024-06-28T08:45-04:00", "--set", "rules.preset=occ"]
_WEEK = ["--set", "days=7"]
_BALANCES = ["--cash", "1e8", "--bills", "4e8", "--supply", "5e8", "--at", "2024-06-29"]
COMMANDS = {
    "list": ["list"],
    "run": ["run", "weekend-run", *_WEEK, "--out", "a", "--no-report"],
    "run again": ["run", "weekend-run", *_WEEK, "--seed", "1", "--out", "b", "--no-report"],
    "audit decisions": ["audit", "decisions", "a"],
    "audit explain": ["audit", "explain", "a", "3"],
    "audit verify": ["audit", "verify", "a"],
    "audit replay": ["audit", "replay", "a"],
    "audit diff": ["audit", "diff", "a", "b"],
    "audit export": ["audit", "export", "a", "--out", "tables"],
    "report": ["report", "a"],
    "compare": ["compare", "calm", *_WEEK, "--runs", "2", "--workers", "1", "--no-report"],
    "stress": [
        *("stress", "single-shock", "--set", "days=32", "--policy", "max-liquidity"),
        *("--runs", "1", "--workers", "1", "--max-factor", "2"),
    ],
    "flows": ["flows", FLOWS],
    "calibrate": ["calibrate", FLOWS, "--out", "fit.toml"],
    "backtest": ["backtest", FLOWS, "--supply", "5e8", "--to", "2024-01-15", "--no-report"],
    "advise": ["advise", FLOWS, *_BALANCES],
    "check-policy": ["check-policy", "max-yield"],
    "calendar": ["calendar", "--from", "2025-08-29", "--to", "2025-09-03"],
    "holdings": ["holdings", HOLDINGS],
    "assess": ["assess", *_RESERVE, "--flows", FLOWS, "--workers", "1", "--no-report"],
    "tail": [
        *("tail", "calm", "--set", "days=0.1", "--policy", "max-yield"),
        *("--above-bp", "1", "--paths", "2000", "--workers", "1"),
    ],
    "run on holdings": [
        *("run", "issuer", *_WEEK, "--with", "day-10", "--policy", "ladder"),
        *("--out", "c", "--no-report"),
    ],
    "audit decisions on holdings": ["audit", "decisions", "c"],
    "audit explain on holdings": ["audit", "explain", "c", "1"],
    "compare on holdings": [
        *("compare", "issuer", *_WEEK, "--policy", "keep-mix"),
        *("--runs", "2", "--workers", "1", "--no-report"),
    ],
    "advise into a journal": ["advise", FLOWS, *_MORNING, "--journal", "j"],
    "audit decisions of a journal": ["audit", "decisions", "j"],
    "audit explain of a journal": ["audit", "explain", "j", "1"],
    "audit verify of a journal": ["audit", "verify", "j"],
    "audit replay of a journal": ["audit", "replay", "j"],
}
SEEDED = [
    "calm max-yield 0",
    "false-alarm window 0",
    "single-shock guarded 7",
    "single-shock max-yield 2",
    "prolonged-clustering equal-weights 1",
    "weekend-run window 3",
    "bank-failure guarded 4",
    "fedwire-outage max-liquidity 5",
    "issuer keep-mix 0",
    "issuer ladder 1",
    "issuer window 2",
    "week-30 ladder 3",
    "largest-bank-fails keep-mix 4",
    "rates-up-200 max-yield 5",
    "bill-market-seizes guarded 6",
    "like-usdc-2023 equal-weights 7",
]
_RETURNED = {
    "Advice": Advice,
    "Assessment": Assessment,
    "Buffers": Buffers,
    "Calibration": Calibration,
    "Cell": Cell,
    "Comparison": Comparison,
    "DecisionRecord": DecisionRecord,
    "Explanation": Explanation,
    "Holding": Held,
    "LadderPlan": LadderPlan,
    "Run": Run,
    "StressTest": StressTest,
    "TailRisk": TailRisk,
    "Traded": Traded,
    "Verdict": Verdict,
}
_MADE_BY_USERS = "twin.Decision", "twin.Trade", "twin.env.TreasuryEnv"


def python_names():
    """For each public name, its parameters in order, and the attributes of a class."""
    found = {f"twin.{name}": getattr(twin, name) for name in twin.__all__}
    found |= {f"twin.testing.{n}": getattr(twin.testing, n) for n in twin.testing.__all__}
    found |= {f"twin.env.{n}": getattr(twin.env, n) for n in twin.env.__all__} | _RETURNED
    forecast = twin.forecast_flows(observation := twin.testing.observation())
    found |= {"Forecast": type(forecast), "Plan": type(twin.plan_orders(forecast))}
    found |= {"Issuer": type(observation.issuer), "History": type(observation.history)}
    return {name: _shape(name, thing) for name, thing in found.items()}


def _shape(name, thing):
    attributes = [n for n in dir(thing) if n[0] != "_"] if inspect.isclass(thing) else []
    if dataclasses.is_dataclass(thing):
        attributes += [f.name for f in dataclasses.fields(thing) if f.name[0] != "_"]
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        attributes = [*thing.model_fields, *set(attributes) - set(dir(BaseModel))]
    is_called = inspect.isfunction(thing) or name in _MADE_BY_USERS
    parameters = inspect.signature(thing).parameters.values() if is_called else ()
    return {
        "attributes": sorted(set(attributes) - set(dir(Exception))),
        "parameters": [[p.name, p.kind.name, _is_needed(p)] for p in parameters],
    }


def _is_needed(parameter):
    return parameter.default is parameter.empty and not parameter.kind.name.startswith("VAR_")


def flags(parser=None, command="twin"):
    """For each command, its flags and whether each is required."""
    found = {command: {}}
    for action in (parser or build_parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                found |= flags(inner, f"{command} {name}")
        found[command] |= dict.fromkeys(action.option_strings, action.required)
    return found


def json_keys():
    """For each command, the dotted path of every key that it prints."""
    found = {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder), cut_down():
        for name, words in COMMANDS.items():
            with redirect_stdout(io.StringIO()) as printed:
                main([*words, "--json"])
            found[name] = sorted(set(_paths(json.loads(printed.getvalue()), "")))
    return found


def _paths(document, above):
    if isinstance(document, list):
        for item in document:
            yield from _paths(item, above)
    elif isinstance(document, dict):
        for key, value in document.items():
            yield above + key
            yield from _paths(value, f"{above}{key}.")


def seeded_figures(name, settings=None, parameters=""):
    """A run's figures, and a hash of the time, side and size of each of its flows."""
    scenario, policy, seed = name.split()
    run = simulate(scenario, policy + parameters, settings, seed=int(seed))
    columns = (run.flows[column].tobytes() for column in ("time_us", "kind", "requested_cents"))
    return run.summary.metrics() | {"flows": hashlib.sha256(b"".join(columns)).hexdigest()}


if __name__ == "__main__":
    surface = {"python": python_names(), "flags": flags(), "json": json_keys()}
    surface["seeded"] = {name: seeded_figures(name) for name in SEEDED}
    sections = (
        f'"{title}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        + "\n}"
        for title, rows in surface.items()
    )
    print("{" + ",\n".join(sections) + "}")
