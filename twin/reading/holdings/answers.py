"""The columns that ask a question of each row, such as "Pledged" or "Long/Short".

A short answer in one of them has no objectionable word, and means something only under its title.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from twin.config.kinds import Kind
from twin.reading.holdings.entry import Cell, Entry
from twin.reading.holdings.kinds import meant
from twin.reading.holdings.objections import FOREIGN, LATE, NOT_FREE, NOT_RESERVE, UNSAFE_REPO
from twin.reading.holdings.words import words_of
from twin.reading.values.columns import simplify

YES = frozenset({"y", "yes", "true", "t", "x"})
IS_OWED, MAY_BE_OWED = "owed", "may be owed"
_NO = "n|no|false|f|0"
_NOT_NO = rf"(?!({_NO}|not|nil|0+( 0+)?|not applicable|free|available|un(pl|re|en)\w+)$).+"


class Question(NamedTuple):
    """The simple names of some columns, the answers there that speak against a row, and why."""

    why: str
    titles: str
    answers: str
    kinds: tuple[Kind, ...] = ()
    """The kinds that it bears on, if not all."""


_QUESTIONS = (
    Question(
        NOT_FREE.why,
        ".*((?<!un)(?<!non)(?<!not)(pledge(?!able)|restrict|encumb|escrow|blocked|frozen|hypothec)|"
        "onloan|loanbyfund|illiquid|lockup|locked|onhold|isdefault).*|lien.*|gated?|"
        "holds?(amount|balance)|amountheld",
        _NOT_NO,
    ),
    Question(
        NOT_FREE.why,
        "(is)?(unencumbered|unrestricted|unpledged|available|free|withdrawable|ondemand|liquid)"
        "(flag|yn|forredemptions?|forwithdrawal)?",
        _NO,
    ),
    Question(
        NOT_RESERVE,
        "(is)?((reserve|genius|occ)?(eligible|qualifying|permitted|included?)|in|counts(toward)?|"
        "reserves?)(in|for|as)?(reserves?)?(asset)?(flag|yn)?",
        _NO,
    ),
    Question(
        LATE,
        "(redemption|withdrawal|dealing|liquidity)(frequency|terms)?",
        "(bi ?|semi ?)?(weekly|monthly|quarterly|annual|annually|yearly)",
    ),
    Question(UNSAFE_REPO, "collaterali[sz]ed|secured", _NO, ("repo",)),
    Question(
        UNSAFE_REPO,
        "collateral(type|class|category|description|schedule)?",
        r"(?!.*\b(treas|tsy|trsy|ust|gov|gc|general|t ?(bill|note|bond)|y$|yes$|true$)|[\d ]+$).+",
        ("repo",),
    ),
    Question(
        LATE, "(maturity|tenor|term)(bucket|band)", r"([2-9]|\d\d+) .*|over .*", ("deposit", "repo")
    ),
    Question(
        FOREIGN,
        "(issuer|investment|inv)?country(ofissuer?|ofrisk|code)?",
        "(?!(u ?s ?a?|united states.*|840)$).+",
        ("bills",),
    ),
    Question(IS_OWED, "ls|longshort|side|direction|position(type|side)", "s|sh|short"),
    Question(IS_OWED, "al|assetliability|assetorliability", "l|liab"),
    Question(
        MAY_BE_OWED,
        "drcr|crdr|dc|(debitcredit|creditdebit)(ind|indicator)?|cdtdbtind",
        "d|dr|dbit|debit",
    ),
)


def answers_against(entry: Entry) -> Iterator[tuple[Question, Cell]]:
    """Yield each question that the row answers the wrong way, with the cell that does."""
    for cell in entry.notes:
        title, answer = simplify(cell.title), words_of(cell.text)
        for question in _QUESTIONS:
            is_asked = re.fullmatch(question.titles, title)
            if is_asked and meant(cell.text) and re.fullmatch(question.answers, answer):
                yield question, cell
