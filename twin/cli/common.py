"""The options, the argument types and the result type that the commands share."""

import argparse
import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from twin.cli.reading import add_as_of, add_file_options, read_keywords

if TYPE_CHECKING:
    from argparse import _SubParsersAction

Commands: TypeAlias = "_SubParsersAction[Any]"
_GROUPED = re.compile(r"-?\d{1,3}((,\d{3}){2,}(\.\d+)?|,\d{3}\.\d+)")


class Output(NamedTuple):
    """A command's result for `--json`, how to print it otherwise, and whether it passed."""

    document: dict[str, Any]
    text: Callable[[], None]
    ok: bool = True


def add_command(
    commands: Commands,
    name: str,
    help_line: str,
    *,
    example: str,
    handler: Callable[[argparse.Namespace], Output],
) -> argparse.ArgumentParser:
    """Add a subcommand with its example, its handler and `--json`, and return its parser."""
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=help_line,
        description=help_line,
        epilog=f"example:\n  {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.set_defaults(handler=handler)
    return parser


def dollars(text: str) -> float:
    """Parse an amount of dollars. 1,250,000 is read; 1,250 is refused, as that may be 1.25."""
    plain = text.strip().removeprefix("$")
    try:
        return float(plain.replace(",", "") if _GROUPED.fullmatch(plain) else plain)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 1250000.50 or 1.25e6") from None


def add_overlay(parser: argparse.ArgumentParser, *, lends: bool = True) -> None:
    """Add the options that change a scenario, such as `--set`, `--holdings` and `--with`.

    `--with` is left out unless `lends` is true. `overlay` reads the options back.
    """
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a scenario key, such as settlement.calendar=fedwire",
    )
    parser.add_argument("--holdings", metavar="FILE", help="take the reserve from this file")
    add_as_of(parser)
    each = partial(parser.add_argument, action="append", default=[])
    each("--rates", metavar="FILE", help="published yields; give it once for each file")
    parser.add_argument("--limits", metavar="FILE", help="your own amber and red limits")
    if lends:
        meaning = "add this scenario's incidents; give it once for each"
        each("--with", dest="stresses", metavar="SCENARIO", help=meaning)
    add_file_options(parser, "holdings")
    add_file_options(parser, "rates")


def overlay(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options that change the scenario, as keywords for the API.

    They include the options for reading each of the command's files.
    """
    from twin.config.loading import parse_setting

    names = (n for n in ("holdings", "as_of", "rates", "limits", "stresses") if hasattr(args, n))
    return {
        "settings": dict(map(parse_setting, args.set)),
        **{n: getattr(args, n) for n in names},
        **read_keywords(args),
    }


def add_policy(
    parser: argparse.ArgumentParser, *, several: bool = False, default: str = "window"
) -> None:
    """Add `--policy`. A `default` with spaces is only help text, and leaves the option None."""
    forms = "a name, file.py:Class or package.module:Class, then any ,PARAMETER=VALUE"
    if several:
        parser.add_argument("--policy", action="append", help=f"{forms}; give it once for each")
    else:
        chosen = None if " " in default else default  # in words, where the command works it out
        parser.add_argument("--policy", default=chosen, help=f"{forms} (default: {default})")


def add_rules_and_capital(parser: argparse.ArgumentParser) -> None:
    presets = "occ, genius, nydfs, mica or mica-significant (default: the scenario's)"
    parser.add_argument("--rules", metavar="PRESET", help=presets)
    parser.add_argument(
        "--capital", type=dollars, metavar="USD", help="your own money outside the reserve"
    )


def add_engine(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--engine", choices=("events", "fast"), default="events", help="both give the same ledger"
    )


def add_folder(parser: argparse.ArgumentParser) -> None:
    """Add `--out` and `--no-report`."""
    parser.add_argument("--out", metavar="DIR", help="where to write (default: under logs/)")
    parser.add_argument("--no-report", action="store_true", help="leave out report.html")
