"""`twin calibrate`: fit the flow model to a history."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from twin.cli.common import Commands, Output, add_command
from twin.cli.reading import add_read_options, read_options, say_remarks

if TYPE_CHECKING:
    from twin.calibration.fits import Arrivals, Calibration, SideFit

_STATUS_WORDS = {
    "fitted": "maximum likelihood",
    "moments": "moments of daily totals",
    "no-clustering": "no branching found",
    "too-few": "NOT FITTED: too few",
    "unconverged": "NOT FITTED: no convergence",
}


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
        help="the law of the sizes (default: the one that suits them)",
    )
    add("--out", type=Path, metavar="FILE.toml", help="write a scenario with the fitted flows")
    add("--report", type=Path, metavar="FILE.html", help="the report (default: beside --out)")
    add("--supply", type=float, metavar="USD", help="that scenario's supply at its start")
    add_read_options(parser)


def _calibrate(args: Namespace) -> Output:
    from twin.reading.flows import read_flows

    history = read_flows(args.file, read_options(args))

    # Only now, so that a bad file is refused without waiting for the compiler.
    from twin.calibration.fitted_scenario import write_scenario
    from twin.calibration.fitting import calibrate
    from twin.report.calibration_page import report_path, write_calibration_page

    report = report_path(args.report, args.out, args.file)
    calibration = calibrate(
        history, seasonality=args.seasonality, since=args.since, until=args.until, sizes=args.sizes
    )
    assumed = write_scenario(calibration, args.out, args.supply).assumptions if args.out else ()
    written = {"scenario": str(args.out) if args.out else None, "assumptions": list(assumed)}
    if report:
        write_calibration_page(calibration, _rows(calibration), report)
    return Output(
        calibration.as_document() | written | {"report": report and str(report)},
        lambda: _print(calibration, args.out, assumed, report),
        ok=calibration.converged,
    )


def _print(
    calibration: "Calibration", out: Path | None, assumptions: tuple[str, ...], report: Path | None
) -> None:
    from twin.report.terminal import say, table

    sides = calibration.sides
    table((calibration.name, *sides), _rows(calibration), right=(1, 2))
    own = [f"{name}: {warning}" for name, side in sides.items() for warning in side.warnings]
    say_remarks(calibration.notes, (*calibration.warnings, *own))
    if out:
        say()
        say(f"Wrote {out}. Run it with: twin run {out}")
        for assumption in assumptions:
            say(f"  {assumption}")
    if report:
        say(f"\nReport: {report}")


def _rows(calibration: "Calibration") -> list[tuple[str, str, str]]:
    mints, redemptions = map(_describe, calibration.sides.values())
    rows = [(label, mints[label], redemptions[label]) for label in mints]
    return [row for row in rows if any(row[1:])]


def _describe(side: "SideFit") -> dict[str, str]:
    from twin.config.wording import money

    fit, sizes = side.arrivals, side.sizes
    return {
        "fit": _STATUS_WORDS[fit.status],
        "events" if side.activity.unit == "events" else "days with flows": f"{side.count:,}",
        "baseline, an hour": _estimate(fit, "baseline"),
        "branching": _estimate(fit, "branching"),
        "decay, an hour": _estimate(fit, "decay") if fit.branching else "",
        "log-likelihood": _figure(fit.log_likelihood),
        "gain over Poisson": _figure(fit.gain_over_poisson),
        "time-rescaling test, p": f"{side.rescaling.ks_pvalue:.2g}" if side.rescaling else "",
        "sizes": sizes.law + ("" if sizes.sigma is None else f", sigma {sizes.sigma:.2f}"),
        "mean size": money(sizes.mean) if side.count else "",
    }


def _estimate(fit: "Arrivals", name: str) -> str:
    error = fit.standard_errors.get(name)
    return f"{getattr(fit, name):.4g}" + ("" if error is None else f" (s.e. {error:.2g})")


def _figure(value: float | None) -> str:
    return "" if value is None else f"{value:.2f}"
