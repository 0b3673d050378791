"""`twin run` and `twin list`."""

import argparse
from functools import partial

from twin.cli.common import (
    Commands,
    Output,
    add_command,
    add_engine,
    add_folder,
    add_policy,
    add_settings,
    settings,
)


def add_parser(commands: Commands) -> None:
    parser = add_command(
        commands,
        "run",
        "Run one scenario under one policy",
        example="twin run false-alarm --policy guarded --seed 7",
        handler=_run,
    )
    parser.add_argument("scenario", help="a built-in name or a TOML file")
    add_policy(parser)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    parser.add_argument(
        "--path", type=int, default=0, metavar="K", help="rerun this path of a study with that seed"
    )
    add_settings(parser)
    add_engine(parser)
    add_folder(parser)
    add_command(
        commands, "list", "List the scenarios and policies", example="twin list", handler=_list
    )


def _run(args: argparse.Namespace) -> Output:
    from twin import api
    from twin.report.run_text import print_run
    from twin.report.terminal import progress_bar

    with progress_bar("Simulating") as progress:
        summary = api.run(
            args.scenario,
            args.policy,
            seed=args.seed,
            path=args.path,
            settings=settings(args),
            engine=args.engine,
            out=args.out,
            report=not args.no_report,
            progress=progress,
        )
    return Output(summary.to_json(), partial(print_run, summary))


def _list(_args: argparse.Namespace) -> Output:
    from twin.config.loading import built_in_scenarios, load_scenario
    from twin.control.policy_lookup import describe_policies
    from twin.report.terminal import say, table

    scenarios = {name: load_scenario(name).description for name in built_in_scenarios()}
    listed = {"scenarios": scenarios, "policies": describe_policies()}

    def text() -> None:
        table(("Scenario", ""), listed["scenarios"].items())
        say()
        table(("Policy", ""), listed["policies"].items())

    document = {
        kind: [{"name": name, "description": line} for name, line in lines.items()]
        for kind, lines in listed.items()
    }
    return Output(document, text)
