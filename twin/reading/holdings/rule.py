"""The one rule for a row of holdings.

What is owed is taken off, and what is plainly no reserve asset is set aside. A row whose kind
cannot be told is refused. Any other counts, and is in doubt unless all its words are understood.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, NamedTuple

from twin.base.doubts import to_accept
from twin.base.wording import listed, money
from twin.config.kinds import KINDS, Kind
from twin.reading.files.cells import is_blank, quoted
from twin.reading.holdings import vocabulary as known
from twin.reading.holdings.dates import Due
from twin.reading.holdings.entry import Entry
from twin.reading.holdings.kinds import claimed_kinds, is_owed, objection_in, says_tied
from twin.reading.holdings.loans import lender_of
from twin.reading.holdings.names import firm_in
from twin.reading.holdings.records import HoldingRow, SetAside
from twin.reading.holdings.understanding import (
    NO,
    YES,
    Question,
    counterparty_of,
    is_a_bank,
    questions_about,
    spoken,
)
from twin.reading.holdings.words import words_of
from twin.reading.values.options import ReadOptions

_LIKELY_PRICES = (0.5, 1.25)  # of a dollar of face
_PAR_TOLERANCE = 0.01
_SWEPT = "swept-cash"
_DOLLARS = ("", "usd", "us dollar", "us dollars", "u s dollar", "united states dollar", "us", "840")
_TWO_YEARS = timedelta(days=731)
_NO_TERM_YEARS = 15  # a New Year's Eve so far off is a custodian's way of saying "none"
_FUND_NOTICE = timedelta(days=7)  # the maturity that Form N-MFP gives to a money fund's shares


class BadHoldingError(Exception):
    """Why a row cannot be told to be a holding."""


@dataclass(frozen=True)
class Statement:
    """What holds for every row of a file."""

    as_of: date
    next_business_day: date
    quotes_yields: bool
    """Whether its column of rates has yields, so that a bill's is not a coupon."""
    options: ReadOptions


class Judged(NamedTuple):
    """What a row turns out to be, and what is left to ask about it. A row of $0 may be nothing."""

    row: HoldingRow | SetAside | None
    questions: tuple[Question, ...] = ()


def judge(cells: dict[str, Any], line: int, file: Statement) -> Judged:
    """Apply the rule to a row's cells, by role."""
    entry, due = cells["entry"], cells["due"]
    if (cents := cells.get("face") if cells.get("amount") is None else cells["amount"]) is None:
        raise BadHoldingError(f"{quoted(entry.description)} has no value")
    if cents and words_of(currency := cells["currency"]) not in _DOLLARS:
        raise BadHoldingError(f"it is in {quoted(currency)}, and only dollars are modelled")
    kinds = claimed_kinds(entry)
    texts = *entry.labels, entry.party, entry.status, *entry.codes, *map(spoken, entry.notes)
    is_tied = any(map(says_tied, (*entry.keepers, entry.location)))
    why = known.NOT_FREE if is_tied else objection_in(texts, kinds)
    why = why or _objection_by_figures(entry, due, kinds, file)
    if cents and (lender := lender_of(entry, cents)):
        owed = _holding("unsettled", cells, -abs(cents), line, file)
        return Judged(replace(owed, kind="loan", counterparty=lender))
    if is_owed(entry) or (cents < 0 and (why or kinds <= {"deposit", "unsettled"})):
        return Judged(_holding("unsettled", cells, -abs(cents), line, file) if cents else None)
    if why and cents:
        aside = SetAside(line, " ".join(entry.name.split()) or entry.description, cents, why)
        is_pledged = "pledged" in " ".join(map(words_of, texts)).split()
        if why == known.NOT_FREE and is_pledged and kinds == {"bills"} and due.maturity:
            aside = replace(aside, as_pledge=_holding("bills", cells, cents, line, file))
        return Judged(aside, tuple(_about_borrowing(entry, why, file.options)))
    if why or (contradiction := _contradiction(entry, due, kinds)):
        if not cents:
            return Judged(None)
        raise BadHoldingError(
            f"{quoted(entry.description)}, of {money(cents / 100)}, {contradiction}"
        )
    (kind,) = kinds
    holding = _holding(kind, cells, cents, line, file)
    questions = (
        *questions_about(entry, kind, file.options),
        *_about_a_fund(entry, kind, due, file.options),
        *_about_a_sweep(entry, kind, file.options),
    )
    if not cents:  # It is kept so that a policy can place money there.
        return Judged(holding if holding.counterparty and not questions else None)
    _check_figures(holding, file.as_of)
    return Judged(holding, questions)


def _objection_by_figures(entry: Entry, due: Due, kinds: set[Kind], file: Statement) -> str | None:
    """Why a row's dates or its price show that it is no reserve asset, if they do."""
    if kinds == {"bills"}:
        return known.LONG if due.maturity and due.maturity > file.as_of + _TWO_YEARS else None
    if kinds == {"fund"} and not _is_at_par(entry):
        return known.OTHER_FUND
    if len(kinds) != 1 or not due.latest:
        return None
    if kinds == {"fund"}:  # Custodians give a fund's shares a maturity on some far day in December.
        has_no_term = due.latest.month == 12 and due.latest > file.as_of + _TWO_YEARS
        return None if has_no_term or due.latest <= file.as_of + _FUND_NOTICE else known.LATE
    is_far = due.latest.year > file.as_of.year + _NO_TERM_YEARS
    has_no_term = kinds == {"deposit"} and is_far and (due.latest.month, due.latest.day) == (12, 31)
    return None if has_no_term or due.latest <= file.next_business_day else known.LATE


def _is_at_par(entry: Entry) -> bool:
    """Whether a unit is worth a dollar, as cash and a money fund's shares are, or 100 of 100."""
    return entry.price in (None, 100) or abs((entry.price or 0) - 1) <= _PAR_TOLERANCE


def _contradiction(entry: Entry, due: Due, kinds: set[Kind]) -> str | None:
    """Why a row's kind or worth cannot be told, and what to do about it; None if they can."""
    if not kinds:
        return (
            "is of no kind that is modelled. If it is a deposit, repo, fund, bills or unsettled, "
            "say so as its kind, in a column named kind"
        )
    if len(kinds) > 1:
        nouns = listed(KINDS[each].noun for each in sorted(kinds))
        return f"speaks of both {nouns}. Make its kind and its name agree"
    bonds = [it for it in entry.codes if known.OTHER_ID.fullmatch(it)]
    if kinds <= {"bills", "deposit"} and bonds and not any(map(known.TREASURY_ID.fullmatch, bonds)):
        return (
            f"has the code {bonds[0]}, which is a bond's, and not the Treasury's. Correct its kind"
        )
    if kinds == {"deposit"} and not _is_at_par(entry):
        return f"is filed as cash, but has a price of {entry.price:g}. Correct its kind"
    for title, text in entry.short_parts:
        if kinds == {"repo"} or "collateral" not in title.lower():
            return (
                f"has only {quoted(text)} under {quoted(title)}. Write as its value the part that "
                "is free and secured"
            )
    if due.is_unread and due.maturity is None:
        return "needs the date of its maturity, written in full in a column named maturity"
    return None


def _about_borrowing(entry: Entry, why: str, options: ReadOptions) -> Iterator[Question]:
    if why == known.BORROWED and not options.accepts(entry.description):
        yield Question(
            "borrowed",
            "is cash borrowed by repo, and is left out. If that cash or the bills behind it are "
            "among the other rows, write loan as its kind, so that it is taken off too",
            to_accept(entry.description),
        )


def _about_a_fund(entry: Entry, kind: Kind, due: Due, options: ReadOptions) -> Iterator[Question]:
    texts = *entry.labels, entry.party, *entry.codes, *(note.text for note in entry.notes)
    words, name = " ; ".join(map(words_of, texts)), entry.party or entry.name or entry.category
    is_money = known.OF_MONEY.search(words.replace("cash equivalent", "")) or entry.price == 1
    is_plain = (is_money or due.maturity) and known.OF_GOVERNMENT.search(words)
    if kind == "fund" and not (is_plain or options.accepts(name)):
        told = f"is in {quoted(name)}, which does not say that it is a government money fund"
        yield Question("fund", told, to_accept(name))


def _about_a_sweep(entry: Entry, kind: Kind, options: ReadOptions) -> Iterator[Question]:
    texts = {"fund": [*map(spoken, entry.notes)], "deposit": entry.names}.get(kind, [])
    if any(known.ALSO_IN_CASH.search(words_of(it)) for it in texts) and not options.accepts(_SWEPT):
        told = "may be counted twice, as a fund and in the cash. If so, take it off the cash"
        yield Question(_SWEPT, told, to_accept(_SWEPT))


def _holding(
    kind: Kind, cells: dict[str, Any], cents: int, line: int, file: Statement
) -> HoldingRow:
    entry, cusip = cells["entry"], cells.get("cusip", "")
    value = cells.get("amount") if kind == "bills" else cents
    if value is None and entry.price:  # bills are quoted for 100 of face, or for 1
        value = round(cents * entry.price / (100 if entry.price > 2 else 1))
    names = " ; ".join(map(words_of, (*entry.names, entry.party)))
    others = [*map(words_of, (*entry.categories, entry.status, *map(spoken, entry.notes)))]
    said = " ; ".join(others)
    # Only a cell that is wholly understood can lift a holding out of the cap.
    plain = [it for it in others if known.UNDERSTOOD[kind].issuperset(it.split())]
    keeper = firm_in(entry.custodian).name or ""
    is_at_a_bank = is_a_bank(keeper) and "not in custody" not in said
    is_kept = is_at_a_bank or any("in custody" in it for it in plain)
    return HoldingRow(
        kind=kind,
        counterparty=counterparty_of(entry, kind),
        description=entry.description,
        value_cents=value,
        face_cents=cells.get("face") if kind == "bills" else None,
        maturity=cells["due"].maturity if kind in ("bills", "repo") else None,
        cusip=None if is_blank(cusip) else cusip.strip().upper(),
        cleared=kind == "repo"
        and _is_cleared(cells.get("cleared", ""), plain, f"{names} ; {said}"),
        line=line,
        rate=_rate(cells.get("rate"), kind, file),
        location=" ".join(entry.location.split()) or None,
        in_custody=kind == "fund" and is_kept,
        insured_cents=min(entry.insured_cents or 0, cents) if kind == "deposit" else 0,
        is_bilateral=kind == "repo" and bool(known.BILATERAL.search(f"{names} ; {said}")),
        unstated=_unstated(kind, cells, f"{names} ; {said}"),
    )


def _is_cleared(column: str, plain: Sequence[str], every: str) -> bool:
    """Whether a column says that repo is cleared, and nothing denies it. A name is not enough."""
    answer = words_of(column)
    if answer in NO or known.NOT_CLEARED.search(f"{answer} ; {every}"):
        return False
    return answer in {*YES, "1", "1 0", "cleared", "ficc"} or any(
        map(known.CLEARED_CENTRALLY.match, plain)
    )


def _unstated(kind: Kind, cells: dict[str, Any], words: str) -> str | None:
    """The term that a row's words hint at, and that no column of its own states."""
    if kind == "deposit" and known.A_SWEEP_NETWORK.search(words):
        return "insured" if cells["entry"].insured_cents is None else None
    is_hinted = known.CLEARED.search(words) and not known.NOT_CLEARED.search(words)
    return (
        "cleared"
        if kind == "repo" and is_hinted and words_of(cells.get("cleared", "")) not in NO
        else None
    )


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
