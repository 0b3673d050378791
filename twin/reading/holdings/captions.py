"""What the text around a table of holdings says of all its rows: titles, footers and other sheets.

Such text cannot be tied to a line, so a plain statement in it refuses the file, and a mere mention
is a doubt.
"""

import re
from collections.abc import Sequence

from twin.base.doubts import Doubt, to_accept
from twin.reading.files.cells import quoted
from twin.reading.holdings.kinds import meant, named_kind, says_owed, says_tied
from twin.reading.holdings.names import firm_in
from twin.reading.holdings.vocabulary import CURRENCIES, OF_A_CAPTION, TIED, UNDERSTOOD
from twin.reading.holdings.words import DATE, any_of, parted, words_of
from twin.reading.values.rows import FileRows

_SIGN = re.compile(r"[€£¥]|\b(HK|CA?|AU?|NZ|SG?)\$")
_IN_ANOTHER = any_of(
    f"(currency|ccy|in) (is )?(thousands of |millions of )?({CURRENCIES}|euro|pound|sterling|yen|"
    "(swiss )?franc)"
)
_IN_DOLLARS = any_of("usd|u ?s dollar")
_IN_CENTS = any_of("(units?|amounts? (are )?in|values? (are )?in) (us )?(cent|minor)")
_IS_TIED = any_of(
    f"(is|are|was|were|been|remains?) (all |fully |currently )?({TIED})|({TIED}) (true|y|yes)$"
)
_LONGEST_ROW = 60  # characters: a shorter line may be a row that lacks its value
_LONGEST_REMARK = 200
_OF_THE_HOLDINGS = any_of("deposit|bill|treasurie|repo|cash|fund|asset|money|balance|reserve|coin")
_OF_A_SENTENCE = any_of("not|no|cannot|has|have|been|were|was|belong|subject|unsecured")
_UNDERSTOOD = OF_A_CAPTION.union(*UNDERSTOOD.values()) - {"lent", "lend"}
_OWES = re.compile(r"(liabilities|payables?|borrowings?) 0*[1-9][\d ]*$")


def check_captions(rows: FileRows, texts: Sequence[str]) -> None:
    """Refuse a file whose surrounding text changes what its rows are worth."""
    titles = [rows.titles[role] for role in ("amount", "face") if role in rows]
    for text in (*titles, *texts):
        words = words_of(parted(text))
        is_other = _IN_ANOTHER.search(words) or (_SIGN.search(text) and len(text) < 80)
        if is_other and not _IN_DOLLARS.search(words):
            raise rows.error(f"it says {quoted(text)}, and only US dollars are modelled")
        if _IN_CENTS.search(words) and rows.options.decimals is None:
            raise rows.error(
                f"it says {quoted(text)}; pass --decimals 2 for cents, or 0 for dollars"
            )
    for text in texts:
        if _IS_TIED.search(meant(parted(text))):
            raise rows.error(
                f"it says {quoted(text)}, but not of which rows. Write pledged in each row that "
                "is not free, and delete that text"
            )
        if _OWES.search(words_of(parted(text))):
            raise rows.error(
                f"it says {quoted(text)}, outside the table. Make that a row of the kind payable, "
                "or delete it if the rows have it"
            )


def _is_a_remark(text: str) -> bool:
    """Whether a line speaks of the holdings in words that are not understood.

    A capital begins a name, and a long paragraph is a publisher's small print.
    """
    if len(text) > _LONGEST_REMARK or not _OF_THE_HOLDINGS.search(words_of(text)):
        return False
    lower_case = set(re.findall(r"\b[a-z]+\b", text))
    words = (it for it in meant(DATE.sub(" ", text)).split() if it not in _UNDERSTOOD)
    return any(it in lower_case or _OF_A_SENTENCE.fullmatch(it) for it in words)


def doubt_captions(rows: FileRows, titles: Sequence[str], footers: Sequence[str]) -> None:
    """Raise a doubt at text that speaks of a pledge, a debt, the holdings or a counterparty."""
    cells = (text for entry in rows["entry"] for text in (entry.party, entry.name))
    names = {f" {words_of(name)} " for text in cells if (name := firm_in(text).name)}
    for text in dict.fromkeys((*titles, *footers)):
        is_short = len(text) < _LONGEST_ROW and not DATE.search(text)
        has_no_value = is_short and (named_kind(text) or says_owed(text))
        names_one = any(name in f" {words_of(text)} " for name in names)
        is_telling = says_tied(text) or (text in footers and (has_no_value or names_one))
        is_telling = is_telling or _is_a_remark(text)
        if is_telling and not rows.options.accepts(text):
            told = f"{rows.name} says {quoted(text)}, outside its rows, and that is not understood."
            rows.doubts.append(
                Doubt(code="caption", text=told, to_settle=to_accept(text), file=rows.name)
            )
