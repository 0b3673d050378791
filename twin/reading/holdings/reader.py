"""Reading what a reserve holds on one date, from a custodian's, a fund's or one's own table.

`twin holdings` shows the result, and `--holdings` makes a scenario's reserve of it.
"""

import re
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, get_args

from twin.base.wording import counted, money
from twin.config.kinds import Kind
from twin.model.fedwire import FIRST_YEAR, LAST_YEAR, calendar_days
from twin.reading.files.cells import is_blank, quoted
from twin.reading.files.formats import Source
from twin.reading.holdings.rows import read_holding_rows
from twin.reading.holdings.words import counterparty_in, is_cleared, kind_of, words_of
from twin.reading.values.file_record import record_of
from twin.reading.values.options import DEFAULT_OPTIONS, ReadOptions, naming_options_of, parse_date
from twin.reading.values.rows import FileRows

_LIKELY_PRICES = (0.5, 1.25)  # of a dollar of face
_LINES_LISTED = 8


@dataclass(frozen=True)
class HoldingRow:
    """One holding, as a row of the file gives it."""

    kind: Kind
    counterparty: str | None
    """The bank, dealer or fund; None for bills, and where the file names none."""
    description: str
    value_cents: int | None
    """At market. Only bills that have a face may lack it, and only unsettled trades be negative."""
    face_cents: int | None
    maturity: date | None
    cusip: str | None
    cleared: bool
    is_term: bool
    """Repo that does not come back on the next business day."""
    line: int
    rate: float | None = None
    """What a deposit, repo or a fund earns on 365 days, if the file says."""

    @property
    def cents(self) -> int:
        """The market value in cents, or the face value if there is none."""
        return self.value_cents if self.value_cents is not None else self.face_cents or 0


@dataclass(frozen=True)
class Holdings:
    """What a reserve holds on one date, and how its file was read."""

    name: str
    sha256: str
    as_of: date
    rows: tuple[HoldingRow, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def total_cents(self) -> int:
        return sum(row.cents for row in self.rows)

    @property
    def by_kind(self) -> dict[Kind, int]:
        """The total of each kind of holding, in cents."""
        return {k: sum(row.cents for row in self.rows if row.kind == k) for k in get_args(Kind)}

    @property
    def bill_days(self) -> float | None:
        """The days that the bills have left, on average by value."""
        lots = [(row.cents, row.maturity) for row in self.rows if row.kind == "bills"]
        cent_days = sum(cents * (day - self.as_of).days for cents, day in lots if day)
        return cent_days / self.by_kind["bills"] if lots else None

    def as_document(self) -> dict[str, Any]:
        return {
            "as_of": self.as_of.isoformat(),
            "total_usd": self.total_cents / 100,
            "by_kind": {kind: cents / 100 for kind, cents in self.by_kind.items()},
            "bill_days": self.bill_days,
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "file": self.name,
            "sha256": self.sha256,
        }


def read_holdings(
    source: Source, as_of: date | str | None = None, options: ReadOptions = DEFAULT_OPTIONS
) -> Holdings:
    """Read a statement of holdings from a file or a data frame.

    `as_of` chooses among a file's dates, or gives the date to a file that has none.
    """
    with naming_options_of("holdings"):
        rows, day = read_holding_rows(source, None if as_of is None else parse_date(as_of), options)
        if not FIRST_YEAR <= day.year < LAST_YEAR:
            raise rows.error(f"its date, {day}, is not from {FIRST_YEAR} to {LAST_YEAR - 1}")
        tomorrow = _next_business_day(day)
        held = []
        for index, line in enumerate(rows.lines):
            cells = {role: column[index] for role, column in rows.columns.items()}
            try:
                held.append(_holding(cells, line, day, tomorrow))
            except _BadHoldingError as problem:
                rows.reject(line, str(problem))
        held = _spelled_alike([row for row in held if row.cents])
        if (total := sum(row.cents for row in held)) <= 0:
            raise rows.error(f"its holdings on {day} come to {money(total / 100)}")
        _remark(rows, held)
    record = record_of(rows, "holdings")
    return Holdings(record.name, record.sha256, day, tuple(held), record.notes, record.warnings)


class _BadHoldingError(Exception):
    """Why a row is no holding."""


def _next_business_day(day: date) -> date:
    days = calendar_days(day + timedelta(days=1), day + timedelta(days=10), ())
    return next(each.date for each in days if each.funds_open and each.bills_settle)


def _holding(cells: dict[str, Any], line: int, as_of: date, tomorrow: date) -> HoldingRow:
    category, name, party = (cells.get(role, "") for role in ("kind", "name", "counterparty"))
    description = " ".join(
        dict.fromkeys(" ".join(t.split()) for t in (category, name) if t.strip())
    )
    value, face, maturity = cells.get("amount"), cells.get("face"), cells.get("maturity")
    kind = kind_of(category, name)
    if kind is None:
        raise _BadHoldingError(
            f"{quoted(description or party)}, of {money((value or face or 0) / 100)}, is of no "
            "kind that is modelled. If it is a deposit, repo, fund, bills or unsettled, say so as "
            "its kind"
        )
    if words_of(currency := cells.get("currency", "")) not in ("", "usd", "us dollar", "us"):
        raise _BadHoldingError(f"it is in {quoted(currency)}, and only dollars are modelled")
    if kind != "bills":
        value, face = face if value is None else value, None
    is_negative = (value or face or 0) < 0
    if is_negative and (kind == "deposit" or kind_of(name, "") == "unsettled"):
        value, face = face if value is None else value, None
        kind = "unsettled"
    is_repo, said = kind == "repo", f"{description} {party}"
    is_later = maturity is not None and maturity > tomorrow
    cusip = cells.get("cusip", "")
    holding = HoldingRow(
        kind=kind,
        counterparty=counterparty_in(name if is_blank(party) else party, kind),
        description=description,
        value_cents=value,
        face_cents=face,
        maturity=maturity,
        cusip=None if is_blank(cusip) else cusip.strip().upper(),
        cleared=is_repo and (is_cleared(said) or _is_yes(cells.get("cleared", ""))),
        is_term=is_repo and (is_later or (not maturity and "term" in words_of(said).split())),
        line=line,
        rate=_rate(cells.get("rate"), kind),
    )
    _check(holding, as_of, is_later)
    return holding


def _rate(quoted_rate: float | None, kind: Kind) -> float | None:
    """A holding's quoted rate on 365 days, or None if it has none of its own.

    A deposit may earn nothing. On anything else, 0 stands for no figure.
    """
    if kind == "repo" and quoted_rate:
        return quoted_rate * 365 / 360
    return quoted_rate if kind == "deposit" or (kind == "fund" and quoted_rate) else None


def _is_yes(cell: str) -> bool:
    return words_of(cell) in ("y", "yes", "true", "1", "x") or is_cleared(cell)


def _check(row: HoldingRow, as_of: date, is_later: bool) -> None:
    what = quoted(row.cusip or row.description)
    if row.value_cents is None and row.face_cents is None:
        raise _BadHoldingError(f"{what} has no value")
    if row.kind != "unsettled" and min(row.cents, row.face_cents or 0) < 0:
        raise _BadHoldingError(f"{what} is negative, as only unsettled trades can be")
    if row.kind == "bills" and row.maturity is None and row.cents:
        raise _BadHoldingError(f"{what} needs the date of its maturity")
    if row.kind in ("bills", "repo") and row.maturity and row.maturity < as_of:
        raise _BadHoldingError(
            f"{what} matured on {row.maturity}, before the holdings' date of {as_of}"
        )
    if row.kind == "deposit" and is_later:
        raise _BadHoldingError(f"{what} is a deposit until {row.maturity}, so it is not on demand")
    least, most = _LIKELY_PRICES
    if (
        row.face_cents
        and row.value_cents is not None
        and not least < row.cents / row.face_cents < most
    ):
        raise _BadHoldingError(
            f"{what} has a value of {money(row.cents / 100)}, far from its face of "
            f"{money(row.face_cents / 100)}"
        )


def _spelled_alike(held: list[HoldingRow]) -> list[HoldingRow]:
    """Give each counterparty one spelling, or a cap on it would be tested in parts."""
    first: dict[str, str] = {}
    return [
        replace(row, counterparty=first.setdefault(words_of(row.counterparty), row.counterparty))
        if row.counterparty
        else row
        for row in held
    ]


def _remark(rows: FileRows, held: list[HoldingRow]) -> None:
    """Add warnings and notes about the holdings that the model can only approximate."""

    def saying(kind: Kind, words: str) -> list[HoldingRow]:
        return [r for r in held if r.kind == kind and re.search(words, words_of(r.description))]

    placed = [row for row in held if row.kind not in ("bills", "unsettled")]
    warnings = {
        "is term repo. Only overnight repo is modelled, so it seems to be cash sooner than it "
        "is, and the GENIUS Act does not allow it": [row for row in held if row.is_term],
        "is repo or a fund that may hold more than Treasuries, which no rule here looks into": [
            *saying("repo", r"\bagency\b"),
            *saying("fund", r"\bprime\b"),
        ],
        "names no counterparty, so a cap on one, or its failure, cannot be judged": [
            row for row in placed if not row.counterparty and not row.cleared
        ],
        "is negative cash, taken as unsettled trades": [
            row for row in saying("unsettled", "") if kind_of(row.description, "") == "deposit"
        ],
        "is bills with only a face, which a run prices on its curve": [
            row for row in held if row.value_cents is None
        ],
    }
    notes = {"is notes or bonds, taken as bills": saying("bills", r"\b(note|bond|frn)s?\b")}
    for remarks, found in ((rows.warnings, warnings), (rows.notes, notes)):
        remarks += [f"{_which(rows, some)} {remark}." for remark, some in found.items() if some]
    seen: dict[HoldingRow, int] = {}
    repeats = [r.line for r in held if seen.setdefault(replace(r, line=0), r.line) != r.line]
    rows.warn_of_repeats(repeats, "They may be separate holdings, so all are counted.")


def _which(rows: FileRows, some: list[HoldingRow]) -> str:
    total = money(sum(row.cents for row in some) / 100)
    if len(some) > _LINES_LISTED:
        return f"{total} ({counted(len(some), 'row')}, from {rows.where(some[0].line)})"
    return f"{total} ({', '.join(rows.where(row.line) for row in some)})"
