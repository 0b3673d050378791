"""What the reserve is invested in, holding by holding: a fold over the ledger's events.

The accounts know only cash and "bills", meaning all that is invested. This itemises them, as a
custodian's statement does. The paper's reserve has nothing to itemise: one deposit, and the rest
in an undated bill.
"""

import math
from datetime import date
from itertools import takewhile
from typing import NamedTuple

from twin.base.units import DAY_US
from twin.config.reserve import STAND_IN, Holding, labels
from twin.config.scenario import Scenario
from twin.ledger import events
from twin.ledger.loans import Loans
from twin.ledger.trades import Fill, Opened, apportion
from twin.model.bills import Curve
from twin.model.yield_path import yield_path_of


class Lot(NamedTuple):
    """All the bills that mature on one `day` of the run."""

    day: int
    face_cents: int
    book_cents: int


class Portfolio:
    """The reserve's banks, repo, funds and lots of bills, kept up to date by `apply`."""

    def __init__(self, scenario: Scenario) -> None:
        self._start, self._cash_rate = scenario.start, scenario.reserve.cash_rate
        self.is_itemised = bool(scenario.holdings)
        self.terms: dict[str, Holding] = {STAND_IN: Holding(kind="deposit", name=STAND_IN, share=0)}
        named = zip(labels(scenario.holdings), scenario.holdings, strict=True)
        self.terms |= {label: holding for label, holding in named if holding.has_counterparty}
        self._take_curve(yield_path_of(scenario).opening)
        self.opening: dict[str, int] = {}
        """The cents in each holding at the start, with all lots as "bills"."""
        self.banks: dict[str, int] = {}
        """The weights by which the banks share the cash: their balances when last set."""
        self.overnight: dict[str, int] = {}
        self.lots: dict[str, Lot] = {}
        """By maturity, the shortest first."""
        self.owed: dict[str, int] = {}
        """The cash due in for the opening's unsettled trades, by date."""
        self.frozen: dict[str, list[int]] = {}
        """For each failed holding, the cents of each freeze that holds it."""
        self.loans = Loans(scenario)
        self.strains: list[tuple[float, float]] = []
        self.unrealised_cents = 0
        self.accreted_day = 0
        self._deposit_rate: tuple[object, float] = None, 0.0  # what it was worked out from, and it
        self._sold = 0, 0  # a day, and the cents of bills sold on it

    def day_of(self, maturity: str) -> int:
        return (date.fromisoformat(maturity) - self._start).days

    def deposits(self, cents: int) -> dict[str, int]:
        """So much cash, shared among the banks that are not frozen."""
        open_banks = self._open_banks or {STAND_IN: 1}
        return dict(zip(open_banks, apportion(cents, [*open_banks.values()]), strict=True))

    @property
    def _open_banks(self) -> dict[str, int]:
        if not self.frozen:
            return self.banks
        return {bank: weight for bank, weight in self.banks.items() if bank not in self.frozen}

    @property
    def bank_shares(self) -> dict[str, float]:
        """The part of each dollar of cash that is at each open bank."""
        weights = self._open_banks
        whole = sum(weights.values())
        return {bank: w / whole if whole else 1 / len(weights) for bank, w in weights.items()}

    @property
    def deposit_rate(self) -> float:
        if not self.is_itemised:
            return self._cash_rate
        if (basis := (self.curve, *self.banks.values(), *self.frozen)) != self._deposit_rate[0]:
            shares = self.deposits(10**15).items()
            rate = math.fsum(self.rates[bank] * share for bank, share in shares) / 10**15
            self._deposit_rate = basis, rate
        return self._deposit_rate[1]

    @property
    def cost_factor(self) -> float:
        return math.prod(cost for cost, _ in self.strains) if self.strains else 1.0

    @property
    def limit_factor(self) -> float:
        return math.prod(limit for _, limit in self.strains) if self.strains else 1.0

    def free_part(self, maturity: str) -> Lot:
        """A lot with only the face that is not pledged. Its book value is still the whole's."""
        lot = self.lots[maturity]
        return lot._replace(face_cents=lot.face_cents - self.loans.pledged[maturity])

    def sold_on(self, day: int) -> int:
        return self._sold[1] if self._sold[0] == day else 0

    def due_by(self, day: int) -> list[events.Event]:
        """The events that collect what matures, and settle the opening's trades, by this day.

        A pledged bill that matures repays its part of the loan.
        """
        maturing = takewhile(lambda it: it[1].day <= day, self.lots.items())
        lots = [events.BillsMatured(maturity, lot.face_cents) for maturity, lot in maturing]
        repaid = self.loans.repaid_by(it.maturity for it in lots) if self.loans.pledged else []
        owed = (
            events.OpeningTradesSettled(d, c) for d, c in self.owed.items() if self.day_of(d) <= day
        )
        return [*lots, *repaid, *owed]

    def apply(self, time_us: int, event: events.Event) -> None:
        match event:
            case events.InterestPosted():
                for holding, cents in event.overnight.items():
                    self.overnight[holding] += cents
                for maturity, cents in event.lots.items():
                    day, face, book = self.lots[maturity]
                    self.lots[maturity] = Lot(day, face, book + cents)
                self.unrealised_cents, self.accreted_day = event.unrealised_cents, time_us // DAY_US
            case events.OrderSettled():
                pass  # The commonest of the events that change no holding.
            case events.OrderExecuted():
                if event.fills:
                    self._trade(event.fills, time_us // DAY_US)
                    self.unrealised_cents = event.unrealised_cents
            case events.BillsMatured():
                del self.lots[event.maturity]
            case events.OpeningTradesSettled():
                del self.owed[event.due]
            case events.YieldsMoved():
                self._take_curve(Curve(event.yields))
                self.unrealised_cents = event.unrealised_cents
            case events.FillFailed():
                self.overnight[event.holding] -= event.amount_cents
            case events.CashFrozen(holding=str(holding)):
                self.frozen.setdefault(holding, []).append(event.amount_cents)
                if event.was_invested:
                    self.overnight[holding] -= event.amount_cents
            case events.CashReleased(holding=str(holding)):
                self.frozen[holding].remove(event.amount_cents + event.loss_cents)
                if not self.frozen[holding]:
                    del self.frozen[holding]
                if event.was_invested:
                    self.overnight[holding] += event.amount_cents
                self._rebalance(event.balances)
            case events.CashWired() | events.BalancesBooked():
                self._rebalance(event.balances)
            case events.StrainBegan():
                self.strains.append((event.cost_factor, event.limit_factor))
            case events.StrainEnded():
                self.strains.remove((event.cost_factor, event.limit_factor))
            case events.ReserveOpened():
                for opened in event.holdings:
                    self._open(opened)
                for name, pledged in event.pledged.items():
                    self.loans.borrow(name, 0, pledged)

    def lots_after(self, fills: tuple[Fill, ...]) -> dict[str, Lot]:
        """The lots as they would be after these fills: to be read, since they may be its own."""
        if not (bills := [fill for fill in fills if fill.is_bills]):
            return self.lots
        lots = dict(self.lots)
        for fill in bills:
            day, face, book = lots.get(fill.lot) or (self.day_of(fill.lot), 0, 0)
            lots[fill.lot] = Lot(day, face + fill.face_cents, book + fill.book_cents)
        return {maturity: lot for maturity, lot in sorted(lots.items()) if lot.face_cents}

    def _take_curve(self, curve: Curve) -> None:
        self.curve: Curve = curve
        self.rates = {name: curve.overnight(terms.spread) for name, terms in self.terms.items()}
        """What each bank, dealer and fund pays."""

    def _rebalance(self, balances: dict[str, int]) -> None:
        if unknown := balances.keys() - self.banks.keys():
            raise KeyError(min(unknown))
        self.banks |= balances

    def _trade(self, fills: tuple[Fill, ...], day: int) -> None:
        self.lots = self.lots_after(fills)
        for fill in fills:
            if not fill.is_bills:
                self.overnight[fill.holding] += fill.amount_cents
            elif fill.amount_cents < 0:
                self._sold = day, self.sold_on(day) - fill.amount_cents

    def _open(self, opened: Opened) -> None:
        holding, cents, maturity = opened.holding, opened.amount_cents, opened.maturity or ""
        if opened.kind == "loan":
            self.loans.borrow(holding, -cents, {})
            return
        self.opening[holding] = self.opening.get(holding, 0) + cents
        if opened.kind == "deposit":
            self.banks[holding] = cents
        elif opened.kind == "unsettled":
            self.owed[maturity] = self.owed.get(maturity, 0) + cents
        elif opened.kind == "bills":
            bought = Fill(holding, cents, maturity, cents, opened.face_cents or 0, 0)
            self.lots = self.lots_after((bought,))
        else:
            self.overnight[holding] = cents


def interest_cents(cents: int, rate: float, years: float) -> int:
    """What a balance earns."""
    return round(cents * rate * years)


def market_cents(lot: Lot, curve: Curve, today: int) -> int:
    return round(lot.face_cents * curve.prices[lot.day - today])


def accreted_cents(lot: Lot, since: int, today: int) -> int:
    """What a lot's book value gains from day `since` to `today`.

    It keeps the yield at which it was bought, and so ends at its face value.
    """
    day, face, book = lot
    if today >= day or book <= 0:
        return face - book
    return round(face / (1 + (face / book - 1) * (day - today) / (day - since))) - book
