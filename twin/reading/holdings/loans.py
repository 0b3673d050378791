"""The loans in a file of holdings, and the pledged bills that stand behind them."""

import re
from collections.abc import Sequence
from dataclasses import replace

from twin.base.wording import money
from twin.reading.holdings.entry import Entry
from twin.reading.holdings.kinds import is_owed
from twin.reading.holdings.names import firm_in
from twin.reading.holdings.records import HoldingRow, SetAside
from twin.reading.holdings.words import words_of

_A_LOAN = re.compile(r"\b(loans?|borrow\w*|facility|credit line|sold under)\b")
_LENT_OUT = re.compile(r"\b(to|receivable|affiliate)\b")
_LEAD = re.compile(r".*\b(from|with) ", re.IGNORECASE)
_MOST_COVER = 1.25


def lender_of(entry: Entry, cents: int) -> str | None:
    """Whom a row is owed to, if it is a loan with a name. As a kind, a loan is one that we owe."""
    words = " ; ".join(map(words_of, entry.labels))
    is_ours = (
        entry.is_own_kind and words_of(entry.category) == "loan" and not _LENT_OUT.search(words)
    )
    if not (is_ours or (_A_LOAN.search(words) and (cents < 0 or is_owed(entry)))):
        return None
    name = firm_in(_LEAD.sub("", entry.party or entry.name)).name
    return name if name and not _A_LOAN.search(words_of(name)) else None


def with_pledges(
    held: Sequence[HoldingRow], aside: Sequence[SetAside]
) -> tuple[list[HoldingRow], list[SetAside]]:
    """Count the pledged bills, if the file has loans, since the reserve is taken net of those.

    Raises ValueError if the two do not fit each other.
    """
    owed = -sum(row.cents for row in held if row.kind == "loan")
    bills = [replace(it.as_pledge, is_pledged=True) for it in aside if it.as_pledge]
    if not (owed and bills):
        return list(held), list(aside)
    pledged = sum(row.cents for row in bills)
    told = f"its loans come to {money(owed / 100)}, and its pledged bills to {money(pledged / 100)}"
    if owed > pledged:
        raise ValueError(f"{told}. A loan cannot be above what is pledged: mark all its bills")
    if pledged > _MOST_COVER * owed:
        raise ValueError(f"{told}. Write restricted on those that stand behind anything else")
    rows = sorted((*held, *bills), key=lambda row: row.line)
    return rows, [it for it in aside if not it.as_pledge]
