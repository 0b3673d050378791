"""Where `twin.calibrate` puts its page."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from twin.base.errors import InputError
from twin.calibration.result import Calibration
from twin.reading.files.formats import as_word
from twin.report.calibration import calibration_page_document
from twin.report.parts.page import page_html, write_page
from twin.runs.options import CalibrateOptions

_MARKS = '<meta name="generator" content="treasury-twin ', "Treasury twin · Calibration<"
_OPENING_BYTES = 100_000


def reported(
    fit: Callable[[CalibrateOptions], Calibration], options: CalibrateOptions
) -> Calibration:
    """Fit, and write the page. A bad place for the page is refused before anything is written."""
    asked = None if isinstance(options.report, bool) else Path(options.report)
    scenario = Path(options.out) if options.out else None
    page = report_path(asked, scenario, Path(as_word(options.file)))
    calibration = fit(options)
    if page:
        write_page(page, page_html(calibration_page_document(calibration)))
    return replace(calibration, report_path=page)


def report_path(asked: Path | None, scenario: Path | None, source: Path) -> Path | None:
    """Choose the report's path: the one asked for, or else beside the scenario, if any.

    A path that would overwrite the scenario, the source or anything but a calibration's page is
    refused.
    """
    path = asked or (scenario and scenario.parent / f"{scenario.stem}.html")
    if path is None:
        return None
    if any(other and path.resolve() == other.resolve() for other in (scenario, source)):
        raise InputError(f"the report would overwrite {path}; pass another --report")
    if asked and (path.is_dir() or not path.parent.is_dir()):
        raise InputError(f"--report {path}: give a file's name, in a folder that exists")
    if path.is_file() and not _is_a_calibrations_page(path):
        raise InputError(
            f"{path} is not a page that twin calibrate wrote, so it is kept: move it, or pass "
            "another --report"
        )
    return path


def _is_a_calibrations_page(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            opening = file.read(_OPENING_BYTES)
    except OSError:
        return False
    return all(mark.encode() in opening for mark in _MARKS)
