"""What all commands share."""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

if TYPE_CHECKING:
    from argparse import _SubParsersAction

Commands: TypeAlias = "_SubParsersAction[Any]"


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


def add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a scenario key, such as settlement.calendar=fedwire",
    )


def settings(args: argparse.Namespace) -> dict[str, Any]:
    from twin.config.loading import parse_setting

    return dict(map(parse_setting, args.set))


def add_policy(parser: argparse.ArgumentParser, *, several: bool = False) -> None:
    forms = "a name, file.py:Class or package.module:Class, then any ,PARAMETER=VALUE"
    if several:
        parser.add_argument("--policy", action="append", help=f"{forms}; give it once for each")
    else:
        parser.add_argument("--policy", default="window", help=f"{forms} (default: window)")


def add_engine(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--engine", choices=("events", "fast"), default="events", help="both give the same ledger"
    )


def add_folder(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", help="where to write (default: under logs/)")
    parser.add_argument("--no-report", action="store_true", help="leave out report.html")
