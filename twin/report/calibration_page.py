"""The report of a calibration."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from twin.calibration.fits import Activity, Calibration, Rescaling
from twin.config.errors import InputError
from twin.config.units import HOUR_US
from twin.report import scales
from twin.report.chart import BLUE, GREY, INK, VERMILION, Chart, Layer, draw
from twin.report.page import write_page

_COLOURS = {"mints": BLUE, "redemptions": VERMILION}


def report_path(asked: Path | None, scenario: Path | None, source: Path) -> Path | None:
    """Where the report was asked for, or else beside the scenario if one is written."""
    path = asked or (scenario and scenario.parent / f"{scenario.stem}.html")
    if path is None:
        return None
    if any(other and path.resolve() == other.resolve() for other in (scenario, source)):
        raise InputError(f"the report would overwrite {path}; pass another --report")
    if asked and (path.is_dir() or not path.parent.is_dir()):
        raise InputError(f"--report {path}: give a file's name, in a folder that exists")
    return path


def write_calibration_page(
    calibration: Calibration, estimates: Sequence[Sequence[str]], path: Path
) -> Path:
    """`estimates` has the rows of the table: a label, then a cell for each side."""
    sides = calibration.sides
    own = [f"{name}: {warning}" for name, side in sides.items() for warning in side.warnings]
    return write_page(
        path,
        "calibration.html",
        calibration=calibration,
        estimates=estimates,
        warnings=[*calibration.warnings, *own],
        activity=[_activity(name, side.activity, calibration) for name, side in sides.items()],
        residuals=[_residuals(name, s.rescaling) for name, s in sides.items() if s.rescaling],
        untested=[name for name, side in sides.items() if not side.rescaling],
    )


def _activity(side: str, activity: Activity, calibration: Calibration) -> Chart:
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
    steps = hours.repeat(2)[1:-1]
    layers = [
        Layer("band", steps, observed, _COLOURS[side], "Observed", opacity=0.4),
        Layer("line", steps, fitted, INK, "Fitted"),
    ]
    time = scales.dates(calibration.since, hours[-1])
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
