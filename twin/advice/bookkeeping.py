"""One review's bookkeeping: the last entry's book is rolled, tied, and stated as holdings."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

from twin.advice.balances import BankMove, DatedFlow
from twin.advice.book import BalanceSeen, Book, Evidence, HoldingsSeen, Line, key_of
from twin.advice.figures import Break, Followed, Seen
from twin.advice.filling import Trading
from twin.advice.journal import AdviceGiven
from twin.advice.kept_flows import flows_between
from twin.advice.rolling import OpenBook
from twin.advice.tying import Tying, on_its_way, with_unpaid_interest
from twin.base.units import in_new_york
from twin.config.kinds import OVERNIGHT, Kind
from twin.config.scenario import Scenario
from twin.ledger.rows import PastFlowRows
from twin.ledger.trades import apportion
from twin.model.fedwire import closes_after
from twin.reading.holdings.records import HoldingRow, Holdings

_FLOWS_REREAD = timedelta(days=4)
"""How far before the last entry an export of flows must still reach."""
_DESCRIBING = "rate", "earns", "insured_cents", "in_custody", "doubted_cents"


@dataclass(frozen=True)
class Kept:
    """The book after one review's evidence, and what that showed."""

    book: Book
    holdings: Holdings
    """The book at the review, as a file would have it."""
    coming: list[BankMove]
    unavailable: dict[str, int]
    overdrawn: dict[str, int]
    breaks: list[Break]
    followed: list[Followed]
    residual_cents: int | None
    matured_cents: int
    """What has matured or settled today, and is in no balance that was seen."""

    @property
    def seen(self) -> list[Seen]:
        """When the holdings, the supply and each bank's statement were last seen."""
        times = {"holdings": self.book.holdings.at, "supply": self.book.supply_seen}
        for account in sorted(self.book.accounts, key=lambda it: it.at):
            times[account.bank] = account.at
        return [Seen(what=what, at=in_new_york(at)) for what, at in times.items()]


def keep_book(
    last: AdviceGiven | None,
    evidence: Evidence,
    history: PastFlowRows,
    completed: tuple[DatedFlow, ...],
    now: datetime,
    scenario: Scenario,
) -> Kept:
    """Roll the last entry's book to `now`, or else open one from the holdings.

    Of the `scenario`, only its cut-offs and its tolerance for prices are read.
    """

    def flows(since: datetime, until: datetime) -> int:
        minted, redeemed = flows_between(history, completed, since, until)
        return minted - redeemed

    last, seen = last if last and last.book else None, evidence.holdings
    sealed = last.book if last and last.book else _opened(evidence, now)
    book = OpenBook(sealed, evidence.payers[0], evidence.settler, flows, scenario.settlement)
    if last and last.evidence and (before := last.evidence.payers[0]) != book.payer:
        book.book_flows(last.time, before if before in book.lines else book.payer)
    trading = Trading(book, sealed, now)
    if last:
        trading.assume(last)
    elif seen:
        book.moves += on_its_way(seen, book)
    for fills in evidence.fills:
        trading.take(fills, last)
    has_fills = sealed.has_fills or bool(evidence.fills)
    tying = Tying(book, trading, evidence, now, scenario.desk.tie_tolerance_bp)
    accounts = {it.account: it for it in sealed.accounts}
    statements = _by_time(evidence.balances, accounts, book)
    steps = [(at, partial(tying.statements, found, at)) for at, found in statements.items()]
    is_new = seen and _is_new(seen, sealed.holdings)
    if seen and is_new:
        later = [key_of("deposit", it.bank) for it in accounts.values() if it.at >= seen.at]
        is_exact = has_fills or bool(later)
        steps.insert(
            0, (seen.at, partial(tying.holdings, seen, is_exact=is_exact, by_statements=later))
        )
    for _, step in sorted(steps, key=lambda it: it[0]):
        step()
    if seen and is_new:
        tying.against_statements(seen)
    if seen and seen.as_of >= book.holdings.as_of:
        _describe(book, seen)
    book.collect(now)
    if not any(it.kind == "loan" for it in trading.open.values()):
        book.release_pledges(now)
    if last:
        book.book_flows(last.time - _FLOWS_REREAD, book.payer)
    moves, today = book.live_moves(), in_new_york(now).date()
    moved = (
        {move.key for move in moves}
        | {book.payer, book.settler}
        | {it.key for it in book.holdings.lines}
    )
    rolled = Book(
        holdings=book.holdings.model_copy(update={"lines": [], "unsettled": []}),
        lines=[
            line
            for key, line in book.lines.items()
            if line.cents or key in moved or (line.kind != "bills" and not book.holdings.lines)
        ],
        moves=list(moves),
        flows_from=book.flows_from,
        open_tickets=list(trading.open.values()),
        closed_tickets=trading.closed,
        unexplained=[
            *trading.unexplained,
            *((today, it) for it in tying.breaks if it.kind == "cash"),
        ],
        accounts=list(accounts.values()),
        supply_seen=now if evidence.has_supply else sealed.supply_seen,
        has_fills=has_fills,
    )
    position = _Position(book, rolled, evidence, now)
    settled = (
        it for it in moves if it.at <= now and (it in book.matured or (it.struck and not it.ticket))
    )
    return Kept(
        book=rolled,
        holdings=position.holdings(),
        coming=list(position.coming()),
        unavailable={
            it.name: it.unavailable_cents for it in rolled.lines if it.name and it.unavailable_cents
        },
        overdrawn=position.overdrawn,
        breaks=tying.breaks,
        followed=trading.followed,
        residual_cents=tying.residual_cents if steps else None,
        matured_cents=sum(it.cents for it in settled if in_new_york(it.at).date() == today),
    )


def _opened(evidence: Evidence, now: datetime) -> Book:
    if not (seen := evidence.holdings):
        raise ValueError("a book opens from holdings")
    return Book(
        holdings=seen,
        lines=[with_unpaid_interest(line) for line in seen.lines],
        moves=[],
        flows_from=seen.at,
        open_tickets=[],
        closed_tickets={},
        unexplained=[],
        accounts=[],
        supply_seen=now,
        has_fills=False,
    )


def _is_new(seen: HoldingsSeen, last: HoldingsSeen) -> bool:
    return seen.at >= last.at and (seen.sha256, seen.as_of) != (last.sha256, last.as_of)


def _describe(book: OpenBook, seen: HoldingsSeen) -> None:
    """Take the file's terms and doubts as they are read today, whether or not it is new."""
    for line in (line for line in seen.lines if line.key in book.lines):
        book.change(line.key, **{name: getattr(line, name) for name in _DESCRIBING})
    book.holdings = seen.model_copy(update={"at": book.holdings.at})


def _by_time(
    balances: list[BalanceSeen], latest: dict[str, BalanceSeen], book: OpenBook
) -> dict[datetime, dict[str, tuple[int, int]]]:
    """Each bank's ledger balance and its unavailable part, at each time that is news.

    `latest` has each account's last balance, and is kept up to date. An account with no new
    statement is taken to be unchanged.
    """
    found = defaultdict[datetime, dict[str, tuple[int, int]]](dict)
    for balance in sorted(balances, key=lambda it: it.at):
        known = latest.get(balance.account)
        if known and (known == balance or known.at > balance.at):
            continue
        latest[balance.account] = balance
        own = [it for it in latest.values() if it.bank == balance.bank]
        ledger = sum(it.ledger_cents for it in own)
        free = sum(
            it.ledger_cents if it.available_cents is None else it.available_cents for it in own
        )
        key = book.line(Line(kind="deposit", name=balance.bank, seen=balance.at)).key
        found[balance.at][key] = ledger, max(ledger - free, 0)
    return found


class _Position:
    """The book at the review. Trades that are booked count as struck, and their cash when due."""

    def __init__(self, book: OpenBook, rolled: Book, evidence: Evidence, now: datetime) -> None:
        self._book, self._rolled, self._now = book, rolled, now
        (self._close,) = closes_after(now, 1)
        banks = [line for line in rolled.lines if line.kind == "deposit"]
        self._cash = {it.key: book.cents_at(it.key, now) - it.doubted_cents for it in banks}
        self._unsettled = [it for it in rolled.moves if it.at > now and it.struck]
        # Holdings cannot be negative, so what a bank lacks is taken from the others.
        owed = max(-sum(self._cash.values()), 0)
        shares = apportion(
            sum(self._cash.values()) + owed, [max(it, 0) for it in self._cash.values()]
        )
        self._shown, self._owed = dict(zip(self._cash, shares, strict=True)), owed
        is_sure = set(self._cash)
        if len(evidence.payers) > 1:  # only a statement shows which of them paid
            is_sure -= set(evidence.payers)
        is_sure |= {key_of("deposit", it.bank) for it in rolled.accounts}
        self.overdrawn = {
            book.lines[key].title: -cents
            for key, cents in self._cash.items()
            if cents < 0 and key in is_sure
        }

    def holdings(self) -> Holdings:
        file, today = self._rolled.holdings, self._now.astimezone(UTC).date()
        rows = [row for line in self._rolled.lines for row in self._rows(line)]
        due = [(max(in_new_york(it.at).date(), today), it.cents) for it in self._unsettled]
        rows += [
            _row("unsettled", cents, maturity=day)
            for day, cents in (*due, (today, -self._owed))
            if cents
        ]
        if file.doubted_unsettled_cents:
            rows.append(_row("unsettled", file.doubted_unsettled_cents, is_in_doubt=True))
        numbered = tuple(replace(row, line=number) for number, row in enumerate(rows, 1))
        return Holdings(
            file.name, file.sha256, file.as_of, numbered, (), (), doubts=tuple(file.doubts)
        )

    def coming(self) -> Iterator[BankMove]:
        """What the rows cannot show: the hours of today's cash, and any overdraft."""
        lines = self._book.lines
        for key, cents in self._cash.items() if self.overdrawn and not self._owed else ():
            yield BankMove(lines[key].name, self._now, cents - self._shown[key], is_a_trades=False)
        for move in self._rolled.moves:
            is_today = move.at <= self._close or not move.struck
            if move.cents and move.key in self._cash and self._now < move.at and is_today:
                yield BankMove(lines[move.key].name, move.at, move.cents, bool(move.struck))

    def _rows(self, line: Line) -> Iterator[HoldingRow]:
        book, key = self._book, line.key
        terms = {
            "counterparty": line.name,
            "cleared": line.cleared,
            "rate": line.rate,
            "in_custody": line.in_custody,
        }
        cents = (
            self._shown[key]
            if line.kind == "deposit"
            else book.cents_at(key, None) - line.doubted_cents
        )
        if line.kind in OVERNIGHT:
            cents += max(book.accrued_cents(key, self._now) - line.paid_out_cents, 0)
        if line.kind == "loan":
            if (owed := cents + book.accrued_cents(key, self._now)) < 0:
                yield _row("loan", owed, counterparty=line.name)
            return
        if line.maturity:
            yield from _bills(line, cents, terms)
            return
        if cents > 0 or not line.doubted_cents:
            yield _row(
                line.kind,
                max(cents, 0),
                insured_cents=min(line.insured_cents, max(cents, 0)),
                **terms,
            )
        if line.doubted_cents:
            insured = min(max(line.insured_cents - cents, 0), line.doubted_cents)
            yield _row(
                line.kind, line.doubted_cents, is_in_doubt=True, insured_cents=insured, **terms
            )


def _bills(line: Line, sure_cents: int, terms: dict[str, Any]) -> Iterator[HoldingRow]:
    """A lot as rows: by CUSIP, with what is pledged and what is in doubt apart."""
    pledged = line.pledged_cents
    for cusip, face, is_in_doubt in (
        *_by_cusip(line, sure_cents),
        (None, line.doubted_cents, True),
    ):
        tied = 0 if is_in_doubt else min(pledged, face)
        pledged -= tied
        for part, is_pledged in ((face - tied, False), (tied, True)):
            if part > 0:
                yield _row(
                    "bills",
                    round(part * line.price) if line.price else None,
                    face_cents=part if line.has_face else None,
                    maturity=line.maturity,
                    cusip=cusip,
                    is_in_doubt=is_in_doubt,
                    is_pledged=is_pledged,
                    **terms,
                )


def _by_cusip(line: Line, face: int) -> Iterator[tuple[str | None, int, bool]]:
    """A lot's face by CUSIP. As on the tickets, trades fall on the largest first."""
    held = sorted(line.cusips.items(), key=lambda it: (it[1], it[0]))
    for cusip, cents in held[:-1]:
        yield cusip or None, min(cents, face), False
        face -= min(cents, face)
    yield (held[-1][0] or None) if held else None, face, False


def _row(kind: Kind, cents: int | None, **terms: Any) -> HoldingRow:
    plain: dict[str, Any] = {
        "counterparty": None,
        "face_cents": None,
        "maturity": None,
        "cusip": None,
        "cleared": False,
    }
    return HoldingRow(kind=kind, description=kind, value_cents=cents, line=0, **plain | terms)
