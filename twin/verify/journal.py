"""Verifying a journal: its chain and its files, then each entry's review and page again."""

from twin.advice.journal import Journal
from twin.audit.records import journal_problems
from twin.base.wording import counted
from twin.ledger.manifest import JOURNAL
from twin.report.parts.document import REPORT
from twin.verify.pages import check_page
from twin.verify.run import taken_as_given
from twin.verify.verdict import NOT_RERUN, Findings

_TAKEN_AS_GIVEN = (
    "That each position was the true one, and the warnings that came with it.",
    "When each entry was written, and what advice was taken without --journal.",
)


def check_journal(journal: Journal, findings: Findings) -> None:
    """Add the findings on a journal."""
    findings.status, findings.lines = "open", len(journal.advice)
    findings.events = sum(len(given.events) for given in journal.advice)
    findings.digest = None if journal.fault else journal.digest
    findings.problems += journal_problems(journal)
    if findings.expected and not journal.fault and journal.digest != findings.expected:
        findings.problems.append(_unexpected(journal, findings.expected))
    if findings.problems:
        return
    findings.not_checked += _TAKEN_AS_GIVEN
    for given in journal.advice:
        findings.not_checked += taken_as_given(given.spec, journal.folder)
    if findings.reruns:
        from twin.verify.playing import play_journal

        play_journal(journal, findings)
    else:
        findings.not_checked.append(NOT_RERUN)
    if not findings.problems:
        entries = _entries_on_the_page(journal)
        check_page(journal.folder, journal.advice[entries - 1].spec.release, findings, entries)


def _entries_on_the_page(journal: Journal) -> int:
    """How many entries there were when the page was written, which shows the digest of then."""
    page = journal.folder / REPORT
    text = page.read_text("utf-8", "replace") if page.is_file() else ""
    shown = (number for number, digest in enumerate(journal.hashes, 1) if digest in text)
    return max(shown, default=len(journal.hashes))


def _unexpected(journal: Journal, expected: str) -> str:
    if expected not in journal.hashes:
        return (
            f"{JOURNAL}: no entry has the expected digest {expected}. It ends with entry "
            f"{len(journal.hashes)}, so its tail was cut, it was written anew, or it is another"
        )
    number = journal.hashes.index(expected) + 1
    later = counted(len(journal.hashes) - number, "entry", "entries")
    return (
        f"{JOURNAL}: the expected digest is that of entry {number}. Up to there the journal is as "
        f"it was then, but that digest does not vouch for the {later} added since"
    )
