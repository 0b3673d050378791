"""`twin holdings`: how a file of a reserve's holdings is read."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from twin.cli.common import Commands, Output, add_command
from twin.cli.reading import add_as_of, add_file_options, read_keywords, say_notes, say_warnings

if TYPE_CHECKING:
    from twin.reading.holdings.records import HoldingRow, Holdings


def add_parser(commands: Commands) -> None:
    parser = add_command(
        commands,
        "holdings",
        "Show how a file of a reserve's holdings is read",
        example="twin holdings examples/holdings.csv",
        handler=_show_holdings,
    )
    parser.add_argument("file", type=Path, help="a custodian's or a fund's export, or a table")
    add_as_of(parser)
    add_file_options(parser, "holdings", is_only_file=True)


def _show_holdings(args: Namespace) -> Output:
    from twin.reading.holdings.reader import read_holdings
    from twin.reading.values.options import FileOptions

    holdings = read_holdings(args.file, args.as_of, FileOptions.of(**read_keywords(args)).holdings)
    return Output(holdings.as_document(), lambda: _print(holdings))


def _print(holdings: "Holdings") -> None:
    from twin.report.parts.terminal import say, table

    total = holdings.total_cents
    say_warnings(holdings.warnings)
    say(f"{holdings.name}: {_dollars(total)} on {holdings.as_of}")
    say()
    kinds = [(k, _dollars(c), f"{c / total:.1%}") for k, c in holdings.by_kind.items() if c]
    table(("Kind", "Value", "Share"), kinds, right=(1, 2))
    if holdings.bill_days is not None:
        say(f"\nThe bills have {holdings.bill_days:.1f} days left on average.")
    say()
    header = ("Line", "Kind", "Counterparty or CUSIP", "Matures", "Value")
    table(header, [_cells(row) for row in holdings.rows], right=(0, 4))
    if named := holdings.counterparties:
        say()
        shares = [(name, _dollars(c), f"{c / total:.1%}") for name, c in named.items()]
        table(("Counterparty", "Value", "Share"), shares, right=(1, 2))
    if holdings.set_aside:
        say("\nSet aside, and left out of the total:\n")
        aside = [(str(it.line), it.name, _dollars(it.cents), it.why) for it in holdings.set_aside]
        table(("Line", "Name", "Value", "Why"), aside, right=(0, 2))
    say_notes(holdings.notes)


def _cells(row: "HoldingRow") -> tuple[str, ...]:
    kind = f"cleared {row.kind}" if row.cleared else row.kind
    name = row.counterparty or row.cusip or ""
    return str(row.line), kind, name, str(row.maturity or ""), _dollars(row.cents)


def _dollars(cents: int) -> str:
    return f"{'-' if cents < 0 else ''}${abs(cents) / 100:,.2f}"
