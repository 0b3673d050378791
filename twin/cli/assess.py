"""`twin assess`: from a file of holdings to the risk committee's report."""

import argparse
from functools import partial

from twin.cli import common
from twin.cli.common import Commands, Output
from twin.cli.reading import add_read_options


def add_parser(commands: Commands) -> None:
    parser = common.add_command(
        commands,
        "assess",
        "Test a reserve against its rules and every stress, and write the committee's report",
        example="twin assess --holdings examples/holdings.csv --flows examples/flows.csv "
        "--supply 1e9 --rules occ",
        handler=_assess,
    )
    add = parser.add_argument
    add("scenario", nargs="?", default="issuer", help="a name or a TOML file (default: issuer)")
    add("--flows", metavar="FILE", help="your mints and redemptions, up to the holdings' date")
    add("--supply", type=common.dollars, metavar="USD", help="the coins outstanding on that date")
    common.add_rules_and_capital(parser)
    add("--previous", metavar="DIR", help="an earlier assessment, to set beside this one")
    add("--strict", action="store_true", help="exit with 1 for any grade below sound")
    common.add_policy(parser, default="keep-mix")
    common.add_overlay(parser)
    add("--workers", type=int, metavar="N", help="processes (default: all cores)")
    common.add_folder(parser)
    add_read_options(parser)


def _assess(args: argparse.Namespace) -> Output:
    from twin import api
    from twin.report.assessment.text import print_assessment
    from twin.report.parts.terminal import progress_bar

    with progress_bar("Assessing") as progress:
        found = api.assess(
            args.scenario,
            flows=args.flows,
            supply=args.supply,
            rules=args.rules,
            capital=args.capital,
            previous=args.previous,
            strict=args.strict,
            policy=args.policy,
            since=args.since,
            until=args.until,
            workers=args.workers,
            out=args.out,
            report=not args.no_report,
            progress=progress,
            **common.overlay(args),
        )
    return Output(found.to_json(), partial(print_assessment, found), found.passed)
