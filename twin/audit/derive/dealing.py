"""The prices, costs and last cuts at which a real reserve's order must be struck."""

from dataclasses import replace

from twin.audit.derive.order_limits import is_in_bills, is_purchase, scaled_down
from twin.audit.derive.portfolio import Inventory
from twin.base.units import BASIS_POINT, DAY_US
from twin.config.scenario import Scenario
from twin.ledger.trades import Fill, Leg
from twin.model.bills import price

_BILLION_CENTS = 1e11


class Fills:
    """Works out the fills that an order's legs must get at a cut-off.

    Bills are priced for the day of settlement, and traded at a worse yield than the curve.
    """

    def __init__(self, scenario: Scenario, inventory: Inventory) -> None:
        self._trading, self._inventory = scenario.trading, inventory
        self._sold_by_day: dict[int, int] = {}

    def struck(self, legs: list[Leg], now_us: int, settles_us: int) -> tuple[list[Fill], list[str]]:
        """The fills, and the limits that have cut the order since its review."""
        inventory, limits = self._inventory, []
        if (kept := [leg for leg in legs if leg.holding not in inventory.frozen]) != legs:
            legs = kept
            limits.append("frozen")
        limit = round(inventory.bill_limit_usd() * 100)
        if inventory.strains and (kept := scaled_down(legs, is_in_bills, limit)) != legs:
            legs = kept
            limits.append("max_order")
        fills = self._priced(legs, now_us, settles_us)
        cash = inventory.free_cash(now_us, now_us)
        if settles_us == now_us:
            cash -= sum(it.amount_cents + it.cost_cents for it in fills if _sells_bills(it))
        bought = [it for it in fills if it.amount_cents > 0]
        price_cents = sum(it.amount_cents for it in bought)
        if bought and (paid := price_cents + sum(it.cost_cents for it in bought)) > cash:
            # A cent is kept back for the rounding of each cost.
            kept = scaled_down(legs, is_purchase, price_cents * cash // paid - len(bought))
            if kept != legs:
                limits.append("cash")
            fills = self._priced(kept, now_us, settles_us)
        self._sold_by_day[now_us // DAY_US] = self._sold_today(fills, now_us)
        return fills, limits

    def _sold_today(self, fills: list[Fill], now_us: int) -> int:
        sold = -sum(it.amount_cents for it in fills if _sells_bills(it))
        return self._sold_by_day.get(now_us // DAY_US, 0) + sold

    def _priced(self, legs: list[Leg], now_us: int, settles_us: int) -> list[Fill]:
        fills = [self._before_costs(leg, now_us, settles_us) for leg in legs]
        fills = [it for it in fills if it.amount_cents]
        per_cent = self._trading.bill_impact_bp * BASIS_POINT / _BILLION_CENTS
        impact = per_cent * self._sold_today(fills, now_us)
        return [replace(it, cost_cents=self._cost(it, impact, settles_us)) for it in fills]

    def _before_costs(self, leg: Leg, now_us: int, settles_us: int) -> Fill:
        inventory, cents = self._inventory, leg.amount_cents
        if not leg.is_bills:
            cents = max(cents, -inventory.overnight[leg.holding])
            return Fill(leg.holding, cents, None, book_cents=cents, face_cents=0, cost_cents=0)
        days = inventory.day_of(leg.lot) - settles_us // DAY_US
        face, book = round(cents / inventory.curve.price(days)), cents
        if cents < 0:
            lot = inventory.lots[leg.lot]
            if -cents >= inventory.value(lot, now_us) or -face >= lot.face:
                cents, face = -inventory.value(lot, settles_us), -lot.face
            book = -(-face * lot.book // lot.face)
        return Fill(leg.holding, cents, leg.maturity, book, face, cost_cents=0)

    def _cost(self, fill: Fill, impact: float, settles_us: int) -> int:
        if not fill.is_bills:
            return 0
        days, factor = self._inventory.day_of(fill.lot) - settles_us // DAY_US, 1.0
        for cost_factor, _ in self._inventory.strains:
            factor *= cost_factor
        mid, spread = self._inventory.curve[days], self._trading.bill_spread_bp * BASIS_POINT
        dealt = mid + (spread + impact) * factor if _sells_bills(fill) else mid - spread * factor
        return round(fill.face_cents * (price(dealt, days) - price(mid, days)))


def _sells_bills(fill: Fill) -> bool:
    return fill.is_bills and fill.amount_cents < 0
