"""`twin calendar`: the days on which Fedwire is open and bills settle, with their cut-offs."""

import argparse
from datetime import date

from twin.cli.common import Commands, Output, add_command


def add_parser(commands: Commands) -> None:
    parser = add_command(
        commands,
        "calendar",
        "Show the days on which payouts leave and bills settle",
        example="twin calendar --from 2026-07-01 --to 2026-07-08",
        handler=_calendar,
    )
    for flag, name, meaning in (
        ("--from", "since", "first day"),
        ("--to", "until", "first day left out"),
    ):
        parser.add_argument(
            flag, dest=name, type=_date, required=True, metavar="DATE", help=meaning
        )


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date like 2026-07-03") from None


def _calendar(args: argparse.Namespace) -> Output:
    from twin.config.sections import Settlement
    from twin.model.fedwire import calendar_days
    from twin.report.parts.terminal import table

    days = calendar_days(args.since, args.until, Settlement().cutoffs)
    rows = (
        (
            f"{day.date:%a %Y-%m-%d}",
            "open" if day.funds_open else "shut",
            "settle" if day.bills_settle else "do not settle",
            ", ".join(f"{cutoff:%H:%M %Z}" for cutoff in day.cutoffs),
        )
        for day in days
    )
    listed = [
        day._asdict() | {"date": str(day.date), "cutoffs": [c.isoformat() for c in day.cutoffs]}
        for day in days
    ]
    return Output(
        {"days": listed}, lambda: table(("Day", "Fedwire Funds", "Bills", "Cut-offs"), rows)
    )
