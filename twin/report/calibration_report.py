"""Where `twin.calibrate` puts its page."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from twin.calibration.result import Calibration
from twin.reading.files.formats import as_word
from twin.report.calibration_page import report_path, write_calibration_page
from twin.runs.options import CalibrateOptions


def reported(
    fit: Callable[[CalibrateOptions], Calibration], options: CalibrateOptions
) -> Calibration:
    """Fit, and write the page. A bad place for the page is refused before anything is written."""
    asked = None if isinstance(options.report, bool) else Path(options.report)
    scenario = Path(options.out) if options.out else None
    page = report_path(asked, scenario, Path(as_word(options.file)))
    calibration = fit(options)
    return replace(calibration, report_path=page and write_calibration_page(calibration, page))
