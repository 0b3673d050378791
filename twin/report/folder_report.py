"""The page of a folder, made from what is stored there and nothing else."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from twin.assessment.folder import ASSESSMENT, read_intact_assessment
from twin.base.errors import InputError
from twin.ledger.manifest import JOURNAL, MANIFEST, RunSpec
from twin.ledger.storage.journal_entries import is_journal
from twin.ledger.storage.run_reader import open_run, read_manifest
from twin.report.parts.document import REPORT
from twin.report.parts.page import generator, page_html, write_page
from twin.study.results import STUDY

if TYPE_CHECKING:
    from twin.study.workers.pool import Workers

__all__ = ["REPORT", "generator", "page_of", "write_report"]


class _PageJob(NamedTuple):
    """A worker's job: to write the page of an assessment, or of one of its runs."""

    folder: Path
    spec: RunSpec

    def run(self) -> Path:
        return _write(self.folder)

    def describe(self) -> str:
        return f"the page of {self.folder.name}"


def page_of(folder: str | Path) -> str:
    """The text of `report.html` for the folder of a run, a study, an assessment or a journal.

    It depends on the folder's record and on `generator()` alone.
    """
    folder = Path(folder)
    if (folder / ASSESSMENT).exists():
        from twin.report.assessment.document import stored_assessment_document

        return page_html(stored_assessment_document(folder))
    if is_journal(folder):
        from twin.report.advice.journal import journal_document

        return page_html(journal_document(folder))
    if (folder / STUDY).exists():
        from twin.report.study.document import stored_study_document

        return page_html(stored_study_document(folder))
    if not (folder / MANIFEST).exists():
        raise InputError(
            f"{folder} is not the folder of a run, a study, an assessment or a journal: it has "
            f"no {MANIFEST}, {STUDY}, {ASSESSMENT} or {JOURNAL}"
        )
    from twin.report.run.document import stored_run_document

    with open_run(folder) as run:
        return page_html(stored_run_document(run))


def write_report(folder: str | Path, workers: "Workers | None" = None) -> Path:
    """Write a folder's `report.html`. An assessment's runs get theirs too, shared by `workers`."""
    folder, runs = Path(folder), []
    if (folder / ASSESSMENT).exists():
        # The page is still of use to one who was sent the JSON alone, with no runs.
        runs = [folder / it for it in read_intact_assessment(folder).runs if (folder / it).is_dir()]
    if workers and runs:
        jobs = [_PageJob(run, read_manifest(run)) for run in runs]
        list(workers([*jobs, _PageJob(folder, jobs[0].spec)]))
    else:
        for each in (*runs, folder):
            _write(each)
    return folder / REPORT


def _write(folder: Path) -> Path:
    return write_page(folder / REPORT, page_of(folder))
