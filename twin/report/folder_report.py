"""The report of a folder, made from what is stored there and nothing else."""

from pathlib import Path

from twin.assessment.folder import ASSESSMENT, read_assessment
from twin.base.errors import InputError
from twin.ledger.manifest import MANIFEST
from twin.ledger.storage.run_reader import open_run
from twin.report.parts.page import REPORT
from twin.study.results import STUDY


def write_report(folder: str | Path) -> Path:
    """Write `report.html` into the folder of a run, a study or an assessment. Returns its path."""
    folder = Path(folder)
    if (folder / ASSESSMENT).exists():
        from twin.report.assessment.page import write_assessment_page

        found = read_assessment(folder)
        for each in (folder / run for run in found.runs):
            if each.is_dir():  # the page is still of use to one who was sent the JSON alone
                write_report(each)
        return write_assessment_page(found, folder / REPORT)
    if (folder / STUDY).exists():
        from twin.report.study.page import write_study_page

        return write_study_page(folder, folder / REPORT)
    if not (folder / MANIFEST).exists():
        raise InputError(
            f"{folder} is not the folder of a run, a study or an assessment: it has no "
            f"{MANIFEST}, {STUDY} or {ASSESSMENT}"
        )
    with open_run(folder) as run:
        from twin.report.run.page import write_run_page

        return write_run_page(run, folder / REPORT)
