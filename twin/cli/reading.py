"""What the commands that read users' files share: the options of each file, and the remarks."""

from argparse import SUPPRESS, ArgumentError, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from typing import Any

from twin.base.errors import InputError
from twin.reading.values.options import (
    CHOICES,
    KEYWORDS,
    NAMEABLE_COLUMNS,
    OPPOSITES,
    OWN_OPTIONS,
    flag,
    parse_time,
)

_HELP = {
    "symbol": "the token to read: a symbol or a contract address",
    "decimals": "amounts are raw units with N decimals; -6 if they are in millions",
    "side": "what every row is, in a file of one side alone",
    "skip_bad_rows": "list bad rows and go on without them",
    "skip_lines": "leave out these lines, such as 12,40-42",
    "skip_dips": "leave out a supply that dips or leaps and is back within two days",
    "running_totals": "the columns of mints and redemptions are sums to date",
    "supply_at": "which end of its day a daily supply is from",
    "time_zone": "of times that name none (default: UTC)",
    "sheet": "the sheet of a workbook",
    "rate_unit": "of a column of rates",
    "day_first": "01/02 is 1 February",
    "month_first": "01/02 is 2 January",
    "decimal_comma": "as in 1.234,5",
    "decimal_point": "as in 1,234.5",
    **{f"{role}_column": f"the column of {content}" for role, content in NAMEABLE_COLUMNS.items()},
    "maturity_column": "the column of maturities",
    "counterparty_column": "the column of banks, dealers and funds",
}
_OF_RATES = ("rate_unit", "rate_column")
_ARGUMENTS: dict[str, dict[str, Any]] = {
    "symbol": {"metavar": "S"},
    "decimals": {"metavar": "N", "type": int},
    "skip_bad_rows": {"action": "store_true"},
    "skip_dips": {"action": "store_true"},
    "running_totals": {"action": "store_true"},
    "skip_lines": {"metavar": "LINES"},
    "time_zone": {"metavar": "ZONE"},
    **{name: {"choices": choices} for name, choices in CHOICES.items()},
}


def add_read_options(parser: ArgumentParser) -> None:
    """Add the options for reading a file of flows, `--from` and `--to` among them."""
    group = parser.add_argument_group("reading the flows")
    add = group.add_argument
    add("--from", dest="since", type=_time, metavar="TIME", help="first date or time, in UTC")
    add("--to", dest="until", type=_time, metavar="TIME", help="first date or time left out")
    for name in _HELP:
        if name in KEYWORDS and name not in _OF_RATES:
            _add_option(group, name, [""], is_listed=True)
    _add_rate_options(group)


def add_file_options(parser: ArgumentParser, file: str, *, is_only_file: bool = False) -> None:
    """Add the options for reading the rates, the prices or the holdings.

    Their flags begin with the file's name. A command's only file also takes them without it.
    """
    names = OWN_OPTIONS[file]
    listed = None if is_only_file else ", ".join(flag(name, file) for name in names)
    group = parser.add_argument_group(f"reading the {file}", listed)
    for name in names:
        _add_option(group, name, [file, ""] if is_only_file else [file], is_listed=is_only_file)
    if file == "rates":
        _add_rate_options(group)


def _add_rate_options(group: Any) -> None:
    """Add `--rate-unit` and `--rate-column`, unless the parser already has them."""
    for name in _OF_RATES:
        with suppress(ArgumentError):
            _add_option(group, name, [""], is_listed=True)


def add_as_of(parser: ArgumentParser) -> None:
    meaning = (
        "the date of the holdings, where the file has several or none; in advise, or their time"
    )
    parser.add_argument("--as-of", type=_date_or_time, metavar="DATE", help=meaning)


def _add_option(group: Any, name: str, files: list[str], *, is_listed: bool) -> None:
    dest = f"{files[0]}_{name}".strip("_")
    spellings = {name: _ARGUMENTS.get(name, {"metavar": "NAME"})}
    if name in OPPOSITES:
        # Argparse cannot write its usage line for a group whose options are all hidden.
        group = group.add_mutually_exclusive_group() if is_listed else group
        values = {name: True, OPPOSITES[name]: False}
        spellings = {each: {"action": "store_const", "const": v} for each, v in values.items()}
    for each, arguments in spellings.items():
        flags = (flag(each, file) for file in files)
        meaning = _HELP[each] if is_listed else SUPPRESS
        group.add_argument(*flags, dest=dest, help=meaning, **arguments)


def read_keywords(args: Namespace) -> dict[str, Any]:
    """Return the options for reading the command's files, as keywords for the API."""
    return {name: getattr(args, name) for name in KEYWORDS if hasattr(args, name)}


def say_warnings(warnings: Iterable[str]) -> None:
    """Print warnings. Call it before printing the result, whose meaning they change."""
    from twin.report.parts.terminal import say

    for warning in warnings:
        say(f"Warning: {warning}\n")


def say_notes(notes: Iterable[str]) -> None:
    from twin.report.parts.terminal import say

    say()
    for note in notes:
        say(note)


def _time(text: str) -> datetime:
    try:
        return parse_time(text)
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None


def _date_or_time(text: str) -> date:
    return _time(text) if ":" in text else _time(text).date()
