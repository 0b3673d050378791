"""`twin calibrate`: fit the flow model to a history, and say whether the fit can be relied on."""

from argparse import Namespace
from pathlib import Path
from shlex import quote
from typing import TYPE_CHECKING

from twin.cli.common import Commands, Output, add_command, dollars
from twin.cli.reading import add_read_options, read_keywords

if TYPE_CHECKING:
    from twin.calibration.result import Calibration


def add_parser(commands: Commands) -> None:
    parser = add_command(
        commands,
        "calibrate",
        "Fit the flow model to a history, and write it as a scenario",
        example="twin calibrate examples/flows.csv --seasonality weekly --supply 1e9 --out my.toml",
        handler=_calibrate,
    )
    add = parser.add_argument
    add("file", type=Path, help="a file that twin flows can read")
    add("--seasonality", choices=("none", "weekly"), default="none", help="of the baseline")
    add(
        "--sizes",
        choices=("exponential", "lognormal", "observed"),
        help="the law of the sizes (default: observed for shares, else the one that suits them)",
    )
    add("--out", type=Path, metavar="FILE.toml", help="write a scenario with the fitted flows")
    add("--report", type=Path, metavar="FILE.html", help="the report (default: beside --out)")
    add(
        "--supply",
        type=dollars,
        metavar="USD",
        help="the supply at the end of the fitted period, where that scenario starts",
    )
    add("--dollars", action="store_true", help="fit sizes in dollars, not as shares of the supply")
    add_read_options(parser)


def _calibrate(args: Namespace) -> Output:
    from twin.api import calibrate

    calibration = calibrate(
        args.file,
        supply=args.supply,
        dollars=args.dollars,
        seasonality=args.seasonality,
        sizes=args.sizes,
        since=args.since,
        until=args.until,
        out=args.out,
        report=args.report or True,
        **read_keywords(args),
    )
    return Output(calibration.to_json(), lambda: _print(calibration), calibration.fit.converged)


def _print(calibration: "Calibration") -> None:
    from twin.calibration.figures import fit_tables
    from twin.report.parts.terminal import say, table

    say(calibration.verdict)
    for doubt in calibration.doubts:
        say(f"Doubt: {doubt}")
    for warning in calibration.warnings:
        say(f"Warning: {warning}")
    for title, headings, rows, caption in fit_tables(calibration.fit, calibration.worst):
        say()
        table((title, *headings[1:]), rows, right=range(1, len(headings)))
        say(caption)
    say(f"\nHow {calibration.fit.name} was read and fitted:")
    for note in calibration.fit.notes:
        say(f"  {note}")
    if out := calibration.scenario_path:
        say(f"\nWrote {out}. Run it with: twin run {quote(str(out))}")
        for assumption in calibration.assumptions:
            say(f"  {assumption}")
    if calibration.report_path:
        say(f"\nReport: {calibration.report_path}")
