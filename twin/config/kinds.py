"""The kinds of holding: what each is called, what it earns, and how soon it is cash."""

from typing import Literal, NamedTuple

Kind = Literal["deposit", "repo", "fund", "bills", "unsettled", "loan"]


class KindRow(NamedTuple):
    """The facts about one kind of holding.

    `title` heads a table's row, `noun` stands in a sentence, and `keys` are its own options.
    """

    title: str
    noun: str
    keys: tuple[str, ...]
    spread_bp: float | None = None
    """Over the overnight yield, unless a holding states its own."""
    notice_days: int | None = None
    """The business days in which a counterparty pays it back. None: it pays on a date instead."""
    sale_turn: int | None = None
    """When a plain order sells it, the lowest first. None: it is no investment."""


_OF_ANY = "spread_bp", "group", "deadline"
KINDS: dict[Kind, KindRow] = {
    "deposit": KindRow(
        "Bank deposits",
        "bank deposits",
        (*_OF_ANY, "central_bank", "insured", "pays", "settles", "min_balance"),
        -60.0,
        0,
    ),
    "repo": KindRow(
        "Overnight repo",
        "overnight repo",
        (*_OF_ANY, "central_bank", "cleared"),
        0.0,
        1,
        2,
    ),
    "fund": KindRow("Money funds", "money funds", (*_OF_ANY, "in_custody"), -15.0, 1, 1),
    "bills": KindRow(
        "Treasury bills", "Treasury bills", ("weeks", "maturity", "pledged"), sale_turn=3
    ),
    "unsettled": KindRow("Unsettled trades", "unsettled trades", ("maturity",)),
    "loan": KindRow("Loans outstanding", "loans outstanding", ()),
}
INVESTMENTS = tuple(kind for kind, row in KINDS.items() if row.sale_turn)
OVERNIGHT = tuple(kind for kind, row in KINDS.items() if row.notice_days)
"""What is lent from one day to the next, and must be called to become cash."""
OVERNIGHT_BY_SALE = sorted(OVERNIGHT, key=lambda kind: KINDS[kind].sale_turn or 0)
