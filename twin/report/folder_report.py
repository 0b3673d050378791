"""The report of a folder, made from what is stored there and nothing else."""

from pathlib import Path

from twin.assessment.folder import ASSESSMENT, read_intact_assessment
from twin.base.errors import InputError
from twin.ledger.manifest import JOURNAL, MANIFEST
from twin.ledger.storage.journal_entries import Journal, is_journal
from twin.ledger.storage.run_reader import DamagedRunError, open_run
from twin.report.parts.page import REPORT
from twin.study.results import STUDY


def write_report(folder: str | Path) -> Path:
    """Write `report.html` into the folder of a run, a study, an assessment or a journal."""
    folder = Path(folder)
    if (folder / ASSESSMENT).exists():
        from twin.report.assessment.page import write_assessment_page

        found = read_intact_assessment(folder)
        for each in (folder / run for run in found.runs):
            if each.is_dir():  # the page is still of use to one who was sent the JSON alone
                write_report(each)
        return write_assessment_page(found, folder / REPORT)
    if is_journal(folder):
        from twin.report.advice.page import write_journal_page

        if (journal := Journal.read(folder)).fault:
            raise DamagedRunError(journal.fault)
        return write_journal_page(journal, folder / REPORT)
    if (folder / STUDY).exists():
        from twin.report.study.page import write_study_page

        return write_study_page(folder, folder / REPORT)
    if not (folder / MANIFEST).exists():
        raise InputError(
            f"{folder} is not the folder of a run, a study, an assessment or a journal: it has "
            f"no {MANIFEST}, {STUDY}, {ASSESSMENT} or {JOURNAL}"
        )
    with open_run(folder) as run:
        from twin.report.run.page import write_run_page

        return write_run_page(run, folder / REPORT)
