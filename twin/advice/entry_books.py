"""The reserve that an entry's events show, holding by holding, as at its review."""

import math
from datetime import datetime, timedelta

from twin.advice.figures import PositionNow
from twin.advice.journal import AdviceGiven
from twin.base.units import in_new_york, to_cents
from twin.ledger import events
from twin.ledger.portfolio import Portfolio
from twin.model.bills import DAYS_PER_YEAR


class EntryBooks:
    """An entry's opening books, with the flows and maturities that were rolled into them."""

    def __init__(self, given: AdviceGiven) -> None:
        self.given, self.portfolio = given, Portfolio(given.spec.scenario)
        self._booked, self._matured_cents = events.FlowsBooked(0, 0), 0
        self.total_cents = self.cash_cents = self.bills_cents = 0
        for *_, event in given.entries:
            if isinstance(event, events.ReserveOpened):
                self.cash_cents, self.bills_cents = event.cash_cents, event.bills_cents
                self.total_cents = event.cash_cents + event.bills_cents + event.unsettled_cents
                self.total_cents += sum(
                    it.amount_cents for it in event.holdings if it.kind == "loan"
                )
            elif isinstance(event, events.FlowsBooked):
                self._booked = event
            elif isinstance(event, events.BillsMatured | events.OpeningTradesSettled):
                self._matured_cents += event.amount_cents
            elif isinstance(event, events.ReviewHeld):
                self.cutoff = given.spec.scenario.moment(event.cutoff_us)
            elif isinstance(event, events.OrderPosted):
                self.order = event
            if not isinstance(event, events.CashFrozen):  # a statement still shows what is frozen
                self.portfolio.apply(0, event)
        minted = self._booked.minted_cents - self._booked.redeemed_cents
        self.total_cents += minted + to_cents(given.position.unsettled_trades)
        self.cash_cents += minted + self._matured_cents

    @property
    def held_at(self) -> datetime:
        """The time at which the holdings were stated."""
        return self.given.position.holdings_at or self.given.time

    def position(self) -> PositionNow:
        held_at = self.given.position.holdings_at
        return PositionNow(
            total_usd=self.total_cents / 100,
            supply_usd=self.given.position.supply,
            cash_usd=self.cash_cents / 100,
            holdings_at=held_at and in_new_york(held_at),
            minted_usd=self._booked.minted_cents / 100,
            redeemed_usd=self._booked.redeemed_cents / 100,
            matured_usd=self._matured_cents / 100,
        )

    def interest_cents(self, later: "EntryBooks") -> float:
        """What these holdings should have earned by the time of those in a later entry.

        Bills are priced on the day of each review, and the rest is as its statement has it.
        """
        portfolio, scenario = self.portfolio, self.given.spec.scenario
        stated_years = self.years_until(later)
        if not portfolio.is_itemised:
            rates = self.bills_cents * portfolio.curve[1] + self.cash_cents * portfolio.deposit_rate
            return rates * stated_years
        placed = [cents * portfolio.rates[name] for name, cents in portfolio.overnight.items()]
        bills = (lot.book_cents * portfolio.curve[lot.day] for lot in portfolio.lots.values())
        priced_years = (later.given.spec.scenario.start - scenario.start).days / DAYS_PER_YEAR
        on_cash = self.cash_cents * portfolio.deposit_rate
        return math.fsum([on_cash, *placed]) * stated_years + math.fsum(bills) * priced_years

    def years_until(self, later: "EntryBooks") -> float:
        return (later.held_at - self.held_at) / timedelta(days=DAYS_PER_YEAR)
