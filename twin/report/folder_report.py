"""The report of a folder, made from what is stored there and nothing else."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from twin.assessment.folder import ASSESSMENT, read_intact_assessment
from twin.assessment.results import Assessment
from twin.base.errors import InputError
from twin.ledger.manifest import JOURNAL, MANIFEST, RunSpec
from twin.ledger.storage.journal_entries import Journal, is_journal
from twin.ledger.storage.run_reader import DamagedRunError, open_run, read_manifest
from twin.report.parts.page import REPORT
from twin.study.results import STUDY

if TYPE_CHECKING:
    from twin.study.workers.pool import Workers


class _Page(NamedTuple):
    """A worker's job: to `write` the page of an assessment, or of one of its runs."""

    write: Callable[[Path], Path]
    folder: Path
    spec: RunSpec

    def run(self) -> Path:
        return self.write(self.folder)

    def describe(self) -> str:
        return f"the page of {self.folder.name}"


def write_report(folder: str | Path, workers: "Workers | None" = None) -> Path:
    """Write `report.html` into the folder of a run, a study, an assessment or a journal.

    The `workers` share the pages of an assessment and its runs.
    """
    folder = Path(folder)
    if (folder / ASSESSMENT).exists():
        found = read_intact_assessment(folder)
        # The page is still of use to one who was sent the JSON alone, with no runs.
        runs = (each for run in found.runs if (each := folder / run).is_dir())
        pages = [_Page(write_report, each, read_manifest(each)) for each in runs]
        if not (workers and pages):
            list(map(_Page.run, pages))
            return _write_assessment_page(found, folder)
        list(
            workers([*pages, _Page(partial(_write_assessment_page, found), folder, pages[0].spec)])
        )
        return folder / REPORT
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


def _write_assessment_page(found: Assessment, folder: Path) -> Path:
    from twin.report.assessment.page import write_assessment_page

    return write_assessment_page(found, folder / REPORT)
