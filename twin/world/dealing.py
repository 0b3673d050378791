"""Striking an order's legs at a cut-off's prices. The settlement window calls it.

Repo and funds trade at par and cost nothing. A lot of bills is priced off the curve for the day on
which it settles, and dealt in at a slightly worse yield.
"""

from dataclasses import replace

from twin.base.units import BASIS_POINT, DAY_US
from twin.config.scenario import Scenario
from twin.ledger.accounts import BILLS, MINT_WIRES_DUE
from twin.ledger.events import OrderExecuted, OrderPosted
from twin.ledger.ledger import Ledger
from twin.ledger.orders import slices_of
from twin.ledger.portfolio import market_cents
from twin.ledger.position import free_cents
from twin.ledger.trades import Fill, Leg, cut_to
from twin.model.costs import dealing_cost
from twin.model.timetable import timetable_of


class Dealer:
    """Prices and executes orders."""

    def __init__(self, scenario: Scenario, ledger: Ledger) -> None:
        self._ledger, self._portfolio = ledger, ledger.portfolio
        self._timetable = timetable_of(scenario)
        self._spread = scenario.trading.bill_spread_bp * BASIS_POINT
        self._impact_per_cent = scenario.trading.bill_impact_bp * BASIS_POINT / 1e11

    def strike(self, order: OrderPosted, now_us: int) -> OrderExecuted:
        """Execute an order's legs at this cut-off's prices.

        Legs are dropped or scaled down if, after the review, a counterparty was frozen, the limit
        on bills fell, bills were pledged, or cash ran short.
        """
        if not order.legs:
            return self._undated(order, now_us)
        portfolio, settles_us = self._portfolio, self._timetable.settlement_times(now_us)[0]
        legs, limited_by = list(order.legs), []

        def cut(limit: str, left: list[Leg]) -> list[Leg]:
            limited_by.extend([limit] if left != legs else [])
            return left

        legs = cut("frozen", [leg for leg in legs if leg.holding not in portfolio.frozen])
        if portfolio.strains:
            limit = round(100 * self._ledger.position.bill_limit)
            legs = cut("max_order", cut_to(legs, [leg.is_bills for leg in legs], limit))
        if portfolio.loans.pledged:
            free = (self._unpledged(leg, now_us) for leg in legs)
            legs = cut("pledged", [leg for leg in free if leg.amount_cents])
        fills = self._fills(legs, now_us, settles_us)
        purchases = [fill for fill in fills if fill.amount_cents > 0]
        cash = self._free_cash(fills, now_us, settles_us)
        if purchases and (spent := sum(f.amount_cents + f.cost_cents for f in purchases)) > cash:
            # Each leg's cost is rounded to a cent, which is kept back.
            most = sum(fill.amount_cents for fill in purchases) * cash // spent - len(purchases)
            legs = cut("cash", cut_to(legs, [leg.amount_cents > 0 for leg in legs], most))
            fills = self._fills(legs, now_us, settles_us)
        executed = OrderExecuted(
            decision=order.decision,
            amount_cents=sum(fill.amount_cents for fill in fills),
            fee=order.fee,
            due_us=tuple(self._due(fill, now_us, settles_us) for fill in fills) or (now_us,),
            fills=fills,
            limited_by=tuple(limited_by),
        )
        if not fills:
            return executed
        after = portfolio.lots_after(fills), portfolio.curve, now_us // DAY_US, slices_of(executed)
        return replace(executed, unrealised_cents=self._ledger.position.unrealised_cents(*after))

    def _unpledged(self, leg: Leg, now_us: int) -> Leg:
        """A leg that sells no more of its lot than is free."""
        portfolio = self._portfolio
        if not portfolio.loans.pledged[leg.lot]:
            return leg
        most = market_cents(portfolio.free_part(leg.lot), portfolio.curve, now_us // DAY_US)
        return replace(leg, amount_cents=max(leg.amount_cents, -most))

    def _undated(self, order: OrderPosted, now_us: int) -> OrderExecuted:
        # At a negative rate the bills have shrunk a little since the review.
        cents = max(order.amount_cents, -self._ledger.balances[BILLS])
        due_us = tuple(self._timetable.settlement_times(now_us)) if cents else (now_us,)
        return OrderExecuted(order.decision, cents, order.fee, due_us)

    def _fills(self, legs: list[Leg], now_us: int, settles_us: int) -> tuple[Fill, ...]:
        portfolio, day = self._portfolio, settles_us // DAY_US
        fills = [fill for leg in legs if (fill := self._at_mid(leg, now_us, day)).amount_cents]
        sold = -sum(fill.amount_cents for fill in fills if fill.is_bills and fill.amount_cents < 0)
        impact = self._impact_per_cent * (portfolio.sold_on(now_us // DAY_US) + sold)
        for place, fill in enumerate(fills):
            if fill.is_bills:
                days = portfolio.day_of(fill.lot) - day
                spread = self._spread + impact if fill.amount_cents < 0 else self._spread
                worse_by = spread * portfolio.cost_factor
                cost = dealing_cost(fill.face_cents, portfolio.curve[days], days, worse_by)
                fills[place] = replace(fill, cost_cents=round(cost))
        return tuple(fills)

    def _at_mid(self, leg: Leg, now_us: int, day: int) -> Fill:
        """Price a leg at mid, before costs. A sale of all that is free of a lot takes all that."""
        portfolio, cents = self._portfolio, leg.amount_cents
        if not leg.is_bills:
            cents = max(cents, -portfolio.overnight[leg.holding])
            return Fill(leg.holding, cents, None, cents, 0, 0)
        face = round(cents / portfolio.curve.price(portfolio.day_of(leg.lot) - day))
        if cents > 0:
            return Fill(leg.holding, cents, leg.maturity, cents, face, 0)
        lot = portfolio.lots[leg.lot]
        free = portfolio.free_part(leg.lot)
        worth = market_cents(free, portfolio.curve, now_us // DAY_US)
        if -cents >= worth or -face >= free.face_cents:
            cents, face = -market_cents(free, portfolio.curve, day), -free.face_cents
        book = -(lot.book_cents * -face // lot.face_cents)
        return Fill(leg.holding, cents, leg.maturity, book, face, 0)

    def _free_cash(self, fills: tuple[Fill, ...], now_us: int, settles_us: int) -> int:
        """What is at the banks and not owed, with what these sales of bills bring in at once."""
        position = self._ledger.position
        banked = position.cash_cents - self._ledger.balances[MINT_WIRES_DUE]
        unsettled = ((it.amount_cents, it.due_us <= now_us) for it in position.unsettled(now_us))
        cents = free_cents(banked, unsettled)
        sales = (fill for fill in fills if fill.is_bills and fill.amount_cents < 0)
        return cents - sum(f.amount_cents + f.cost_cents for f in sales if settles_us == now_us)

    def _due(self, fill: Fill, now_us: int, settles_us: int) -> int:
        if fill.is_bills:
            return settles_us
        if fill.amount_cents > 0:
            return now_us
        return self._timetable.call_due(self._portfolio.terms[fill.holding].kind, now_us)
