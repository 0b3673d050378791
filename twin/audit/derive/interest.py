"""The interest that is due on bills, overnight money, cash and credit drawn."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.audit.derive.agreement import GIVEN, Itemised, rounded
from twin.audit.derive.books import Stretch
from twin.audit.derive.context import Setting
from twin.audit.derive.portfolio import DerivedLot
from twin.audit.derive.yield_path import YEAR_US, DerivedCurves
from twin.base.units import DAY_US, HOURS_PER_US, HOURS_PER_YEAR
from twin.ledger.accounts import BILLS, CASH, CREDIT_DRAWN, FROZEN_CASH, UNSETTLED_TRADES
from twin.ledger.events import InterestPosted
from twin.ledger.manifest import RunSpec

_WHOLE = 10**15  # cents to share among the banks, to weigh their rates


class _Held:
    """A balance times how long it was held, in cent-years. `gross` counts an overdraft as plus."""

    def __init__(self) -> None:
        self._years = self._gross = 0.0
        self._cents = self._since_us = 0

    def change(self, time_us: int, cents: int) -> None:
        term = self._cents * (time_us - self._since_us) / YEAR_US
        self._years, self._gross = self._years + term, self._gross + abs(term)
        self._cents, self._since_us = cents, time_us

    def follow(self, times_us: NDArray[np.int64], cents: NDArray[np.int64]) -> None:
        self.change(times_us.item(0), cents.item(-1))
        if len(cents) > 1:
            terms = cents[:-1] * (np.diff(times_us) / YEAR_US)
            self._years += float(terms.sum())
            self._gross += float(np.abs(terms).sum())
            self._since_us = times_us.item(-1)

    def take(self, now_us: int) -> tuple[float, float]:
        """Return the cent-years and their gross up to now, and start again from zero."""
        self.change(now_us, self._cents)
        taken, self._years, self._gross = (self._years, self._gross), 0.0, 0.0
        return taken


class Accrual:
    """Works out the interest due at each posting.

    The undated bill compounds continuously. On a real reserve, a day's interest goes to the
    balances at its close. All else earns simple interest between postings.
    """

    def __init__(self, spec: RunSpec, setting: Setting, curves: DerivedCurves) -> None:
        self._scenario, schedule, transcript, self._inventory = setting
        self._transcript, self._curves, self._has_benchmark = transcript, curves, spec.format > 1
        self._is_daily = bool(spec.scenario.holdings) and spec.scenario.laws.interest == "at-close"
        self._closes_us = {close.time_us for close in schedule.closes}
        self._cash, self._credit, self._frozen = _Held(), _Held(), _Held()
        self._posted_us, self._has_posted = 0, False
        transcript.watchers.append(self._follow)

    def unposted(self, times_us: NDArray[np.int64]) -> NDArray[np.float64]:
        """The undated bill's interest since the last posting, which counts toward backing."""
        rate = 0.0 if self._scenario.holdings else self._curves.bill_rate(self._posted_us)
        hourly = self._invested * (rate / HOURS_PER_YEAR)
        return hourly * (times_us - self._posted_us) * HOURS_PER_US

    def post(self) -> None:
        """Expect a posting of the interest since the last one, unless that was at this instant."""
        since_us, now_us = self._posted_us, self._transcript.now_us
        if self._has_posted and now_us == since_us:
            return
        self._posted_us, self._has_posted = now_us, True
        growth = self._curves.growth(since_us, now_us)
        (cash, gross), (credit, _), (frozen, _) = (
            held.take(now_us) for held in (self._cash, self._credit, self._frozen)
        )
        span_us = now_us - since_us
        if self._is_daily:
            span_us = DAY_US if now_us in self._closes_us else 0
            growth = self._curves.bill_rate(now_us - 1) * span_us / YEAR_US
            balances = self._transcript.books.balances
            held = balances[CASH], -balances[CREDIT_DRAWN], balances[FROZEN_CASH]
            cash, credit, frozen = (cents * span_us / YEAR_US for cents in held)
            gross = abs(cash)
        deposit_rate, years = self._deposit_rate(), max(span_us, 1) / YEAR_US
        figures: dict[str, Any] = {
            "cash_cents": rounded(cash * deposit_rate, gross * abs(deposit_rate)),
            "credit_cents": rounded(credit * self._scenario.payouts.credit_rate, credit),
        }
        if self._has_benchmark:
            whole = self._invested + (cash + frozen - credit) / years
            size = abs(self._invested) + (gross + frozen + credit) / years
            figures["benchmark_cents"] = rounded(whole * growth, size * abs(growth))
        if self._scenario.holdings:
            self._post_itemised(since_us, span_us, figures)
        else:
            earned = max(self._invested * growth, -self._transcript.books.balances[BILLS])
            self._transcript.expect(InterestPosted, bills_cents=rounded(earned), **figures)

    @property
    def _invested(self) -> int:
        """The invested cents that earn. A holding earns for its seller until the trade settles."""
        balances = self._transcript.books.balances
        return balances[BILLS] + balances[UNSETTLED_TRADES]

    def _deposit_rate(self) -> float:
        if not self._scenario.holdings:
            return self._scenario.reserve.cash_rate
        shares = self._inventory.at_the_banks(_WHOLE).items()
        return sum(self._inventory.rate(bank) * (cents / _WHOLE) for bank, cents in shares)

    def _post_itemised(self, since_us: int, span_us: int, figures: dict[str, Any]) -> None:
        transcript, inventory, now_us = self._transcript, self._inventory, self._transcript.now_us
        overnight = Itemised()
        for name, cents in inventory.overnight.items():
            earning = cents - sum(part.cents for part in inventory.pending if part.holding == name)
            earned = earning * inventory.rate(name) * span_us / YEAR_US
            overnight[name] = rounded(max(earned, -cents))
        days = since_us // DAY_US, now_us // DAY_US
        lots = Itemised(
            (name, rounded(_book_value(lot, *days) - lot.book, lot.face / 1000))
            for name, lot in inventory.lots.items()
            if days[0] < days[1]
        )
        sums = {"bills_cents": GIVEN, "unrealised_cents": GIVEN}
        posted = transcript.expect(
            InterestPosted, overnight=overnight, lots=lots, **sums, **figures
        )
        for name in overnight:
            inventory.overnight[name] += posted.overnight.get(name, 0)
        for name in lots:
            inventory.lots[name].book += posted.lots.get(name, 0)
        transcript.require(
            bills_cents=sum(posted.overnight.values()) + sum(posted.lots.values()),
            unrealised_cents=inventory.unrealised(now_us),
        )

    def _follow(self, stretch: Stretch) -> None:
        balances, time_us = self._transcript.books.balances, stretch.times_us.item(0)
        self._cash.follow(stretch.times_us, stretch.cash)
        self._credit.change(time_us, -balances[CREDIT_DRAWN])
        self._frozen.change(time_us, balances[FROZEN_CASH])


def _book_value(lot: DerivedLot, then: int, today: int) -> float:
    """Today's price at the simple yield that the lot's book value had then."""
    if today >= lot.day or lot.book <= 0:
        return lot.face
    daily_yield = (lot.face / lot.book - 1) / (lot.day - then)
    return lot.face / (1 + daily_yield * (lot.day - today))
