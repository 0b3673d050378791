"""`twin backtest` and `twin advise`: the commands that run a policy on recorded flows."""

import argparse
from functools import partial

from twin.cli import common
from twin.cli.common import Commands, Output
from twin.cli.reading import add_file_options, add_read_options, say_notes, say_warnings


def add_parser(commands: Commands) -> None:
    parser = common.add_command(
        commands,
        "backtest",
        "Run a policy on recorded mints and redemptions",
        example="twin backtest examples/flows.csv --supply 500e6 --policy guarded",
        handler=_backtest,
    )
    _add_dollars(parser, "--supply", "coins at the start")
    _add_history(parser)
    common.add_policy(parser)
    common.add_overlay(parser)
    parser.add_argument("--prices", metavar="FILE", help="recorded prices, to set beside the peg")
    add_file_options(parser, "prices")
    common.add_engine(parser)
    common.add_folder(parser)
    parser = common.add_command(
        commands,
        "advise",
        "Give the order for the next cut-off, from a history and today's balances",
        example="twin advise flows.csv --cash 1e8 --bills 4e8 --supply 5e8 --at 2024-06-29",
        handler=_advise,
    )
    for flag, meaning in (
        ("--cash", "cash that can be used, less payouts and credit owed"),
        ("--bills", "bills held, counting unsettled orders as done"),
    ):
        parser.add_argument(
            flag, type=common.dollars, metavar="USD", help=f"{meaning}; or --holdings"
        )
    _add_dollars(parser, "--supply", "coins today")
    parser.add_argument(
        "--at", metavar="TIME", help="the time of the review (default: --to, or now)"
    )
    parser.add_argument(
        "--deviation-bp", type=float, default=0.0, metavar="B", help="how far below par the coin is"
    )
    parser.add_argument("--fee", type=float, default=0.0, help="the fee in force: 0.001 is 0.1%%")
    parser.add_argument(
        "--unsettled",
        action="append",
        default=[],
        type=_unsettled,
        metavar="USD@TIME",
        help="an order whose cash has yet to move, and when it will; a sale is negative",
    )
    _add_history(parser)
    common.add_policy(parser, default="window; with holdings, ladder")
    common.add_overlay(parser, lends=False)
    parser.add_argument(
        "--journal", metavar="DIR", help="also seal the advice in this journal, for `twin audit`"
    )


def _add_dollars(parser: argparse.ArgumentParser, flag: str, meaning: str) -> None:
    parser.add_argument(flag, type=common.dollars, required=True, metavar="USD", help=meaning)


def _add_history(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="mints and redemptions, in any layout that `twin flows` reads")
    parser.add_argument("--scenario", metavar="S", help="a fitted scenario, limits, or incidents")
    add_read_options(parser)


def _unsettled(text: str) -> tuple[float, str]:
    try:
        usd, due = text.split("@")
        return common.dollars(usd), due
    except (ValueError, argparse.ArgumentTypeError):
        raise argparse.ArgumentTypeError(f"{text!r} is not like -5e6@2025-03-10T14:00Z") from None


def _backtest(args: argparse.Namespace) -> Output:
    from twin import api
    from twin.report.parts.terminal import progress_bar
    from twin.report.run.text import print_run
    from twin.runs.backtest import recorded_low

    with progress_bar("Backtesting") as progress:
        summary = api.backtest(
            args.file,
            args.supply,
            args.policy,
            since=args.since,
            until=args.until,
            prices=args.prices,
            scenario=args.scenario,
            engine=args.engine,
            out=args.out,
            report=not args.no_report,
            progress=progress,
            **common.overlay(args),
        )
    low = recorded_low(summary.run_dir) if args.prices else {}
    return Output(summary.to_json() | low, partial(print_run, summary))


def _advise(args: argparse.Namespace) -> Output:
    from twin import api
    from twin.report.audit_text import print_explanation
    from twin.report.parts.terminal import say

    advice = api.advise(
        args.file,
        cash=args.cash,
        bills=args.bills,
        supply=args.supply,
        at=args.at,
        policy=args.policy,
        deviation_bp=args.deviation_bp,
        fee=args.fee,
        unsettled=args.unsettled,
        since=args.since,
        until=args.until,
        scenario=args.scenario,
        journal=args.journal,
        **common.overlay(args),
    )

    def text() -> None:
        say_warnings(advice.warnings)
        say(f"{advice.policy_remark}\n")
        print_explanation(advice.explanation)
        say_notes(advice.notes)
        if advice.digest:
            say(f"\nJournal {args.journal}, entry {advice.decision.id}\nDigest  {advice.digest}")

    return Output(advice.to_json(), text)
