"""Which of a row's words are not understood. A row is certain only if all of them are."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from twin.base.doubts import to_accept, to_ignore
from twin.base.options import each
from twin.config.kinds import Kind
from twin.reading.files.cells import quoted
from twin.reading.holdings import vocabulary as known
from twin.reading.holdings.entry import Cell, Entry
from twin.reading.holdings.kinds import meant, says_tied
from twin.reading.holdings.names import A_BANK, firm_in, fund_in
from twin.reading.holdings.words import DATE, parted, words_of
from twin.reading.values.columns import holds_numbers, simplify
from twin.reading.values.options import ReadOptions

YES = frozenset({"y", "yes", "true", "t", "x"})
NO = frozenset({"n", "no", "false", "f"})
_ASKS_NOTHING = re.compile("(notes?|comments?|remarks?|memo|footnote|status)?")
_OF_A_FLAG = re.compile(r"\b(is|flag|y n)\b")
_A_DEALER = re.compile(r"\b(securities|secs|capital|markets|dealer)\b", re.IGNORECASE)
_OF_IDENTIFIERS = re.compile(
    r".*(id|ref|reference|number|no|ticket|daycount|rating|bic|swift(code)?)"
)
_AN_IDENTIFIER = re.compile(r"[\w/#.+-]*\d[\w/#.+-]*|[A-Z]{4}US[A-Z]{2}([A-Z]{3})?")


class Question(NamedTuple):
    """Something in a row that only the user can answer, and the line that does."""

    code: str
    text: str
    """What follows the row's place and amount, in a sentence."""
    to_settle: str


def spoken(cell: Cell) -> str:
    """What a cell says. A short answer speaks by its column's title: "N" under "Pledged" denies."""
    answer, title = words_of(cell.text), _OF_A_FLAG.sub("", words_of(parted(cell.title)))
    if not answer and not cell.text.strip().isalpha():
        return ""
    if _ASKS_NOTHING.fullmatch(simplify(cell.title)):
        return cell.text
    if answer in YES:
        return title
    if answer in NO or cell.text.strip().lower() == "none":
        return f"not {title}"
    if holds_numbers([cell.text]):
        return title if says_tied(title) and answer.strip("0 ") else ""
    is_bare = len(answer) < 3 and answer not in known.UNDERSTOOD["deposit"] - {"s", "a", "p"}
    return f"{title} {cell.text}" if is_bare or says_tied(title) else cell.text


def counterparty_of(entry: Entry, kind: Kind) -> str | None:
    """The bank, dealer or fund that a row is with."""
    if kind == "fund":  # its assets are not its manager's, so its parent does not count
        return next(filter(None, (fund_in(it).name for it in (entry.party, *entry.names))), None)
    if kind not in ("deposit", "repo"):
        return None
    own = [entry.party] if entry.party else entry.names or [entry.category]
    names = [name for text in (entry.parent, *own) if (name := firm_in(text).name)]
    if kind == "deposit" and not (entry.party or entry.parent or any(map(is_a_bank, names))):
        # Cash under a bank's name is a deposit there, whatever the account is called.
        above = (firm_in(text).name for text in (*entry.headings, entry.custodian))
        names = [*filter(is_a_bank, filter(None, above)), *names]
    if kind == "repo" and any("ficc" in words_of(text).split() for text in own):
        names.append("FICC")  # with no dealer named, so that its terms can be stated
    return next(iter(names), None)


def is_a_bank(name: str) -> bool:
    return bool(A_BANK.search(words_of(name)))


def questions_about(entry: Entry, kind: Kind, options: ReadOptions) -> Iterator[Question]:
    """Yield a question for each of a row's cells that has a word which is not understood."""
    counterparty = counterparty_of(entry, kind)
    # A row may repeat the name of its custodian, or of its bank or dealer.
    keeper = firm_in(entry.custodian).name or ""
    names = [keeper] if is_a_bank(keeper) else []
    party = firm_in(entry.party).name or ""
    if kind in ("deposit", "repo", "unsettled") or is_a_bank(party) or _A_DEALER.search(party):
        names += [counterparty or "", party] if kind != "fund" else []
    understood = known.UNDERSTOOD[kind] | set(words_of(" ".join(names)).split())
    given: list[str] = each(options.accept)
    accepted = set(map(_wording, given))

    def is_unknown(text: str, more: frozenset[str] = frozenset()) -> bool:
        if known.IN_PART.search(text):
            return True
        if _wording(text) in accepted:
            return False
        words = meant(known.TICKER_IN_TEXT.sub(" ", DATE.sub(" ", text)))
        return any(it.isalpha() and it not in understood and it not in more for it in words.split())

    def remark(text: str) -> Question:
        return Question("remark", f"says {quoted(text)}, which is not understood", to_accept(text))

    def without_its_name(text: str) -> str:
        name, rest = fund_in(text) if kind == "fund" else firm_in(text)
        is_its_own = kind == "fund" or name == counterparty or text == entry.party or entry.parent
        return rest if kind not in ("bills", "unsettled") and is_its_own else text

    texts = [text for text in entry.categories if is_unknown(text, known.OF_A_CATEGORY)]
    texts += (it for it in entry.headings[:-1] if is_unknown(it, known.OF_A_CATEGORY))
    texts += (it for it in (*entry.names, entry.party) if is_unknown(without_its_name(it)))
    texts += (it for it in (entry.parent, entry.location) if is_unknown(firm_in(it).rest))
    texts += (
        it for it in (*entry.codes, entry.lei) if " " in it and is_unknown(it, known.OF_A_CATEGORY)
    )
    texts += (it for it in (entry.custodian, entry.status) if is_unknown(it))
    texts += (it for it in entry.owners if is_unknown(it, known.OF_A_CATEGORY))
    yield from (remark(text) for text in dict.fromkeys(texts) if not options.accepts(text))
    for cell in entry.notes:
        said = spoken(cell)
        is_a_sign = not words_of(cell.text) and cell.text.strip() not in "+$%"
        if _is_an_identifier(cell):
            continue
        if options.accepts(cell.text) or not (is_a_sign or is_unknown(said, _filing(cell))):
            continue
        if (said == cell.text and not is_a_sign) or _ASKS_NOTHING.fullmatch(simplify(cell.title)):
            yield remark(cell.text)
        else:
            yield _about_a_column(cell.title, quoted(cell.text))
    for cell in entry.portions:
        if not _is_an_identifier(cell) and is_unknown(parted(cell.title), known.OF_A_FIGURE):
            yield _about_a_column(cell.title, "an amount")


def _about_a_column(title: str, what: str) -> Question:
    told = f"has {what} under {quoted(title)}, which is not understood"
    return Question("column", told, to_ignore(title))


def _wording(text: str) -> tuple[str, ...]:
    """A cell's words without its dates and figures, which change from one export to the next."""
    return tuple(word for word in words_of(DATE.sub(" ", text)).split() if word.isalpha())


def _is_an_identifier(cell: Cell) -> bool:
    """Whether a cell is one code, such as TRD-002 or a BIC, in a column of them."""
    is_of_codes = _OF_IDENTIFIERS.fullmatch(simplify(cell.title))
    return bool(is_of_codes and _AN_IDENTIFIER.fullmatch(cell.text.strip()))


def _filing(cell: Cell) -> frozenset[str]:
    """The further words that are harmless in this column, if it only files the row."""
    is_a_class = re.search("sector|class|type|cat(egory)?$|group|industry", simplify(cell.title))
    return known.OF_A_CATEGORY if is_a_class else frozenset()
