"""The yield curves that a scenario puts in force, and the interest that follows from them."""

import math
from bisect import bisect_right
from collections import Counter
from itertools import pairwise
from unittest.mock import ANY

from tests.oracle.cents import rounded
from twin.base.units import BASIS_POINT, DAY_US, HOUR_US, HOURS_PER_US, HOURS_PER_YEAR
from twin.ledger.events import InterestPosted
from twin.model.bills import THIRTEEN_WEEKS, Curve

YEAR_US = HOURS_PER_YEAR * HOUR_US
MANY_CENTS = 10**15  # to share among the banks, to weigh their rates


class Curves:
    """The `opening` yield curve, and in `moves` each later one by the time it takes effect."""

    def __init__(self, scenario):
        reserve = scenario.reserve
        stated = {0: reserve.yields or ((THIRTEEN_WEEKS, reserve.bill_rate),)}
        for change in reserve.rate_changes:
            stated[round(change.day * DAY_US)] = change.yields or ((THIRTEEN_WEEKS, change.rate),)
        self.opening = quoted = Curve(stated.pop(0))
        self.moves, steps, shocked = {}, _shock_steps(scenario), 0.0
        for time_us in sorted(stated.keys() | steps.keys()):
            quoted = Curve(stated[time_us]) if time_us in stated else quoted
            shocked += steps[time_us]
            self.moves[time_us] = quoted.shifted(shocked)
        self._times_us = list(self.moves)
        self._rates = [curve[THIRTEEN_WEEKS] for curve in (self.opening, *self.moves.values())]

    def bill_rate(self, time_us):
        """The 13-week yield, which the paper's undated bill earns."""
        return self._rates[bisect_right(self._times_us, time_us)]

    def growth(self, since_us, until_us):
        """What a dollar gains between two times at the 13-week yield, compounded continuously."""
        moves_us = [time_us for time_us in self.moves if since_us < time_us <= until_us]
        spans = pairwise([since_us, *moves_us, until_us])
        return math.expm1(math.fsum(self.bill_rate(a) * (b - a) for a, b in spans) / YEAR_US)


def _shock_steps(scenario):
    """The change in yields at each time. A shock moves in equal steps, at most a day apart."""
    steps = Counter()
    for shock in scenario.rate_shocks:
        since_us, until_us = shock.span_us(scenario.origin)
        if 0 <= since_us < scenario.end_us:
            count = max(math.ceil((until_us - since_us) / DAY_US), 1)
            for step in range(1, count + 1):
                time_us = since_us + (until_us - since_us) * step // count
                steps[time_us] += shock.bp * BASIS_POINT / count
    return steps


class Interest:
    """Works out the interest due at each posting.

    On two assets the bill compounds continuously, and all else earns simple interest between
    postings. On a real reserve, a day's interest goes to the balances at its close.
    """

    def __init__(self, record, books, curves):
        self._record, self._books, self._curves = record, books, curves
        self._closes_us = {close.time_us for close in books.schedule.closes}
        self._posted_us, self._has_posted = 0, False
        self._cent_us, self._held, self._held_since_us = Counter(), {}, 0
        record.money_listeners.append(self._follow)

    def unposted(self):
        """The undated bill's interest since the last posting, which counts toward backing."""
        if self._books.scenario.holdings:
            return 0.0
        hourly = self._books.earning * (self._curves.bill_rate(self._posted_us) / HOURS_PER_YEAR)
        return hourly * (self._record.now_us - self._posted_us) * HOURS_PER_US

    def post(self):
        """Expect a posting of the interest since the last one, unless that was at this instant."""
        since_us, now_us = self._posted_us, self._record.now_us
        if self._has_posted and now_us == since_us:
            return
        self._posted_us, self._has_posted = now_us, True
        if self._books.scenario.holdings:
            self._post_on_holdings(since_us, now_us)
        else:
            self._post_on_two_assets(since_us, now_us)

    def _post_on_two_assets(self, since_us, now_us):
        books, span_us = self._books, now_us - since_us
        self._follow()
        means = Counter({name: it / max(span_us, 1) for name, it in self._cent_us.items()})
        self._cent_us.clear()
        growth, cash_rate = self._curves.growth(since_us, now_us), books.scenario.reserve.cash_rate
        on_bills = rounded(max(books.earning * growth, -books.invested))
        others = self._beside_investments(means, span_us / YEAR_US, cash_rate, growth)
        self._record.expect(InterestPosted(on_bills, *others))

    def _post_on_holdings(self, since_us, now_us):
        record, books = self._record, self._books
        years = DAY_US / YEAR_US if now_us in self._closes_us else 0.0
        shares = books.at_the_banks(MANY_CENTS).items()
        cash_rate = sum(books.rate(bank) * (cents / MANY_CENTS) for bank, cents in shares)
        growth = self._curves.bill_rate(now_us - 1) * years
        others = self._beside_investments(self._balances(), years, cash_rate, growth)
        posted = record.expect(InterestPosted(ANY, *others, ANY, ANY, ANY))
        earned = 0
        for name, held in books.overnight.items():
            lent = held - sum(part.cents for part in books.pending if part.holding == name)
            cents = posted.overnight.get(name, 0)
            record.require(cents, rounded(max(lent * books.rate(name) * years, -held)))
            books.overnight[name] += cents
            earned += cents
        for maturity, lot in books.lots.items():
            due = _accretion(lot, since_us // DAY_US, now_us // DAY_US)
            cents = posted.lots.get(maturity, 0)
            record.require(cents, rounded(due, lot.face / 1000))
            lot.book += cents
            earned += cents
        record.require(posted.bills_cents, earned)
        record.require(sum(posted.overnight.values()) + sum(posted.lots.values()), earned)
        record.require(posted.unrealised_cents, books.above_book(now_us))

    def _beside_investments(self, held, years, cash_rate, growth):
        """The interest on cash and on credit, and what the whole reserve would have earned."""
        earning, loans = self._books.earning, self._books.loans
        credit_rate = loans.rate("")
        if loans.on_facilities:
            credit_rate = sum(c * loans.rate(it) for it, c in loans.owed.items()) / held["credit"]
        whole = earning + held["cash"] + held["frozen"] - held["credit"]
        gross = abs(earning) + held["gross cash"] + held["frozen"] + held["credit"]
        return (
            rounded(held["cash"] * years * cash_rate, held["gross cash"] * years * abs(cash_rate)),
            rounded(held["credit"] * years * credit_rate, held["credit"] * years),
            rounded(whole * growth, gross * abs(growth)),
        )

    def _balances(self):
        books = self._books
        return {
            "cash": books.cash,
            "gross cash": abs(books.cash),
            "credit": books.credit_drawn,
            "frozen": books.frozen_cash,
        }

    def _follow(self):
        """Add up each balance times how long it was held."""
        now_us = self._record.now_us
        for name, cents in self._held.items():
            self._cent_us[name] += cents * (now_us - self._held_since_us)
        self._held, self._held_since_us = self._balances(), now_us


def _accretion(lot, then, today):
    """What a lot's book value has gained between two days, at the simple yield that it had."""
    if today == then:
        return 0
    if today >= lot.day or lot.book <= 0:
        return lot.face - lot.book
    daily_yield = (lot.face / lot.book - 1) / (lot.day - then)
    return lot.face / (1 + daily_yield * (lot.day - today)) - lot.book
