"""Bringing the desk's book up to date with flows, maturities, interest and trades."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, time, timedelta

from twin.advice.book import Book, Line, Move
from twin.base.units import EASTERN, in_new_york
from twin.config.sections import Settlement
from twin.ledger.portfolio import interest_cents
from twin.model.bills import DAYS_PER_YEAR
from twin.model.fedwire import business_days, calendar_days, close_of

INSTANT, DAY = timedelta(microseconds=1), timedelta(days=1)
_DOLLAR = 100
NetFlows = Callable[[datetime, datetime], int]
"""The cents minted less those redeemed, from one time to just before another."""


def first_cutoff(day: date, settlement: Settlement) -> datetime:
    """When bills that mature or settle on this day pay."""
    days = calendar_days(day, day + 10 * DAY, settlement.cutoffs)
    return next(it.cutoffs[0] for it in days if it.cutoffs)


class OpenBook:
    """A book while it is worked on. It can tell any line at any time since that was seen."""

    def __init__(
        self, book: Book, payer: str, settler: str, flows: NetFlows, settlement: Settlement
    ) -> None:
        self.lines = {line.key: line for line in book.lines}
        self.moves, self.flows_from = list(book.moves), book.flows_from
        self.payer, self.settler, self.settlement = payer, settler, settlement
        self.holdings, self._flows = book.holdings, flows
        self.matured: list[Move] = []
        for key in (payer, settler):
            self.line(
                Line(kind="deposit", name=key.partition(": ")[2] or None, seen=book.holdings.at)
            )

    def line(self, like: Line) -> Line:
        """The book's line for this holding. A new one had nothing when holdings were last seen."""
        empty = {"cents": 0, "seen": self.holdings.at, "cusips": {}}
        return self.lines.setdefault(like.key, like.model_copy(update=empty))

    def change(self, key: str, **fields: object) -> None:
        self.lines[key] = self.lines[key].model_copy(update=fields)

    def moves_of(self, key: str, until: datetime | None = None) -> Iterator[Move]:
        seen = self.lines[key].seen
        return (it for it in self.moves if it.key == key and seen < it.at <= (until or it.at))

    def cents_at(self, key: str, at: datetime | None, flows_until: datetime | None = None) -> int:
        """A line with all that has moved it by then, but for interest. With no time, all moves."""
        cents = self.lines[key].cents + sum(move.cents for move in self.moves_of(key, at))
        if key == self.payer and (until := flows_until or at) and until > self.flows_from:
            cents += self._flows(self.flows_from, until)
        return cents

    def on_its_way(self, at: datetime) -> list[Move]:
        """The cash of the trades that are struck by then, and have yet to settle."""
        return [it for it in self.moves if it.struck and it.struck <= at < it.at]

    def accrued_cents(self, key: str, at: datetime) -> int:
        """The interest since a line was seen. As in a run, each day's close earns for that day."""
        line, today = self.lines[key], in_new_york(at).date()
        days = business_days(today - 10 * DAY, today + DAY)
        # What is owed is reckoned for every night, so that a Monday repays the weekend too.
        closes = map(close_of, (today, today - DAY) if line.kind == "loan" else reversed(days))
        close, cents = next(it for it in closes if it <= at), 0
        while close > line.seen:
            cents += interest_cents(self.cents_at(key, close), line.earns, 1 / DAYS_PER_YEAR)
            close = close_of(close.date() - DAY)
        return min(cents, 0) if line.kind == "loan" else max(cents, 0)

    def matures_at(self, line: Line) -> datetime | None:
        """When a lot pays. One that was still held after that pays by the next day."""
        if line.maturity is None or line.doubted_cents:
            return None
        due = first_cutoff(line.maturity, self.settlement)
        tomorrow = datetime.combine(in_new_york(line.seen).date() + DAY, time(), EASTERN)
        return due if due > line.seen else tomorrow

    def collect(self, until: datetime) -> None:
        """Pay the lots that have matured by then into the settling bank."""
        today = in_new_york(until).date()
        for key, line in list(self.lines.items()):
            due = self.matures_at(line) if line.maturity and line.maturity <= today else None
            if due and due <= until:
                slack = 0 if line.has_face else line.cents // 1000
                paid = Move(
                    key=self.settler, at=due, cents=self.cents_at(key, None), slack_cents=slack
                )
                self.moves = [*(it for it in self.moves if it.key != key), paid]
                self.matured.append(paid)
                del self.lines[key]

    def release_pledges(self, now: datetime) -> None:
        """Free the pledged bills as the loans have shrunk, and close each loan that is repaid.

        Call it only when no ticket for a loan is open, since a fill may yet undo that.
        """
        loans = [key for key, line in self.lines.items() if line.kind == "loan"]
        owed = {it: -self.cents_at(it, None) - self.accrued_cents(it, now) for it in loans}
        secured = sum(self.lines[it].pledged_cents for it in loans)
        for key, cents in owed.items():
            if cents <= _DOLLAR:
                seen = max([now, *(it.at for it in self.moves_of(key))])
                self.change(key, cents=0, seen=seen, pledged_cents=0)
            else:
                self.change(key, pledged_cents=min(cents, self.lines[key].pledged_cents))
        left = sum(self.lines[it].pledged_cents for it in loans)
        for key, line in self.lines.items():
            if line.maturity and line.pledged_cents:
                self.change(key, pledged_cents=line.pledged_cents * left // max(secured, 1))

    def book_flows(self, until: datetime, payer: str) -> None:
        """Keep the flows until then as a bank's move, since a later export may lack them."""
        if until > self.flows_from:
            cents = self._flows(self.flows_from, until)
            at = max(until, self.lines[payer].seen + INSTANT)
            self.moves.append(Move(key=payer, at=at, cents=cents))
            self.flows_from = until

    def live_moves(self) -> Sequence[Move]:
        """The moves that still count."""
        return [it for it in self.moves if it.key in self.lines and it.at > self.lines[it.key].seen]
