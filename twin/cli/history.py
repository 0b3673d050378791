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
        "Give the morning's page: whether the books tie, whether we can pay, and today's tickets",
        example="twin advise examples/flows.csv --holdings examples/holdings.csv --supply 1e9 "
        "--at 2024-06-28T08:45-04:00 --pending 45e6",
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
    parser.add_argument(
        "--pending",
        action="append",
        default=[],
        metavar="AMOUNT[@TIME]",
        help="a redemption that is owed and not in the file: dollars or 12%%, and when it is due",
    )
    common.add_rules_and_capital(parser)
    parser.add_argument(
        "--strict",
        action="store_true",
        help="exit with 1 for a break, a broken rule or a red limit",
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
    from twin.report.advice.text import print_morning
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
        pending=args.pending,
        rules=args.rules,
        capital=args.capital,
        strict=args.strict,
        **common.overlay(args),
    )

    def text() -> None:
        say_warnings(advice.warnings)
        if advice.morning:
            print_morning(advice.morning)
        say_notes((advice.policy_remark, *advice.notes))
        if advice.digest:
            say(f"\nJournal {args.journal}, entry {advice.decision.id}\nDigest  {advice.digest}")

    return Output(advice.to_json(), text, advice.passed)
