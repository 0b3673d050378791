"""The one rule for a row of holdings.

A row counts only on evidence of its kind, and any word or date in it that says otherwise wins.
What is owed is taken off, what is no reserve asset is set aside, and what is in doubt is refused.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from twin.base.wording import listed, money
from twin.config.kinds import KINDS, Kind
from twin.reading.files.cells import is_blank, quoted
from twin.reading.holdings.counterparties import counterparty_in
from twin.reading.holdings.dates import Due
from twin.reading.holdings.entry import Entry
from twin.reading.holdings.kind_words import A_BANK
from twin.reading.holdings.kinds import claimed_kinds, doubt_about, is_at_par, named_kind
from twin.reading.holdings.objections import LATE, LONG, OTHER_FUND
from twin.reading.holdings.records import HoldingRow, SetAside
from twin.reading.holdings.screening import (
    has_unknown_status,
    hint_of_debt,
    is_cleared,
    is_owed,
    objection_to,
)
from twin.reading.holdings.words import words_of

_LIKELY_PRICES = (0.5, 1.25)  # of a dollar of face
_DOLLARS = ("", "usd", "us dollar", "us dollars", "u s dollar", "united states dollar", "us", "840")
_TWO_YEARS = timedelta(days=731)
_NO_TERM_YEARS = 15  # a New Year's Eve so far off is a custodian's way of saying "none"
_FUND_NOTICE = timedelta(days=7)  # the maturity that Form N-MFP gives to a money fund's shares
_SAY_ITS_KIND = (
    "If it is a deposit, repo, fund, bills or unsettled, say so as its kind, in a column named kind"
)


class BadHoldingError(Exception):
    """Why a row cannot be told to be a holding."""


@dataclass(frozen=True)
class Statement:
    """What holds for every row of a file."""

    as_of: date
    next_business_day: date
    trusts_cash: bool
    """Whether the category "Cash" means money at a bank."""
    quotes_yields: bool
    """Whether its column of rates has yields, so that a bill's is not a coupon."""


def judge(cells: dict[str, Any], line: int, file: Statement) -> HoldingRow | SetAside | None:
    """Apply the rule to a row's cells, by role. A row of $0 that names no one gives None."""
    entry, due = cells["entry"], cells["due"]
    value, face = cells.get("amount"), cells.get("face")
    cents = face if value is None else value
    if cents is None:
        raise BadHoldingError(f"{quoted(entry.description)} has no value")
    if cents and words_of(currency := cells["currency"]) not in _DOLLARS:
        raise BadHoldingError(f"it is in {quoted(currency)}, and only dollars are modelled")
    kinds = claimed_kinds(entry, file.trusts_cash)
    why = objection_to(entry, kinds) or _objection_by_figures(entry, due, kinds, file)
    if is_owed(entry) or (cents < 0 and (why or kinds <= {"deposit", "unsettled"})):
        return _holding("unsettled", cells, -abs(cents), line, file) if cents else None
    if not cents:
        is_sound = not why and not _doubt(entry, due, kinds)
        empty = _holding(min(kinds), cells, 0, line, file) if is_sound else None
        return empty if empty and empty.counterparty else None
    what = f"{quoted(entry.description)}, of {money(cents / 100)},"
    if hint := hint_of_debt(entry):
        raise BadHoldingError(
            f"{what} also says {quoted(hint)}. If it is owed, write payable as its kind; if not, "
            "reword that cell"
        )
    if why:
        return SetAside(line, " ".join(entry.name.split()) or entry.description, cents, why)
    if doubt := _doubt(entry, due, kinds):
        raise BadHoldingError(f"{what} {doubt}")
    holding = _holding(min(kinds), cells, cents, line, file)
    _check_figures(holding, file.as_of)
    return holding


def _objection_by_figures(entry: Entry, due: Due, kinds: set[Kind], file: Statement) -> str | None:
    """Why a row's dates or its price show that it is no reserve asset, if they do."""
    if kinds == {"bills"}:
        return LONG if due.maturity and due.maturity > file.as_of + _TWO_YEARS else None
    if kinds == {"fund"}:
        if not is_at_par(entry):
            return OTHER_FUND
        # Custodians give a fund's shares a maturity on some far day in December.
        is_late = due.latest and due.latest > file.as_of + _FUND_NOTICE
        return LATE if is_late and not _is_placeholder(due.latest, file.as_of) else None
    if kinds == {"deposit"} and due.latest and due.latest.year > file.as_of.year + _NO_TERM_YEARS:
        return None if (due.latest.month, due.latest.day) == (12, 31) else LATE
    return LATE if len(kinds) == 1 and due.latest and due.latest > file.next_business_day else None


def _is_placeholder(day: date | None, as_of: date) -> bool:
    return day is not None and day.month == 12 and day > as_of + _TWO_YEARS


def _doubt(entry: Entry, due: Due, kinds: set[Kind]) -> str | None:
    """Why a row's kind cannot be told, and what to do about it; None if it can."""
    if not kinds:
        return f"is of no kind that is modelled. {_SAY_ITS_KIND}"
    kind, *others = sorted(kinds)
    if others:
        nouns = listed(KINDS[each].noun for each in sorted(kinds))
        return f"speaks of both {nouns}. Make its kind and its name agree"
    if doubt := doubt_about(entry, kind):
        return f"{doubt}. Correct its kind, or the cell that disagrees with it"
    if kind != "unsettled" and has_unknown_status(entry):
        return f"has the status {quoted(entry.status)}. If it is held freely, write settled there"
    for title, text in entry.short_parts:
        if kind == "repo" or "collateral" not in title.lower():
            return (
                f"has only {quoted(text)} under {quoted(title)}. Write as its value the part that "
                "is free and secured"
            )
    if due.is_unread and due.maturity is None:
        return "needs the date of its maturity, written in full in a column named maturity"
    return None


def _holding(
    kind: Kind, cells: dict[str, Any], cents: int, line: int, file: Statement
) -> HoldingRow:
    entry, cusip = cells["entry"], cells.get("cusip", "")
    return HoldingRow(
        kind=kind,
        counterparty=next(
            filter(None, (counterparty_in(it, kind) for it in _names(entry, kind))), None
        ),
        description=entry.description,
        value_cents=cells.get("amount") if kind == "bills" else cents,
        face_cents=cells.get("face") if kind == "bills" else None,
        maturity=cells["due"].maturity if kind in ("bills", "repo") else None,
        cusip=None if is_blank(cusip) else cusip.strip().upper(),
        cleared=kind == "repo" and is_cleared(entry, cells.get("cleared", "")),
        line=line,
        rate=_rate(cells.get("rate"), kind, file),
        location=" ".join(entry.location.split()) or None,
    )


def _names(entry: Entry, kind: Kind) -> list[str]:
    """The cells that may name a row's counterparty, the best first."""
    parent = [entry.parent] if kind != "fund" else []  # a fund's assets are not its manager's
    if entry.party:
        return [*parent, entry.party]
    if kind == "deposit" and not any(A_BANK.search(words_of(name)) for name in entry.names):
        # Cash under a bank's name is a deposit there, whatever the account is called.
        parent += [it for it in entry.headings if _names_a_bank(it)]
        parent.append(entry.custodian)
    is_cash_at = not entry.names and named_kind(entry.category) == "deposit"  # "Cash at First Bank"
    return [*parent, *([entry.category] if is_cash_at else entry.names)]


def _names_a_bank(heading: str) -> bool:
    return bool(A_BANK.search(words_of(heading))) and named_kind(heading) is None


def _rate(quoted_rate: float | None, kind: Kind, file: Statement) -> float | None:
    """A holding's quoted rate on 365 days, or None if it has none of its own.

    A deposit may earn nothing. On anything else, 0 stands for no figure.
    """
    if kind == "deposit":
        return quoted_rate
    if not quoted_rate or kind == "unsettled" or (kind == "bills" and not file.quotes_yields):
        return None
    return quoted_rate * 365 / 360 if kind == "repo" else quoted_rate


def _check_figures(row: HoldingRow, as_of: date) -> None:
    what = quoted(row.cusip or row.description)
    if min(row.cents, row.face_cents or 0) < 0:
        raise BadHoldingError(f"{what} is negative. If it is owed, write payable as its kind")
    if row.kind == "bills" and row.maturity is None:
        raise BadHoldingError(
            f"{what} is bills, and needs the date of its maturity, in a column named maturity"
        )
    if row.maturity and row.maturity < as_of:
        raise BadHoldingError(
            f"{what} matured on {row.maturity}, before the holdings' date of {as_of}"
        )
    least, most = _LIKELY_PRICES
    if row.face_cents and not least < row.cents / row.face_cents < most:
        raise BadHoldingError(
            f"{what} has a value of {money(row.cents / 100)}, far from its face of "
            f"{money(row.face_cents / 100)}"
        )
