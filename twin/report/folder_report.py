"""The page of a folder, made from what is stored there and nothing else."""

from pathlib import Path

from twin.advice.journal import is_journal
from twin.assessment.folder import ASSESSMENT, read_intact_assessment, refuse_if_unfinished
from twin.audit.records import open_sealed_run, require_sealed
from twin.base.errors import InputError
from twin.ledger.manifest import JOURNAL, MANIFEST
from twin.ledger.storage.run_reader import open_run, read_manifest
from twin.report.parts.document import REPORT
from twin.report.parts.page import page_html, write_page
from twin.study.results import STUDY


def page_of(folder: str | Path, entries: int | None = None) -> str:
    """The text of `report.html` for the folder of a run, a study, an assessment or a journal.

    It depends on the folder's record and on `generator()` alone. A journal's is that of its first
    `entries`, or by default of all.
    """
    folder = Path(folder)
    if (folder / ASSESSMENT).exists():
        from twin.report.assessment.document import stored_assessment_document

        return page_html(stored_assessment_document(folder))
    if is_journal(folder):
        from twin.report.advice.journal import journal_document

        return page_html(journal_document(folder, entries))
    if (folder / STUDY).exists():
        from twin.report.study.document import stored_study_document

        return page_html(stored_study_document(folder))
    refuse_if_unfinished(folder)
    if not (folder / MANIFEST).exists():
        raise InputError(
            f"{folder} is not the folder of a run, a study, an assessment or a journal: it has "
            f"no {MANIFEST}, {STUDY}, {ASSESSMENT} or {JOURNAL}"
        )
    from twin.report.run.document import stored_run_document

    # What an unfinished run wrote after its last seal is no part of its record.
    is_finished = read_manifest(folder).status == "finished"
    with open_run(folder) if is_finished else open_sealed_run(folder) as run:
        return page_html(stored_run_document(run))


def write_report(folder: str | Path) -> Path:
    """Write a folder's `report.html`."""
    return write_page(Path(folder, REPORT), page_of(folder))


def rewrite_report(folder: str | Path) -> Path:
    """Write the page of a folder that may have been edited since, once its seals hold.

    An assessment's runs get theirs too.
    """
    folder, runs = Path(folder), []
    if (folder / ASSESSMENT).exists():
        # The page is still of use to one who was sent the JSON alone, with no runs.
        runs = [folder / it for it in read_intact_assessment(folder).runs if (folder / it).is_dir()]
    for record in (*runs, folder):
        if is_journal(record) or (record / MANIFEST).exists():
            require_sealed(record)
    for run in runs:
        write_report(run)
    return write_report(folder)
