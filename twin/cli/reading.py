"""What every command that reads a file of flows shares: its options and its remarks."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterable
from dataclasses import fields
from datetime import datetime

from twin.config.errors import InputError
from twin.reading.options import NAMEABLE_COLUMNS, ReadOptions, parse_time


def add_read_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file")
    add = group.add_argument
    add("--from", dest="since", type=_time, metavar="TIME", help="first date or time, in UTC")
    add("--to", dest="until", type=_time, metavar="TIME", help="first date or time left out")
    add("--symbol", metavar="S", help="the token to read: a symbol or a contract address")
    add("--decimals", type=int, metavar="N", help="amounts are raw units with N decimals")
    add("--skip-bad-rows", action="store_true", help="list bad rows and go on without them")
    add("--time-zone", metavar="ZONE", help="of times that name none (default: UTC)")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--rate-unit", choices=("percent", "fraction"), help="of a column of rates")
    for field, choices in (
        (
            "day_first",
            {"--day-first": "01/02 is 1 February", "--month-first": "01/02 is 2 January"},
        ),
        ("decimal_comma", {"--decimal-comma": "as in 1.234,5", "--decimal-point": "as in 1,234.5"}),
    ):
        either = group.add_mutually_exclusive_group()
        for (flag, meaning), value in zip(choices.items(), (True, False), strict=True):
            either.add_argument(flag, dest=field, action="store_const", const=value, help=meaning)
    columns = parser.add_argument_group("naming columns that are not recognised")
    for role, content in NAMEABLE_COLUMNS.items():
        columns.add_argument(f"--{role}-column", metavar="NAME", help=content)


def read_options(args: Namespace) -> ReadOptions:
    return ReadOptions(**{field.name: getattr(args, field.name) for field in fields(ReadOptions)})


def say_remarks(notes: Iterable[str], warnings: Iterable[str]) -> None:
    """Print how a file was read, and what to beware of."""
    from twin.report.terminal import say

    say()
    for note in notes:
        say(note)
    for warning in warnings:
        say(f"Warning: {warning}")


def _time(text: str) -> datetime:
    try:
        return parse_time(text)
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None
