"""Booking what was traded: each ticket as it was written, and then as its fill corrects it."""

import hashlib
from collections import Counter
from dataclasses import astuple, replace
from datetime import datetime, timedelta

from twin.advice.book import Book, Line, Move, key_of
from twin.advice.figures import Followed, Ticket
from twin.advice.journal import AdviceGiven
from twin.advice.rolling import DAY, INSTANT, OpenBook, first_cutoff
from twin.advice.ticket_file import one_line_each
from twin.base.errors import InputError, suggest
from twin.base.units import BASIS_POINT, in_new_york, microseconds_between, to_cents
from twin.config.fills import Fill, Fills
from twin.config.kinds import INVESTMENTS, Kind
from twin.model.bills import DAYS_PER_YEAR, REPO_YEAR
from twin.model.fedwire import close_of, settling_day
from twin.model.timetable import timetable_of
from twin.reading.holdings.names import name_key

_NEAR_A_LOAN = 0.001  # the lender's interest may differ from the book's
_REMEMBERED, _TO_EXPLAIN = timedelta(days=45), timedelta(days=7)


class _BadFillError(Exception):
    """Why a row cannot be booked."""


class Trading:
    """The tickets that are open, and the moves that they and the fills make in a book."""

    def __init__(self, book: OpenBook, sealed: Book, now: datetime) -> None:
        self._book, self._now, self._today = book, now, in_new_york(now).date()
        self.open = {ticket.id: ticket for ticket in sealed.open_tickets}
        recent = sealed.closed_tickets.items()
        self.closed = {name: it for name, it in recent if it[0] > self._today - _REMEMBERED}
        self.unexplained = [it for it in sealed.unexplained if it[0] > self._today - _TO_EXPLAIN]
        self.followed: list[Followed] = []

    def assume(self, last: AdviceGiven) -> None:
        """Book the last entry's tickets as they were written, so that none is advised again."""
        scenario, struck = last.spec.scenario, last.time + INSTANT
        timetable, now_us = timetable_of(scenario), microseconds_between(scenario.origin, last.time)
        cutoff_us = next(
            it.event.cutoff_us for it in last.entries if hasattr(it.event, "cutoff_us")
        )
        for ticket in one_line_each(last.morning.tickets if last.morning else ()):
            paid_us = cutoff_us
            if ticket.kind == "bills":
                paid_us = timetable.settlement_times(cutoff_us)[0]
            elif ticket.kind == "loan":
                paid_us = (
                    now_us
                    if ticket.side == "borrow"
                    else microseconds_between(scenario.origin, ticket.deadline)
                )
            elif ticket.side == "sell":
                paid_us = timetable.wired_at(timetable.call_due(ticket.kind, cutoff_us), now_us)
            paid = (
                (ticket.not_before or struck)
                if ticket.kind == "deposit"
                else scenario.moment(paid_us)
            )
            self.open[ticket.id] = ticket
            if ticket.side == "borrow":
                self._note_terms(ticket)
            slack = scenario.desk.tie_tolerance_bp * BASIS_POINT * (ticket.kind == "bills")
            self._book_trade(ticket, struck, max(paid, struck), round(slack * to_cents(ticket.usd)))

    def _note_terms(self, loan: Ticket) -> None:
        """Give the book a new loan's rate, and mark the bills that it pledges."""
        key, rate = self.key_of(loan), (loan.rate or 0.0) * DAYS_PER_YEAR / REPO_YEAR
        secured = self._book.lines[key].pledged_cents + to_cents(loan.usd) * bool(loan.pledges)
        self._book.change(key, earns=rate, pledged_cents=secured)
        for pledge in loan.pledges:
            if lot := self._book.lines.get(key_of("bills", str(pledge.maturity))):
                face = lot.pledged_cents + to_cents(pledge.face_usd)
                self._book.change(lot.key, pledged_cents=face)

    def take(self, fills: Fills, last: AdviceGiven | None) -> None:
        """Book a file's rows. One that was taken earlier today is passed over.

        A row with no id is known by what it says, however its file is saved or added to.
        """
        lines: dict[str, int] = {}
        alike, were_open = Counter[str](), ", ".join(self.open)
        for fill in fills.rows:
            alike[mark := _mark_of(fill)] += 1
            name = fill.id or f"{mark}:{alike[mark]}"
            try:
                if lines.setdefault(name, fill.line) != fill.line:
                    raise _BadFillError(f"{name} is on line {lines[name]} too: keep one")
                if self._was_taken(name, fill):
                    continue
                if name in self.open:
                    self._correct(self.open[name], fill)
                elif fill.id and name not in self.closed:
                    known = f"open are {were_open:.200}" if were_open else "none is open"
                    raise _BadFillError(f"the journal has no ticket {name:.40}; {known}")
                elif not fill.id and fill.is_done:
                    self._unadvised(fill, last)
            except _BadFillError as error:
                raise InputError(f"{fills.name}, line {fill.line}: {error}") from None
            self.closed[name] = self._today, mark

    def _was_taken(self, name: str, fill: Fill) -> bool:
        """Whether this very row was taken today. Refuses any other second fill of one trade."""
        day, mark = self.closed.get(name, (self._today, None))
        if mark and mark != _mark_of(fill):
            raise _BadFillError(
                f"{name} was entered otherwise on {day}, and that is sealed: leave this row as it "
                "was, and enter the difference on a row with no id"
            )
        if mark and day != self._today:
            another = "" if fill.id else ". If it is another like it, write its date under settles"
            raise _BadFillError(f"it was entered on {day}: give only new fills{another}")
        return bool(mark)

    def close(self, ticket: Ticket, done_cents: int | None) -> None:
        """Account for a ticket. `done_cents` is None if nothing tells how much was done."""
        del self.open[ticket.id]
        self.closed[ticket.id] = self._today, None
        self.followed.append(followed(ticket, done_cents))

    def key_of(self, ticket: Ticket) -> str:
        """The line that a ticket adds to, or takes from. For a wire, the bank that it goes to."""
        if ticket.maturity:
            price = ticket.usd / (ticket.face_usd or ticket.usd)
            days = (ticket.maturity - ticket.settles).days or 1
            then = 1 / (
                1 + (1 / price - 1) * (ticket.maturity - self._book.holdings.as_of).days / days
            )
            lot = Line(kind="bills", maturity=ticket.maturity, price=then, seen=self._now)
            return self._book.line(lot).key
        return self._account(ticket.kind, ticket.name)

    def scale(self, ticket: Ticket, held_cents: int, cash_cents: int, *, is_exact: bool) -> None:
        """Correct a ticket's moves to so much of its holding, for so much cash."""
        sign, key = ticket.sign, self.key_of(ticket)
        own = [move for move in self._book.moves if move.ticket == ticket.id]
        held = sign * (held_cents - to_cents(ticket.face_usd or ticket.usd))
        cash = -sign * (cash_cents - to_cents(ticket.usd))
        moves = [it for it in self._book.moves if it.ticket != ticket.id]
        if ticket.maturity and key not in {it.key for it in own}:  # it has matured, or been seen
            moves.append(Move(key=key, at=ticket.deadline - INSTANT, cents=held))
        for move in own:
            slack = {"slack_cents": 0} if is_exact else {}
            more = held if move.key == key else cash
            moves.append(move.model_copy(update={"cents": move.cents + more} | slack))
        self._book.moves = moves

    def _correct(self, ticket: Ticket, fill: Fill) -> None:
        if (fill.face_cents or fill.price) and not ticket.maturity:
            raise _BadFillError("only bills have a face and a price: fill in done_usd")
        price = ticket.usd / (ticket.face_usd or ticket.usd)
        held, cash = _amounts(
            fill, to_cents(ticket.face_usd or ticket.usd), price, bool(ticket.maturity)
        )
        if cash > 2 * to_cents(ticket.usd):
            raise _BadFillError("it is over twice its ticket: enter the rest on a row with no id")
        self.scale(ticket, held, cash, is_exact=True)
        if fill.price and not fill.cents:  # the dealer may round the cash the other way
            self._book.moves = [
                it.model_copy(update={"slack_cents": 1}) if it.ticket == ticket.id else it
                for it in self._book.moves
            ]
        self.close(ticket, cash)

    def _unadvised(self, fill: Fill, last: AdviceGiven | None) -> None:
        """With no date, it was made on the day of the last entry, unless it explains a break."""
        kind = "deposit" if fill.side in ("wire", "pay", "receive") else fill.kind
        kind = "loan" if fill.side in ("borrow", "repay") else kind
        if kind not in (*INVESTMENTS, "deposit", "loan") or (
            kind not in INVESTMENTS and fill.side in ("buy", "sell")
        ):
            raise _BadFillError(f"what is bought or sold is of the kind {' or '.join(INVESTMENTS)}")
        is_bills = kind == "bills"
        if not (
            fill.maturity and fill.face_cents and (fill.cents or fill.price)
            if is_bills
            else fill.cents
        ):
            needs = "a maturity, face_usd, and usd or done_price" if is_bills else "usd"
            raise _BadFillError(f"a row with no id needs {needs}")
        struck = last.time + INSTANT if last else self._now
        day = in_new_york(struck).date()
        settles = fill.settles or (settling_day(day + DAY) if is_bills else day)
        paid = (
            first_cutoff(settles, self._book.settlement)
            if is_bills
            else close_of(settles) - INSTANT
        )
        if kind == "deposit" and settles > self._today:
            raise _BadFillError(f"it is for {settles}: enter a wire or a payment once it is made")
        if not is_bills:
            struck = min(paid, self._now)
            paid = paid if settles > self._today else struck
        held, cash = _amounts(fill, 0, 1.0, is_bills)
        bank = self._named("deposit", fill.account, last) if fill.account else None
        if kind == "deposit" and not bank:
            raise _BadFillError("a wire or a payment needs the bank's name in the column account")
        key = key_of("deposit", bank) if bank else self._book.settler
        gained = cash if fill.side in ("receive", "sell", "borrow") else -cash
        if not fill.settles and self._explains(self._book.lines[key], gained):
            paid = struck = self._book.lines[key].seen
        if fill.side in ("pay", "receive"):
            self._book.moves.append(Move(key=key, at=paid, cents=gained))
            return
        ticket = Ticket(
            side="wire-in" if fill.side in ("wire", None) else fill.side,
            kind=kind,
            name="bills" if is_bills else self._named(kind, fill.name, last),
            account=bank,
            maturity=fill.maturity if is_bills else None,
            face_usd=held / 100 if is_bills else None,
            usd=cash / 100,
            settles=settles,
            deadline=struck,
            reason="",
        )
        self._book_trade(ticket, min(struck, paid), paid, 0)
        key = self.key_of(ticket)
        left = self._book.cents_at(key, None) + self._book.accrued_cents(key, self._now)
        if left < 0 and kind in INVESTMENTS:
            raise _BadFillError("it sells more than the book holds")
        if left > _NEAR_A_LOAN * cash and kind == "loan":
            raise _BadFillError("it repays more than the book owes")

    def _explains(self, bank: Line, cents: int) -> bool:
        """Whether so much cash is what a recent break found at this bank. If so, it is settled."""
        gaps = [(it, to_cents(it[1].found_usd - it[1].expected_usd)) for it in self.unexplained]
        if not any(gap == cents and bank.title in (it.name or "") for (_, it), gap in gaps):
            return False
        self.unexplained = [it for it, gap in gaps if abs(gap) != abs(cents)]
        return True

    def _named(self, kind: Kind, given: str | None, last: AdviceGiven | None) -> str:
        """The book's spelling of a counterparty that holds this kind, or of a lender."""
        known = [it.name for it in self._book.lines.values() if it.kind == kind and it.name]
        known += last.spec.scenario.facilities_by_name if last and kind == "loan" else ()
        names = {name_key(name): name for name in known}
        if not given or name_key(given) not in names:
            hint = suggest(given or "", names.values())
            raise _BadFillError(
                f"the book has no {kind} with {given!r:.60}: {hint}. A new name needs new holdings"
            )
        return names[name_key(given)]

    def _account(self, kind: Kind, label: str) -> str:
        """The line of the account that a run's log calls by this label."""
        for name in (label, label.removesuffix(f" {kind}")):
            firm = name.removesuffix(" (cleared)")
            for key in (
                key_of(kind, name),
                key_of(kind, firm, True),
                key_of(kind, None, firm != name),
            ):
                is_unnamed = key.endswith(": ")
                if key in self._book.lines and (not is_unnamed or firm in (kind, "Repo")):
                    return key
        return self._book.line(Line(kind=kind, name=label, seen=self._now)).key

    def _book_trade(
        self, ticket: Ticket, struck: datetime, paid: datetime, slack_cents: int
    ) -> None:
        sign, is_wire = ticket.sign, ticket.kind == "deposit"
        bank = self._account("deposit", ticket.account) if ticket.account else self._book.settler
        name, held = ticket.id or None, sign * to_cents(ticket.face_usd or ticket.usd)
        self._book.moves += [
            Move(key=self.key_of(ticket), at=paid if is_wire else struck, cents=held, ticket=name),
            Move(
                key=bank,
                at=paid,
                cents=-sign * to_cents(ticket.usd),
                struck=None if is_wire else struck,
                ticket=name,
                slack_cents=slack_cents,
            ),
        ]


def _mark_of(fill: Fill) -> str:
    """A short hash of all that a row says."""
    return hashlib.sha256(repr(astuple(replace(fill, line=0))).encode()).hexdigest()[:12]


def _amounts(fill: Fill, written_cents: int, price: float, is_bills: bool) -> tuple[int, int]:
    """The face or balance that a fill moves, and its cash. What it leaves out is as written."""
    if not fill.is_done:
        return 0, 0
    if not is_bills:
        return (cents := fill.cents or written_cents), cents
    face = fill.face_cents or written_cents
    cash = fill.cents or round(face * (fill.price / 100 if fill.price else price))
    if not 0.9 * face < cash <= 1.01 * face and not (
        fill.price and abs(cash - face * fill.price / 100) < 1e-5 * face
    ):
        raise _BadFillError(
            "its dollars are far from its face: for a part, fill in done_face_usd too"
        )
    if fill.cents and not fill.face_cents and abs(cash / face - price) > 0.002:
        raise _BadFillError("its dollars are far from its ticket's: fill in done_face_usd too")
    if fill.price and abs(cash - face * fill.price / 100) > 1e-4 * face:
        raise _BadFillError("its price and its dollars disagree")
    return face, cash


def followed(ticket: Ticket, done_cents: int | None) -> Followed:
    sign = ticket.sign
    return Followed(
        id=ticket.id,
        holding=ticket.name,
        advised_usd=sign * ticket.usd,
        done_usd=None if done_cents is None else sign * done_cents / 100 + 0.0,
        maturity=str(ticket.maturity) if ticket.maturity else None,
        is_wire=ticket.kind == "deposit",
        is_loan=ticket.kind == "loan",
    )
