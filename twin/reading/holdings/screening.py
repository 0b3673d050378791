"""Looking through all of a row's words for any that speak against counting it."""

import re
from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import chain

from twin.config.kinds import Kind
from twin.reading.holdings import objections as against
from twin.reading.holdings.answers import IS_OWED, MAY_BE_OWED, YES, Question, answers_against
from twin.reading.holdings.entry import Entry
from twin.reading.holdings.kinds import meant, named_kind
from twin.reading.holdings.objections import NOT_FREE, OBJECTIONS, Objection
from twin.reading.holdings.words import parted, words_of
from twin.reading.values.columns import holds_numbers

_CLAUSES = re.compile(r"[,;:()\[\]–—]| - ")


@lru_cache(maxsize=8192)
def says_owed(text: str) -> bool:
    """Whether a cell says that its amount is owed. A net figure does not: its sign tells."""
    words = against.NET_OF.sub("", meant(text))
    return bool(against.OWED.search(words)) and not against.SIGNED.search(words)


def says_tied(text: str) -> bool:
    """Whether a cell says that something is pledged or restricted."""
    return bool(NOT_FREE.words.search(meant(text)))


def is_owed(entry: Entry) -> bool:
    """Whether a row is a liability: by what it is called, or by a cell that says only that."""
    marks = (text for text in _asides(entry) if against.OWED.fullmatch(meant(text)))
    # A heading does not turn into a debt what the column of kinds calls an asset.
    is_an_asset = named_kind(entry.category) not in (None, "unsettled")
    labels = (text for text in entry.labels if not (is_an_asset and text in entry.headings))
    is_short = any(question.why == IS_OWED for question, _ in answers_against(entry))
    return is_short or any(map(says_owed, (*labels, *marks, entry.description)))


def hint_of_debt(entry: Entry) -> str | None:
    """A remark in the row that speaks of something owed, which may or may not be the row."""
    debits = (cell.text for question, cell in answers_against(entry) if question.why == MAY_BE_OWED)
    return next(chain(filter(says_owed, (*entry.headings, *_asides(entry))), debits), None)


def objection_to(entry: Entry, kinds: Collection[Kind]) -> str | None:
    """Why a row that claims these kinds is no reserve asset; None if nothing in it says so."""
    if any(map(says_tied, entry.owners)):
        return NOT_FREE.why
    is_placed = bool(kinds) and set(kinds) <= {"deposit", "repo"}
    named = {it for text in entry.labels for it in _objections_in(text, is_placed)}
    told = {
        it for text in (*_asides(entry), *entry.codes) for it in _objections_in(text, is_placed)
    }
    asked = [it for it, _ in answers_against(entry) if it.why not in (IS_OWED, MAY_BE_OWED)]
    worded = [it for it in OBJECTIONS if it in named or (it in told and not it.is_of_labels)]
    found: list[Question | Objection] = [*asked, *worded]
    for objection in found:
        if not objection.kinds or not set(objection.kinds).isdisjoint(kinds or [None]):
            return objection.why
    return None


def has_unknown_status(entry: Entry) -> bool:
    """Whether the row has a status that is not known to be that of a holding in good order."""
    words = meant(entry.status)
    return bool(words) and (not against.GOOD_STATUS.search(words) or "not" in words.split())


def is_cleared(entry: Entry, column: str) -> bool:
    """Whether the row or its `column` for this says that repo is cleared, and nothing denies it."""
    answers = (f"{parted(title)} {text}" for title, text in entry.notes)
    texts = [words_of(text) for text in (*entry.labels, entry.party, column)]
    if any(map(against.NOT_CLEARED.search, (*texts, *map(words_of, (entry.status, *answers))))):
        return False
    if answer := words_of(column):
        return answer in {*YES, "1", "1 0"} or bool(against.CLEARED.search(answer))
    return any(map(against.CLEARED.search, texts))


def _asides(entry: Entry) -> Iterator[str]:
    """Yield the row's other words. A column that it answers with a yes speaks by its title."""
    yield from (text for text in entry.asides if not holds_numbers([text]))
    yield from (parted(title) for title, text in entry.notes if words_of(text) in YES)


@lru_cache(maxsize=8192)
def _objections_in(text: str, is_placed: bool) -> tuple[Objection, ...]:
    """The objections whose words a cell has. `is_placed` says that it may name a dealer."""
    clauses = (against.INSTITUTION.sub(" ", meant(part)) for part in _CLAUSES.split(text))
    if is_placed:
        clauses = (against.DEALER.sub(" ", clause) for clause in clauses)
    words, unnamed = meant(text), " ".join(" ".join(clauses).split())
    return tuple(it for it in OBJECTIONS if it.words.search(unnamed if it.may_be_a_name else words))
