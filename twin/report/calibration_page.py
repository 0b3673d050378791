"""The report of a calibration: its verdict, what a treasurer would check, then the statistics."""

from pathlib import Path
from shlex import quote

import numpy as np

from twin.base.errors import InputError
from twin.base.units import HOUR_US, HOURS_PER_WEEK
from twin.base.wording import money
from twin.calibration.figures import WEEKDAYS, fit_tables
from twin.calibration.fits import Activity, FlowFit, Rescaling, SideFit
from twin.calibration.result import Calibration
from twin.calibration.weekly import expected_week
from twin.report.parts import scales
from twin.report.parts.document import Block, Document, Notes, Table, Text, warnings
from twin.report.parts.drawing import BLUE, GREY, INK, VERMILION, Chart, Layer, draw
from twin.report.parts.page import write_page

_COLOURS = {"mints": BLUE, "redemptions": VERMILION}


def report_path(asked: Path | None, scenario: Path | None, source: Path) -> Path | None:
    """Choose the report's path: the one asked for, or else beside the scenario, if any.

    A path that would overwrite the scenario or the source is refused.
    """
    path = asked or (scenario and scenario.parent / f"{scenario.stem}.html")
    if path is None:
        return None
    if any(other and path.resolve() == other.resolve() for other in (scenario, source)):
        raise InputError(f"the report would overwrite {path}; pass another --report")
    if asked and (path.is_dir() or not path.parent.is_dir()):
        raise InputError(f"--report {path}: give a file's name, in a folder that exists")
    return path


def calibration_document(calibration: Calibration) -> Document:
    fit, out = calibration.fit, calibration.scenario_path
    blocks: list[Block] = [
        Text(calibration.verdict),
        Notes(calibration.doubts, label="Doubt"),
        warnings(calibration.warnings),
        *(
            Table(headings, rows, figures=range(1, len(headings)), title=title, caption=caption)
            for title, headings, rows, caption in fit_tables(fit, calibration.worst)
        ),
        Notes(fit.notes, f"How {fit.name} was read and fitted:"),
    ]
    if out:
        wrote = f"Wrote {out}. Run it with: twin run {quote(str(out))}"
        blocks.append(Notes(calibration.assumptions, wrote))
    if calibration.report_path:
        blocks.append(Text(f"Report: {calibration.report_path}"))
    return Document("", blocks)


def write_calibration_page(calibration: Calibration, path: Path) -> Path:
    fit = calibration.fit
    sides = fit.sides.items()
    return write_page(
        path,
        "calibration.html",
        calibration=calibration,
        fit=fit,
        tables=fit_tables(fit, calibration.worst),
        weeks=[_week(name, side, fit) for name, side in sides if side.count],
        activity=[_activity(name, side.activity, fit) for name, side in sides],
        residuals=[_residuals(name, side.rescaling) for name, side in sides if side.rescaling],
        untested=[name for name, side in sides if not side.rescaling],
    )


def _week(name: str, side: SideFit, fit: FlowFit) -> Chart:
    step = 1 if fit.has_events else 24
    edges = np.arange(0, HOURS_PER_WEEK + 1, step).repeat(2)[1:-1]
    real, twin = (
        np.reshape(hourly, (-1, step)).mean(axis=1).repeat(2)
        for hourly in (side.week, expected_week(side.arrivals))
    )
    days = [(24.0 * index + 12, day) for index, day in enumerate(WEEKDAYS)]
    return draw(
        name.capitalize(),
        scales.Scale("Days of the week, UTC", 0, HOURS_PER_WEEK, days),
        scales.numbers("Times the week's mean pace"),
        [
            Layer("band", edges, real, _COLOURS[name], "Real", opacity=0.4),
            Layer("line", edges, twin, INK, "Twin"),
        ],
    )


def _activity(side: str, activity: Activity, fit: FlowFit) -> Chart:
    hours = (np.array(activity.edges_us) - activity.edges_us[0]) / HOUR_US
    lengths = np.diff(hours)
    unit, unit_hours = ("an hour", 1) if lengths[0] <= 1 else ("a day", 24)
    # As rates, so that a last period which is cut short does not look like a lull.
    observed, fitted = (
        (np.array(totals) / lengths * unit_hours).repeat(2)
        for totals in (activity.observed, activity.fitted)
    )
    if activity.unit == "events":
        up = scales.numbers(f"Events {unit}")
        caption = (
            "The fitted line is what the model expects of each period, given the flows so far."
        )
    else:
        up = scales.dollars(f"US dollars {unit}")
        caption = "The file has totals, so the fitted line is only their mean."
        if fit.follows_supply and fit.supply:
            caption += f" Both are scaled to a supply of {money(fit.supply)}."
    steps = hours.repeat(2)[1:-1]
    layers = [
        Layer("band", steps, observed, _COLOURS[side], "Observed", opacity=0.4),
        Layer("line", steps, fitted, INK, "Fitted"),
    ]
    time = scales.dates(fit.since, hours[-1])
    return draw(side.capitalize(), time, up, layers, caption=caption)


def _residuals(side: str, test: Rescaling) -> Chart:
    diagonal = 0, max(test.expected_quantiles)
    return draw(
        side.capitalize(),
        scales.numbers("Expected quantile, in mean waits"),
        scales.numbers("Observed quantile, in mean waits"),
        [
            Layer("dashed", diagonal, diagonal, GREY, "A perfect fit"),
            Layer(
                "dots", test.expected_quantiles, test.observed_quantiles, _COLOURS[side], "Waits"
            ),
        ],
        caption=f"Kolmogorov–Smirnov distance {test.ks_distance:.3f}, p = {test.ks_pvalue:.2g}.",
        compact=True,
    )
