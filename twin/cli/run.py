"""`twin run` and `twin list`."""

import argparse
from functools import partial
from typing import TYPE_CHECKING

from twin.cli import common
from twin.cli.common import Commands, Output

if TYPE_CHECKING:
    from twin.config.scenario import Scenario

_GROUPS = (
    "A real reserve",
    "Runs on it",
    "Shocks to its banks and bills",
    "The paper's two assets",
    "Two assets, on real payment rails",
)


def add_parser(commands: Commands) -> None:
    parser = common.add_command(
        commands,
        "run",
        "Run one scenario under one policy",
        example="twin run false-alarm --policy guarded --seed 7",
        handler=_run,
    )
    parser.add_argument("scenario", help="a built-in name or a TOML file")
    common.add_policy(parser)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    parser.add_argument(
        "--path", type=int, default=0, metavar="K", help="rerun this path of a study with that seed"
    )
    parser.add_argument(
        "--branches", default="", metavar="LIST", help="rerun a path that twin tail found"
    )
    common.add_overlay(parser)
    common.add_engine(parser)
    common.add_folder(parser)
    common.add_command(
        commands, "list", "List the scenarios and policies", example="twin list", handler=_list
    )


def _run(args: argparse.Namespace) -> Output:
    from twin import api
    from twin.report.parts.terminal import progress_bar
    from twin.report.run.text import print_run

    with progress_bar("Simulating") as progress:
        summary = api.run(
            args.scenario,
            args.policy,
            seed=args.seed,
            path=args.path,
            branches=args.branches,
            engine=args.engine,
            out=args.out,
            report=not args.no_report,
            progress=progress,
            **common.overlay(args),
        )
    return Output(summary.to_json(), partial(print_run, summary))


def _list(_args: argparse.Namespace) -> Output:
    from twin.config.loading import built_in_scenarios, load_scenario
    from twin.control.loading.lookup import describe_policies
    from twin.report.parts.terminal import say, table

    scenarios = {name: load_scenario(name) for name in built_in_scenarios()}
    groups: dict[str, dict[str, str]] = {title: {} for title in _GROUPS}
    for name, scenario in scenarios.items():
        groups[_group_of(scenario)][name] = scenario.description
    policies = describe_policies()

    def text() -> None:
        for title, lines in groups.items():
            say(title)
            table(("", ""), ((f"  {name}", line) for name, line in lines.items()))
            say()
        say("Policies")
        table(("", ""), ((f"  {name}", line) for name, line in policies.items()))
        say("\nAny stress can be laid on another scenario, as in: twin run issuer --with week-30")

    listed = [
        {"name": name, "description": scenario.description, "group": _group_of(scenario)}
        for name, scenario in scenarios.items()
    ]
    named = [{"name": name, "description": line} for name, line in policies.items()]
    return Output({"scenarios": listed, "policies": named}, text)


def _group_of(scenario: "Scenario") -> str:
    real, runs, shocks, paper, rails = _GROUPS
    if not scenario.holdings:
        return rails if scenario.queues_payouts else paper
    return runs if scenario.outflows else shocks if any(scenario.incidents()) else real
