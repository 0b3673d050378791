"""Where the reserve stands at a moment: what each holding is worth, and when it could be cash.

The desk shows this to the policy, the market prices the peg on it, and compliance holds it against
the rules. It only reads the ledger's projections.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from operator import itemgetter

from twin.base.units import DAY_US, HOUR_US, NEVER_US, added
from twin.config.facilities import LENDERS_OPEN
from twin.config.reserve import STAND_IN
from twin.config.scenario import Scenario
from twin.ledger.accounts import BILLS, CASH, RETAINED_EARNINGS, SUPPLY, USABLE_CASH
from twin.ledger.loans import Credit, FreeLot, lendable
from twin.ledger.orders import OrderBook, Slice
from twin.ledger.portfolio import Lot, Portfolio, market_cents
from twin.ledger.valuation import Held, Valuer
from twin.model.bills import Curve
from twin.model.timetable import timetable_of
from twin.model.yield_path import yield_path_of

_usable = itemgetter(*USABLE_CASH)
_ALL_CENTS = 2**62


def free_cents(banked_cents: int, unsettled: Iterable[tuple[int, bool]]) -> int:
    """The cash that can pay for a new purchase.

    `banked_cents` is at the banks and not owed. Of the `unsettled` trades, each in cents and with
    whether it settles in time, every purchase takes its cash, and a sale adds it only if in time.
    """
    return banked_cents - sum(cents for cents, in_time in unsettled if cents > 0 or in_time)


class Position:
    """Values the reserve, and says how much of it can be cash by a given time."""

    def __init__(
        self, scenario: Scenario, balances: Sequence[int], portfolio: Portfolio, orders: OrderBook
    ) -> None:
        self._balances, self._portfolio, self._orders = balances, portfolio, orders
        self._timetable, self._yields = timetable_of(scenario), yield_path_of(scenario)
        self._stated_limit = scenario.trading.max_order
        self._paper_limit = scenario.max_order
        self._cash_is_of_supply = scenario.rules_in_force.cash_share_of == "supply"
        self._payers = {name for name, it in portfolio.terms.items() if it.pays}
        self._valuer = Valuer(portfolio, self._timetable)

    @property
    def cash_cents(self) -> int:
        """The cash that can be used, less payouts due and credit drawn."""
        return sum(_usable(self._balances))

    @property
    def supply_cents(self) -> int:
        return -self._balances[SUPPLY]

    @property
    def bank_balances(self) -> dict[str, int]:
        """The cents at each open bank, before any payout that is waiting."""
        shared = self._portfolio.deposits(max(self._balances[CASH], 0))
        return {} if STAND_IN in shared else shared

    @property
    def surplus_cents(self) -> int:
        """The reserve at market value, less payouts due and the supply."""
        return self._portfolio.unrealised_cents - self._balances[RETAINED_EARNINGS]

    @property
    def total_cents(self) -> int:
        """The reserve at market value, less payouts due."""
        return self.surplus_cents - self._balances[SUPPLY]

    @property
    def cash_share(self) -> float | None:
        """The cash as a share of the reserve or, if the rules say so, of the supply."""
        whole = -self._balances[SUPPLY] if self._cash_is_of_supply else self.total_cents
        return self.cash_cents / whole if whole > 0 else None

    @property
    def can_pay(self) -> bool:
        """Whether a bank that pays is open. Any bank does, if none is marked so.

        A reserve that lists none still has an account.
        """
        banks, frozen = self._payers or self._portfolio.banks.keys(), self._portfolio.frozen
        return not (frozen and banks and banks <= frozen.keys())

    @property
    def withheld_cents(self) -> int:
        """The cash that payouts cannot use: what purchases will take, or with no bank, all."""
        if not self.can_pay:
            return _ALL_CENTS
        cents = 0
        for due in self._portfolio.owed.values():
            cents -= min(due, 0)
        for part in chain(*self._orders.unsettled.values()):
            if part.struck and part.amount_cents > 0:
                cents += part.amount_cents + part.struck.cost_cents
        return cents

    def unrealised_cents(
        self, lots: dict[str, Lot], curve: Curve, today: int, new: Sequence[Slice] = ()
    ) -> int:
        """How far these lots are worth more than their book value, with any `new` fills.

        Bills that were traded for a later day count at that day's price. Otherwise a sale would
        earn their interest before it is due.
        """
        cents = sum([market_cents(lot, curve, today) - lot.book_cents for lot in lots.values()])
        for part in chain(new, *self._orders.unsettled.values()):
            if (fill := part.struck) and fill.is_bills and part.due_us // DAY_US > today:
                traded = Lot(self._portfolio.day_of(fill.lot), fill.face_cents, 0)
                cents += market_cents(traded, curve, part.due_us // DAY_US)
                cents -= market_cents(traded, curve, today)
        return cents

    @property
    def bill_limit(self) -> float:
        """The dollars of bills that can be bought and sold at one cut-off."""
        portfolio, limit = self._portfolio, self._paper_limit
        if portfolio.is_itemised and self._stated_limit is None:
            limit = max(self.total_cents, sum(portfolio.opening.values())) / 1000
        return limit * portfolio.limit_factor

    def unsettled(self, now_us: int) -> list[Slice]:
        """The trades whose cash has yet to move, each with when it will, as far as is known."""
        timetable, portfolio = self._timetable, self._portfolio
        parts = []
        for due, cents in portfolio.owed.items():
            parts.append(Slice(timetable.first_cutoff(portfolio.day_of(due), now_us), -cents))
        for slices in self._orders.unsettled.values():
            for part in slices:
                if timetable.closures or part.due_us < now_us:
                    due_us = timetable.arrives_at(part.holding, part.due_us, now_us)
                    part = part._replace(due_us=max(due_us, now_us))
                if part.amount_cents:
                    parts.append(part)
        return parts

    def called_cents(self, now_us: int, by_us: int) -> int:
        """The cash that trades already made bring in by then, less what they take."""
        return -sum([part.amount_cents for part in self.unsettled(now_us) if part.due_us <= by_us])

    def callable_cents(self, now_us: int, cutoff_us: int, by_us: int) -> int:
        """The repo and funds that would be cash by then, if they were called at this cut-off."""
        cents = 0
        for name, held in self._portfolio.overnight.items():
            if self._returns_at(name, cutoff_us, now_us) <= by_us:
                cents += held
        return cents

    def within_reach_cents(self, now_us: int, by_us: int) -> int:
        """All that could become cash by then with no further sale of bills."""
        portfolio, cutoff_us = self._portfolio, self._timetable.next_open(now_us + 1, now_us)
        cents = self.called_cents(now_us, by_us) + self.callable_cents(now_us, cutoff_us, by_us)
        for lot in portfolio.lots.values():
            if lot.day * DAY_US > by_us or self._timetable.first_cutoff(lot.day, now_us) > by_us:
                break
            cents += lot.face_cents
        return cents

    def saleable_cents(self, now_us: int, by_us: int) -> int:
        """The cash that sales of bills could add by then, at the limit of each cut-off from now."""
        portfolio, held = self._portfolio, self._balances[BILLS]
        if portfolio.is_itemised:
            lots = (
                portfolio.free_part(maturity)
                for maturity, it in portfolio.lots.items()
                if self._timetable.first_cutoff(it.day, now_us) > by_us
            )
            held = sum(market_cents(lot, portfolio.curve, now_us // DAY_US) for lot in lots)
        return min(held, round(100 * self.bill_limit) * self._timetable.sales_by(now_us, by_us))

    def credits(self, now_us: int) -> tuple[Credit, ...]:
        """Each facility as it stands. One that takes bills lends nothing while they cannot move."""
        portfolio, timetable, found = self._portfolio, self._timetable, []
        if not (loans := portfolio.loans).terms:
            return ()
        close_us, is_stuck = timetable.next_close(now_us), timetable.is_closed(now_us, now_us)
        lots = portfolio.lots.items()
        maturing = (m for m, it in lots if self._timetable.first_cutoff(it.day, now_us) <= close_us)
        due = {it.facility: it.amount_cents for it in loans.repaid_by(maturing)}
        for name, terms in loans.terms.items():
            owed_usd = loans.owed[name] / 100
            is_lost = terms.lender in loans.failed_lenders or (terms.secured and is_stuck)
            credit = Credit(
                name=name,
                lender=loans.behind[name],
                owed_usd=owed_usd,
                unused_usd=0.0 if is_lost else max(round(terms.limit - owed_usd, 2), 0.0),
                haircut=terms.haircut if terms.secured else None,
                rate=loans.rate(name, portfolio.curve),
                opens=timetable.on_closing_day(now_us, LENDERS_OPEN) / HOUR_US,
                deadline=min(timetable.on_closing_day(now_us, terms.deadline), close_us) / HOUR_US,
                due_usd=due.get(name, 0) / 100,
            )
            found.append(credit)
        return tuple(found)

    def free_lots(self, now_us: int, by_us: int = 0) -> list[FreeLot]:
        """The bills that could be pledged, the longest first.

        They are paid for, and last beyond tomorrow and beyond `by_us`.
        """
        portfolio, today = self._portfolio, now_us // DAY_US
        tied = Counter(portfolio.loans.pledged)
        for part in chain(*self._orders.unsettled.values()):
            if (fill := part.struck) and fill.is_bills:
                tied[fill.lot] += max(fill.face_cents, 0)
        return [
            FreeLot(
                maturity, lot.face_cents - tied[maturity], portfolio.curve.price(lot.day - today)
            )
            for maturity, lot in reversed(portfolio.lots.items())
            if lot.day > max(today + 1, by_us // DAY_US) and lot.face_cents > tied[maturity]
        ]

    def lendable(
        self, credits: Sequence[Credit], now_us: int, by_us: int = 0, sold_cents: int = 0
    ) -> list[tuple[Credit, int]]:
        """The cents that each would lend, on the bills that are neither sold nor due by `by_us`."""
        lots = self.free_lots(now_us, by_us) if credits else ()
        bills_cents = added(it.face_cents * it.price for it in lots) - sold_cents
        return list(lendable(credits, bills_cents / 100))

    def longest_days(self, now_us: int) -> int:
        """The days left on the longest lot of bills."""
        today = now_us // DAY_US
        return max([lot.day for lot in self._portfolio.lots.values()] + [today]) - today

    def holdings(self, now_us: int, cutoff_us: int) -> tuple[Held, ...]:
        """Banks, then repo and funds as if called at this cut-off, then lots from the shortest."""
        return (*self.accounts(now_us, cutoff_us), *self.lots(now_us))

    def lots(self, now_us: int) -> list[Held]:
        if self._portfolio.is_itemised:
            return self._valuer.lots(now_us)
        usd, rate = self._balances[BILLS] / 100, self._yields.bill_rate(now_us)
        return [Held("bills", "bills", usd, usd, rate, None, NEVER_US / HOUR_US)]

    def accounts(self, now_us: int, cutoff_us: int) -> list[Held]:
        """The holdings that have a counterparty: all but the bills."""
        portfolio, account = self._portfolio, self._valuer.account
        if not portfolio.is_itemised:
            usd, rate, now = self.cash_cents / 100, portfolio.deposit_rate, now_us / HOUR_US
            return [Held("deposit", "deposit", usd, usd, rate, 0, now, is_capped=True)]
        deposits = dict.fromkeys(portfolio.banks, 0) | portfolio.deposits(
            self.cash_cents + portfolio.loans.on_facilities_cents
        )
        called = dict.fromkeys(portfolio.overnight, 0)
        for part in self.unsettled(now_us):
            if part.holding in called:
                called[part.holding] -= part.amount_cents
        held = [account(bank, cents, now_us) for bank, cents in deposits.items()]
        for name, cents in portfolio.overnight.items():
            returns_us = self._returns_at(name, cutoff_us, now_us)
            held.append(account(name, cents, returns_us, called[name]))
        return held

    def _returns_at(self, holding: str, cutoff_us: int, now_us: int) -> int:
        if holding in self._portfolio.frozen:
            return NEVER_US
        timetable = self._timetable
        due_us = timetable.call_due(self._portfolio.terms[holding].kind, cutoff_us)
        return timetable.wired_at(due_us, now_us)
