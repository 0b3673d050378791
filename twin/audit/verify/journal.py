"""Whether a journal is as the calls of `twin advise` left it, and each entry kept to its limits."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from twin.audit.derive.journal_entry import follow_advice
from twin.audit.phrases import one_line
from twin.audit.ties.breaks import breaks_between
from twin.audit.ties.entry_books import EntryBooks
from twin.audit.ties.followed import followed_since
from twin.audit.ties.revisions import revisions_since
from twin.audit.verify.kept_source import compiled_code, source_problems
from twin.audit.verify.verdict import Verdict
from twin.base.errors import InputError
from twin.base.units import to_cents
from twin.base.wording import counted
from twin.ledger.manifest import JOURNAL, POLICY_FOLDER
from twin.ledger.storage.journal_entries import AdviceGiven, Journal, at_entry
from twin.ledger.storage.journal_flows import KeptFlows
from twin.ledger.storage.morning import Morning
from twin.ledger.storage.run_reader import DamagedRunError

_TAKEN_AS_GIVEN = (
    "That each position was the true one, and its flows, rates and holdings those of the input "
    "files, whose hashes are on record.",
    "The policy's answers and the filter's estimates: `twin audit replay` checks those.",
    "The page's cash ladder, rules, limits and notices, which are sealed as they were shown.",
    "When each entry was written, and what advice was taken without --journal.",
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
    try:
        flows = journal.flows
    except DamagedRunError:
        flows = None  # reported with the files
    for last, given in zip([None, *journal.advice], journal.advice, strict=False):
        try:
            follow_advice(given, flows.of(given.history) if flows else None)
            if given.morning and flows:
                _check_morning(given, given.morning, last, flows)
        except (DamagedRunError, InputError, OverflowError) as error:
            return given.entry - 1, at_entry(given.entry, error)
    return len(journal.advice), journal.fault


def _check_morning(
    given: AdviceGiven, morning: Morning, last: AdviceGiven | None, flows: KeptFlows
) -> None:
    """Work the page's position, breaks and tickets' amounts out again."""
    books, breaks, followed, completed = EntryBooks(given), [], [], [*given.position.completed]
    if last:
        history, before = flows.of(given.history), EntryBooks(last)
        revisions = revisions_since(
            last, flows.of(last.history), history, given.position, given.time
        )
        breaks, completed = (
            [*breaks_between(before, books, history, revisions)],
            revisions.completed,
        )
        followed = [*followed_since(before, books)]
    order = books.order
    traded = [it.amount_cents for it in order.traded] + [*order.wires.values()]
    pairs = {
        "its completed flows": (list(given.position.completed), completed),
        "its position": (morning.position, books.position()),
        "its breaks": (morning.breaks, breaks),
        "its account of the last advice": (morning.followed, followed),
        "its pending redemptions": (to_cents(morning.pending_usd), given.position.pending_cents),
        "its tickets": (sum(to_cents(it.usd) for it in morning.tickets), sum(map(abs, traded))),
    }
    for what, (sealed, derived) in pairs.items():
        if sealed != derived:
            raise DamagedRunError(f"the books and the flows on record do not give {what}")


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
