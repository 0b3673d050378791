"""The report of a folder, made from what is stored there and nothing else."""

from pathlib import Path

from twin.config.errors import InputError
from twin.ledger.manifest import MANIFEST
from twin.ledger.stored import open_run
from twin.study.results import STUDY

REPORT = "report.html"


def write_report(folder: str | Path) -> Path:
    """Write `report.html` into the folder of a run, a backtest or a study, and return its path."""
    folder = Path(folder)
    if (folder / STUDY).exists():
        from twin.report.study_page import write_study_page

        return write_study_page(folder, folder / REPORT)
    if not (folder / MANIFEST).exists():
        raise InputError(
            f"{folder} is not the folder of a run or a study: it has no {MANIFEST} or {STUDY}"
        )
    with open_run(folder) as run:
        from twin.report.run_page import write_run_page

        return write_run_page(run, folder / REPORT)
