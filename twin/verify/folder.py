"""`twin audit verify`: one check for the folder of a run, a journal, an assessment or a study."""

import re
from pathlib import Path

from twin.advice.journal import Journal, is_journal
from twin.assessment.folder import ASSESSMENT, refuse_if_unfinished
from twin.base.errors import InputError
from twin.ledger.storage.run_reader import read_manifest, require_run
from twin.study.results import STUDY
from twin.verify.journal import check_journal
from twin.verify.pages import check_page
from twin.verify.run import check_run
from twin.verify.verdict import Findings, Subject, Verdict


def verify(folder: str | Path, expect: str | None = None, *, rerun: bool = True) -> Verdict:
    """Check a folder's seals, play its record again unless `rerun` is off, and check its page.

    `expect` is its digest, as it was kept somewhere else.
    """
    folder, findings = Path(folder), Findings(_whole_digest(expect), rerun)
    subject: Subject
    refuse_if_unfinished(folder)
    if is_journal(folder):
        check_journal(Journal.read(folder), findings)
        return findings.verdict("journal")
    if (folder / ASSESSMENT).exists():
        from twin.verify.assessment import check_assessment

        subject, release = "assessment", check_assessment(folder, findings)
    elif (folder / STUDY).exists():
        from twin.verify.study import check_study

        subject, release = "study", check_study(folder, findings)
    else:
        check_run(require_run(folder), findings)
        subject, release = "run", None if findings.problems else read_manifest(folder).release
    if not findings.problems:
        check_page(folder, release, findings)
    return findings.verdict(subject)


def _whole_digest(text: str | None) -> str | None:
    """The digest that the user gave, in the form in which digests are stored."""
    if text is not None and not re.fullmatch("[0-9a-f]{64}", text.strip().lower()):
        raise InputError(f"--expect needs a whole digest, 64 hexadecimal digits, not {text!r:.80}")
    return text and text.strip().lower()
