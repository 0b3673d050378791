"""Looking through all of a row's words for any that speak against counting it."""

import re
from collections.abc import Collection, Iterator
from functools import lru_cache

from twin.config.kinds import Kind
from twin.reading.holdings import objections as against
from twin.reading.holdings.entry import Entry
from twin.reading.holdings.kinds import meant, named_kind
from twin.reading.holdings.objections import NOT_FREE, OBJECTIONS, Objection
from twin.reading.holdings.words import parted, words_of
from twin.reading.values.columns import holds_numbers, simplify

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
    return any(map(says_owed, (*labels, *marks, entry.description)))


def hint_of_debt(entry: Entry) -> str | None:
    """A remark in the row that speaks of something owed, which may or may not be the row."""
    return next(filter(says_owed, (*entry.headings, *_asides(entry))), None)


def objection_to(entry: Entry, kinds: Collection[Kind]) -> str | None:
    """Why a row that claims these kinds is no reserve asset; None if nothing in it says so."""
    if any(map(says_tied, entry.owners)) or any(_is_flagged(*note) for note in entry.notes):
        return NOT_FREE.why
    is_placed = bool(kinds) and set(kinds) <= {"deposit", "repo"}
    texts = (*entry.labels, *_asides(entry), *entry.codes)
    found = {objection for text in texts for objection in _objections_in(text, is_placed)}
    for objection in filter(found.__contains__, OBJECTIONS):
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
        return answer in {*against.YES, "1", "1 0"} or bool(against.CLEARED.search(answer))
    return any(map(against.CLEARED.search, texts))


def _asides(entry: Entry) -> Iterator[str]:
    """Yield the row's other words. A column that it answers with a yes speaks by its title."""
    yield from (text for text in entry.asides if not holds_numbers([text]))
    yield from (parted(title) for title, text in entry.notes if words_of(text) in against.YES)


def _is_flagged(title: str, text: str) -> bool:
    """Whether a cell ties its row up by its column, as "Pledged: Y" and "Available: No" do."""
    words = words_of(text)
    if against.FREE_COLUMN.match(simplify(title)):
        return words in ("n", "no", "false", "f", "0")
    is_denied = against.NO.fullmatch(words) or not meant(text)
    return bool(against.TIED_COLUMN.search(simplify(title))) and not is_denied


@lru_cache(maxsize=8192)
def _objections_in(text: str, is_placed: bool) -> tuple[Objection, ...]:
    """The objections whose words a cell has. `is_placed` says that it may name a dealer."""
    clauses = (against.INSTITUTION.sub(" ", meant(part)) for part in _CLAUSES.split(text))
    if is_placed:
        clauses = (against.DEALER.sub(" ", clause) for clause in clauses)
    words, unnamed = meant(text), " ".join(" ".join(clauses).split())
    return tuple(it for it in OBJECTIONS if it.words.search(unnamed if it.may_be_a_name else words))
