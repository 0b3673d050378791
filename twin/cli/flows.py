"""`twin flows`: how a file of mints and redemptions is read."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from twin.base.wording import counted, listed
from twin.cli.common import Commands, Output, add_command
from twin.cli.reading import add_read_options, read_keywords, say_notes, say_warnings

if TYPE_CHECKING:
    from twin.reading.flows.overview import Overview

_ENTRIES = {"events": "events", "daily": "daily entries", "net": "net changes"}


def add_parser(commands: Commands) -> None:
    parser = add_command(
        commands,
        "flows",
        "Show how a file of mints and redemptions is read",
        example="twin flows examples/flows.csv --from 2024-03-01 --to 2024-04-01",
        handler=_show_flows,
    )
    parser.add_argument("file", type=Path, help="CSV, TSV, JSON, JSON Lines, Parquet or xlsx")
    add_read_options(parser)


def _show_flows(args: Namespace) -> Output:
    from twin.reading.flows.overview import describe
    from twin.reading.flows.reader import read_flows
    from twin.reading.values.options import FileOptions

    history = read_flows(args.file, FileOptions.of(**read_keywords(args)).flows)
    overview = describe(history.between(args.since, args.until))
    return Output(overview.as_document(), lambda: _print(overview))


def _print(overview: "Overview") -> None:
    from twin.report.parts.terminal import say, table

    say_warnings(overview.warnings)
    span = f"from {overview.first} to {overview.last}" if overview.first else "no flows"
    say(f"{overview.file}: {span}")
    say()
    rows = [
        ("mints", f"{overview.mints:,}", f"${overview.minted_usd:,.2f}"),
        ("redemptions", f"{overview.redemptions:,}", f"${overview.redeemed_usd:,.2f}"),
    ]
    table(("", _ENTRIES[overview.resolution], "total"), rows, right=(1, 2))
    pending = [
        f"{counted(count, side)} for ${usd:,.2f}"
        for side, count, usd in (
            ("mint", overview.pending_mints, overview.pending_mints_usd),
            ("redemption", overview.pending_redemptions, overview.pending_redemptions_usd),
        )
        if count
    ]
    if pending:
        say(f"\nPending, and not in these totals: {listed(pending)}.")
    say_notes(overview.notes)
