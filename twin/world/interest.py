"""Bringing the interest up to date. Whoever is about to change what earns it calls this first.

So between two postings every rate, and every balance but the cash, is constant.
"""

from twin.base.units import DAY_US, HOUR_US, HOURS_PER_YEAR
from twin.config.scenario import Scenario
from twin.ledger.accounts import BILLS, CASH, CREDIT_DRAWN, FROZEN_CASH, UNSETTLED_TRADES
from twin.ledger.events import InterestPosted
from twin.ledger.ledger import Ledger
from twin.ledger.portfolio import accreted_cents, interest_cents
from twin.model.timetable import timetable_of
from twin.model.yield_path import YEAR_US, yield_path_of


class Interest:
    """Accrues interest on investments, cash and credit drawn."""

    def __init__(self, scenario: Scenario, ledger: Ledger) -> None:
        self._ledger = ledger
        self._yields = yield_path_of(scenario)
        self._posted_us = -1
        self._closes_us: set[int] | None = None
        if scenario.holdings:
            self._closes_us = {close.time_us for close in timetable_of(scenario).day_closes}

    def post(self, now_us: int) -> None:
        """Book the interest since the last posting."""
        if now_us == self._posted_us:
            return
        ledger, portfolio, since_us = self._ledger, self._ledger.portfolio, max(self._posted_us, 0)
        self._posted_us = now_us
        cash = credit = benchmark = 0
        overnight: dict[str, int] = {}
        if self._closes_us is None or now_us in self._closes_us:
            invested = ledger.balances[BILLS] + ledger.balances[UNSETTLED_TRADES]
            span_us, growth, hours = self._earning(since_us, now_us)
            cash_hours, credit_hours, frozen_hours = hours
            credit_rate = portfolio.loans.mean_rate(portfolio.curve)
            cash = round(cash_hours * portfolio.deposit_rate / HOURS_PER_YEAR)
            credit = round(credit_hours * credit_rate / HOURS_PER_YEAR)
            idle = (cash_hours + frozen_hours - credit_hours) * HOUR_US / max(span_us, 1)
            benchmark = round((invested + idle) * growth)
            if not portfolio.is_itemised:
                # The undated bill earns for whoever holds it until the trade settles.
                undated = max(round(invested * growth), -ledger.balances[BILLS])
                ledger.append(now_us, InterestPosted(undated, cash, credit, benchmark))
                return
            overnight = self._overnight(span_us / YEAR_US)
        accretion, unrealised = self._on_bills(now_us // DAY_US)
        earned = sum(overnight.values()) + sum(accretion.values())
        posted = InterestPosted(earned, cash, credit, benchmark, overnight, accretion, unrealised)
        ledger.append(now_us, posted)

    def _on_bills(self, today: int) -> tuple[dict[str, int], int]:
        """What each lot's book value gains, and how far the lots are then worth more than that."""
        portfolio, since = self._ledger.portfolio, self._ledger.portfolio.accreted_day
        # Later in a day only trades and yields change the bills' worth, and they record it.
        if today and today == since:
            return {}, portfolio.unrealised_cents
        lots = portfolio.lots.items() if today else ()
        accretion = {maturity: accreted_cents(lot, since, today) for maturity, lot in lots}
        before = self._ledger.position.unrealised_cents(portfolio.lots, portfolio.curve, today)
        return accretion, before - sum(accretion.values())

    def _earning(self, since_us: int, now_us: int) -> tuple[int, float, tuple[float, ...]]:
        """How long money has earned for, and what a dollar in 13-week bills made in that time.

        With them come the cent-hours of cash, of credit drawn and of frozen cash. On a real
        reserve, the balances at a day's close earn for the whole day, and no others earn at all.
        """
        if self._closes_us is None:
            hours = self._ledger.balance_hours(now_us)
            return now_us - since_us, self._yields.interest(since_us, now_us), hours
        balances, rate = self._ledger.balances, self._yields.bill_rate(now_us - 1)
        held = balances[CASH], -balances[CREDIT_DRAWN], balances[FROZEN_CASH]
        return DAY_US, rate * DAY_US / YEAR_US, tuple(24.0 * cents for cents in held)

    def _overnight(self, years: float) -> dict[str, int]:
        """The interest on each repo and fund over this many years, in cents.

        They earn from when the cash goes out until it has come back.
        """
        portfolio = self._ledger.portfolio
        earning = dict(portfolio.overnight)
        for slices in self._ledger.orders.unsettled.values():
            for part in (part for part in slices if part.holding in earning):
                earning[part.holding] -= part.amount_cents
        earned = {
            name: max(
                interest_cents(cents, portfolio.rates[name], years), -portfolio.overnight[name]
            )
            for name, cents in earning.items()
        }
        return {name: cents for name, cents in earned.items() if cents}
