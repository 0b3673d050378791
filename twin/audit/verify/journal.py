"""Whether a journal is as the calls of `twin advise` left it, and each entry kept to its limits."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from twin.audit.derive.journal_entry import follow_advice
from twin.audit.phrases import one_line
from twin.audit.verify.kept_source import compiled_code, source_problems
from twin.audit.verify.verdict import Verdict
from twin.base.errors import InputError
from twin.base.wording import counted
from twin.ledger.manifest import JOURNAL, POLICY_FOLDER
from twin.ledger.storage.journal_entries import Journal, at_entry
from twin.ledger.storage.run_reader import DamagedRunError

_TAKEN_AS_GIVEN = (
    "That each position was the true one, and its flows, rates and holdings those of the input "
    "files, whose hashes are on record.",
    "The policy's answers and the filter's estimates: `twin audit replay` checks those.",
    "When each entry was written, whether its order was placed, and what advice was taken "
    "without --journal.",
)


def verify_journal(folder: Path, expected: str | None) -> Verdict:
    journal = Journal.read(folder)
    intact, fault = _first_that_does_not_follow(journal)
    problems = [fault] if fault else []
    problems += islice(_file_problems(journal), 1)
    if expected and not journal.fault and journal.digest != expected:
        problems.append(_unexpected(journal, expected))
    return Verdict(
        status="damaged" if problems else "open",
        problems=tuple(map(one_line, problems)),
        windows=0,
        events=sum(len(given.events) for given in journal.advice[:intact]),
        lines=intact,
        digest=None if journal.fault else journal.digest,
        not_checked=(*_TAKEN_AS_GIVEN, *compiled_code(folder, POLICY_FOLDER)),
    )


def _first_that_does_not_follow(journal: Journal) -> tuple[int, str]:
    """The number of intact entries, and what is wrong with the next."""
    for given in journal.advice:
        try:
            follow_advice(given)
        except (DamagedRunError, InputError, OverflowError) as error:
            return given.entry - 1, at_entry(given.entry, error)
    return len(journal.advice), journal.fault


def _file_problems(journal: Journal) -> Iterator[str]:
    try:
        _ = journal.flows
    except DamagedRunError as error:
        yield str(error)
    for place, hashes in {it.source_folder: it.spec.source_files for it in journal.advice}.items():
        yield from source_problems(journal.folder, place, hashes)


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
