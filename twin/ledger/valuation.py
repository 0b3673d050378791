"""Each holding as a policy and the rules see it: its worth, its rate, and when it could be cash."""

from typing import NamedTuple

from twin.base.units import DAY_US, HOUR_US
from twin.config.kinds import KINDS
from twin.ledger.portfolio import Lot, Portfolio, market_cents
from twin.model.bills import simple_yield
from twin.model.timetable import Timetable


class Held(NamedTuple):
    """One holding, or one lot of bills. Amounts are dollars."""

    kind: str
    name: str
    usd: float
    book_usd: float
    rate: float
    days: int | None
    cash_at: float
    maturity: str | None = None
    counterparty: str | None = None
    is_capped: bool = False
    is_frozen: bool = False
    frozen_usd: float = 0.0
    called_usd: float = 0.0
    group: str | None = None
    insured_usd: float = 0.0
    pledged_usd: float = 0.0

    @property
    def free_usd(self) -> float:
        """What is not pledged, and so can be sold."""
        return round(self.usd - self.pledged_usd, 2) if self.pledged_usd else self.usd


class Valuer:
    """Values a portfolio's holdings.

    A run asks at every review, and most have not changed since the last, so values are kept.
    """

    def __init__(self, portfolio: Portfolio, timetable: Timetable) -> None:
        self._portfolio, self._timetable = portfolio, timetable
        self._valued_on: object = None
        self._valued: dict[Lot, Held] = {}

    def account(self, name: str, cents: int, cash_at_us: int, called_cents: int = 0) -> Held:
        """A deposit, repo or a fund."""
        terms = self._portfolio.terms[name]
        frozen, usd = self._portfolio.frozen.get(name), cents / 100
        return Held(
            kind=terms.kind,
            name=name,
            usd=usd,
            book_usd=usd,
            rate=self._portfolio.rates[name],
            days=KINDS[terms.kind].notice_days,
            cash_at=cash_at_us / HOUR_US,
            counterparty=terms.name,
            is_capped=terms.is_capped,
            is_frozen=frozen is not None,
            frozen_usd=sum(frozen) / 100 if frozen else 0.0,
            called_usd=called_cents / 100,
            group=terms.counterparty,
            insured_usd=terms.insured or 0.0,
        )

    def lots(self, now_us: int) -> list[Held]:
        """Each lot of bills at today's value, the shortest first."""
        portfolio, today = self._portfolio, now_us // DAY_US
        valued_on = today, portfolio.accreted_day, portfolio.curve
        if valued_on != self._valued_on or self._timetable.closures:
            self._valued_on, self._valued = valued_on, {}
        valued = self._valued
        held = [
            valued.get(lot) or self._lot(maturity, lot, now_us)
            for maturity, lot in portfolio.lots.items()
        ]
        return [self._with_pledge(it, today) for it in held] if portfolio.loans.pledged else held

    def _lot(self, maturity: str, lot: Lot, now_us: int) -> Held:
        portfolio, today, (day, face, book) = self._portfolio, now_us // DAY_US, lot
        left, usd = day - portfolio.accreted_day, market_cents(lot, portfolio.curve, today) / 100
        rate = simple_yield(book / face, left) if left > 0 and book > 0 else 0.0
        cash_at = self._timetable.first_cutoff(day, now_us) / HOUR_US
        days = max(day - today, 0)
        held = Held("bills", "bills", usd, book / 100, rate, days, cash_at, maturity)
        if days:  # or else when it pays depends on the hour
            self._valued[lot] = held
        return held

    def _with_pledge(self, lot: Held, today: int) -> Held:
        portfolio = self._portfolio
        if not lot.maturity or lot.maturity not in portfolio.loans.pledged:
            return lot
        free_cents = market_cents(portfolio.free_part(lot.maturity), portfolio.curve, today)
        return lot._replace(pledged_usd=round(lot.usd - free_cents / 100, 2))
