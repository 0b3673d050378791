"""What the reserve holds as the derivation goes, and by when each part of it could be cash.

The duties change it after the transcript has accepted an event. On the paper's two assets it has
only the trades that are yet to settle.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from twin.audit.derive.agreement import shared_out
from twin.audit.derive.books import Books
from twin.audit.derive.timetable import Schedule
from twin.base.units import DAY_US, NEVER_US
from twin.config.reserve import STAND_IN, Holding, labels
from twin.config.scenario import Scenario
from twin.ledger.accounts import CASH, MINT_WIRES_DUE
from twin.ledger.trades import Fill, Opened
from twin.model.bills import Curve

_ALL_CENTS = 2**62
_FURTHEST_REACH_DAYS = 10  # no next business day is further off


@dataclass
class DerivedLot:
    """The bills that mature on one `day` of the run, in cents."""

    day: int
    face: int = 0
    book: int = 0


@dataclass(eq=False)
class Pending:
    """A fill, or a slice of an order, whose cash has yet to move. Positive cents go out."""

    decision: int
    due_us: int
    cents: int
    fill: int | None = None
    holding: str = "bills"
    struck: Fill | None = None


class Inventory:
    """The reserve's holdings and unsettled trades, in cents.

    `banks` has the balances as last set, which are the weights by which the banks share the cash.
    """

    def __init__(self, scenario: Scenario, schedule: Schedule, books: Books, curve: Curve) -> None:
        self._scenario, self._schedule, self._books = scenario, schedule, books
        self.curve, self.fee = curve, 0.0
        self.terms = dict(zip(labels(scenario.holdings), scenario.holdings, strict=True))
        self.terms.setdefault(STAND_IN, Holding(kind="deposit", name=STAND_IN, share=0))
        self.opened: tuple[Opened, ...] = ()
        self.banks: dict[str, int] = {}
        self.overnight: dict[str, int] = {}
        self.lots: dict[str, DerivedLot] = {}
        self.due_in: dict[str, int] = {}
        self.frozen: dict[str, list[int]] = {}
        self.pending: list[Pending] = []
        self.strains: list[tuple[float, float]] = []
        books.withheld = self.withheld

    def open(self, holdings: tuple[Opened, ...]) -> None:
        self.opened = holdings
        for it in holdings:
            if it.kind == "bills":
                self.enter(Fill("bills", 0, it.maturity, it.amount_cents, it.face_cents or 0, 0))
            elif it.kind == "unsettled" and it.maturity:
                self.due_in[it.maturity] = self.due_in.get(it.maturity, 0) + it.amount_cents
            else:
                accounts = self.banks if it.kind == "deposit" else self.overnight
                accounts[it.holding] = it.amount_cents

    def enter(self, fill: Fill) -> None:
        if not fill.is_bills:
            self.overnight[fill.holding] += fill.amount_cents
            return
        lot = self.lots.setdefault(fill.lot, DerivedLot(self.day_of(fill.lot)))
        lot.face, lot.book = lot.face + fill.face_cents, lot.book + fill.book_cents
        self.lots = {name: self.lots[name] for name in sorted(self.lots) if self.lots[name].face}

    def day_of(self, maturity: str) -> int:
        return (date.fromisoformat(maturity) - self._scenario.start).days

    def value(self, lot: DerivedLot, time_us: int) -> int:
        return round(lot.face * self.curve.price(lot.day - time_us // DAY_US))

    def unrealised(self, now_us: int) -> int:
        cents = sum(self.value(lot, now_us) - lot.book for lot in self.lots.values())
        for part in self.pending if self._scenario.laws.interest == "at-close" else ():
            if part.struck and part.struck.is_bills and part.due_us > now_us:
                # Until they settle, traded bills count at the price for that day.
                traded = DerivedLot(self.day_of(part.struck.lot), part.struck.face_cents)
                cents += self.value(traded, part.due_us) - self.value(traded, now_us)
        return cents

    @property
    def is_shut(self) -> bool:
        """Whether nothing can be paid, as there are banks and each of them is frozen."""
        is_all = bool(self.banks) and all(bank in self.frozen for bank in self.banks)
        return is_all and self._scenario.laws.payouts_need_a_bank

    def withheld(self) -> int:
        """The cash that payouts may not use."""
        if self.is_shut:
            return _ALL_CENTS
        costs = [
            it.cents + it.struck.cost_cents for it in self.pending if it.struck and it.cents > 0
        ]
        owed = [-cents for cents in self.due_in.values() if cents < 0]
        return sum(costs + owed) if self._scenario.laws.purchases_hold_cash else 0

    def at_the_banks(self, cents: int) -> dict[str, int]:
        """Split this cash among the banks that are not frozen, or give it to a stand-in."""
        paying = {bank: it for bank, it in self.banks.items() if bank not in self.frozen}
        if not paying:
            return {STAND_IN: cents}
        return dict(zip(paying, shared_out(cents, list(paying.values())), strict=True))

    def bank_balances(self) -> dict[str, int]:
        """The cash at each bank that is open, with none taken off for waiting payouts."""
        shared = self.at_the_banks(max(self._books.balances[CASH], 0))
        return {bank: cents for bank, cents in shared.items() if bank in self.banks}

    def rate(self, holding: str) -> float:
        return self.curve.overnight(self.terms[holding].spread)

    def bill_limit_usd(self) -> float:
        limit = self._scenario.trading.max_order
        if limit is None:
            opening = sum(it.amount_cents for it in self.opened)
            limit = max(self._books.reserve_cents, opening) / 1000
        share = 1.0
        for _, limit_factor in self.strains:
            share *= limit_factor
        return limit * share

    def paid_at(self, day: int, now_us: int) -> int:
        """When what falls due on that day is expected as cash."""
        return self._schedule.next_cutoff(max(day * DAY_US, now_us), now_us)

    def back_at(self, holding: str, cutoff_us: int, now_us: int) -> int:
        """When repo or a fund is expected as cash, if it is called at that cut-off."""
        if holding in self.frozen:
            return NEVER_US
        due_us = self._schedule.call_due(self.terms[holding].kind, cutoff_us)
        return self._schedule.moves_at(holding, due_us, now_us)

    def to_move(self, now_us: int) -> Iterator[tuple[int, int]]:
        """The cents that each trade already made will take, and when that is expected."""
        for due, cents in self.due_in.items():
            yield -cents, self.paid_at(self.day_of(due), now_us)
        for part in self.pending:
            moves_us = self._schedule.moves_at(part.holding, part.due_us, now_us)
            yield part.cents, max(moves_us, now_us)

    def free_cash(self, now_us: int, by_us: int) -> int:
        """What is at the banks and owed to nobody, with the sales that settle by then."""
        taken = sum(cents for cents, at_us in self.to_move(now_us) if cents > 0 or at_us <= by_us)
        return self._books.usable_cash - self._books.balances[MINT_WIRES_DUE] - taken

    def callable_by(self, by_us: int, cutoff_us: int, now_us: int) -> int:
        """The overnight money that is back by `by_us`, if it is called at that cut-off."""
        overnight = self.overnight.items()
        return sum(c for name, c in overnight if self.back_at(name, cutoff_us, now_us) <= by_us)

    def within_reach(self, by_us: int, now_us: int) -> int:
        """All that becomes cash by then with no further sale of bills."""
        cents = self.callable_by(by_us, self._schedule.next_cutoff(now_us + 1, now_us), now_us)
        cents -= sum(taken for taken, at_us in self.to_move(now_us) if at_us <= by_us)
        lots = self.lots.values()
        return cents + sum(lot.face for lot in lots if self.paid_at(lot.day, now_us) <= by_us)

    def reach_bounds(self, now_us: int) -> tuple[int, int]:
        """The most and the least that holders can count on beyond the cash."""
        if not self._scenario.holdings:
            return 0, 0
        coming = [*self.due_in.values(), *(-part.cents for part in self.pending)]
        last_day = now_us // DAY_US + _FURTHEST_REACH_DAYS
        most = sum(self.overnight.values()) + sum(max(cents, 0) for cents in coming)
        most += sum(lot.face for lot in self.lots.values() if lot.day <= last_day)
        least = sum(min(cents, 0) for cents in coming)
        return most, -_ALL_CENTS // 2 if self.is_shut else least
