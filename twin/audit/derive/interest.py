"""The interest that is due on bills, on cash and on credit drawn."""

import math
from bisect import bisect_right
from itertools import pairwise

import numpy as np

from twin.audit.bookkeeping import Stretch
from twin.audit.derive.figures import rounded
from twin.audit.derive.transcript import Transcript
from twin.config.scenario import Scenario
from twin.config.units import DAY_US, HOUR_US, HOURS_PER_YEAR
from twin.ledger.accounts import BILLS, UNSETTLED_TRADES
from twin.ledger.events import InterestPosted

YEAR_US = HOURS_PER_YEAR * HOUR_US


class _Held:
    """A balance times how long it was held, in cent-years. `gross` counts an overdraft as plus."""

    def __init__(self) -> None:
        self.years = self.gross = 0.0
        self._cents = self._since_us = 0

    def follow(self, times_us: np.ndarray, cents: np.ndarray) -> None:
        self.hold_until(times_us.item(0))
        if len(cents) > 1:
            terms = cents[:-1] * (np.diff(times_us) / YEAR_US)
            self.years += float(terms.sum())
            self.gross += float(np.abs(terms).sum())
        self._cents, self._since_us = cents.item(-1), times_us.item(-1)

    def hold_until(self, time_us: int) -> None:
        term = self._cents * (time_us - self._since_us) / YEAR_US
        self.years, self.gross, self._since_us = self.years + term, self.gross + abs(term), time_us

    def take(self, now_us: int) -> tuple[float, float]:
        """`years` and `gross` up to now, from when they begin afresh."""
        self.hold_until(now_us)
        taken, self.years, self.gross = (self.years, self.gross), 0.0, 0.0
        return taken


class Interest:
    """Bills compound continuously. Cash and credit earn simple interest between postings."""

    def __init__(self, scenario: Scenario, transcript: Transcript) -> None:
        self.posted_us = 0
        self._scenario, self._transcript, reserve = scenario, transcript, scenario.reserve
        self._changes_us = [round(change.day * DAY_US) for change in reserve.rate_changes]
        self._rates = [reserve.bill_rate, *(change.rate or 0.0 for change in reserve.rate_changes)]
        self._cash, self._credit = _Held(), _Held()
        self._has_posted = False
        transcript.watchers.append(self._follow)

    def bill_rate(self, time_us: int) -> float:
        return self._rates[bisect_right(self._changes_us, time_us)]

    def post(self) -> None:
        """At most once at an instant. Bills earn for the seller until a trade has settled."""
        transcript, now_us = self._transcript, self._transcript.now_us
        if self._has_posted and now_us == self.posted_us:
            return
        balances, growth = transcript.books.balances, self._growth(now_us)
        on_bills = max((balances[BILLS] + balances[UNSETTLED_TRADES]) * growth, -balances[BILLS])
        rates = self._scenario.reserve.cash_rate, self._scenario.payouts.credit_rate
        on_cash, on_credit = (
            rounded(years * rate, gross * abs(rate))
            for (years, gross), rate in zip(
                (self._cash.take(now_us), self._credit.take(now_us)), rates, strict=True
            )
        )
        self.posted_us, self._has_posted = now_us, True
        transcript.expect(
            InterestPosted,
            bills_cents=rounded(on_bills),
            cash_cents=on_cash,
            credit_cents=on_credit,
        )

    def _growth(self, now_us: int) -> float:
        first, last = (bisect_right(self._changes_us, t) for t in (self.posted_us, now_us))
        edges = pairwise([self.posted_us, *self._changes_us[first:last], now_us])
        return math.expm1(math.fsum(self.bill_rate(a) * (b - a) for a, b in edges) / YEAR_US)

    def _follow(self, stretch: Stretch) -> None:
        self._cash.follow(stretch.times_us, stretch.cash)
        self._credit.follow(stretch.times_us[:1], np.array([stretch.credit_drawn]))
