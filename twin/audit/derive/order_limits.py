"""The order that the desk must post for a policy's answer, and the limits that it must name."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any

from twin.audit.derive.agreement import near, rounded, shared_out
from twin.audit.derive.opening import opening_mix, usual_bill_days
from twin.audit.derive.portfolio import Inventory
from twin.audit.derive.timetable import Schedule
from twin.audit.derive.wires import moved
from twin.base.units import BASIS_POINT, DAY_US
from twin.config.kinds import OVERNIGHT_BY_SALE
from twin.config.scenario import Scenario
from twin.ledger.events import DecisionMade
from twin.ledger.round_lots import Dealing
from twin.ledger.trades import Leg, Trade
from twin.model.bills import DAYS_PER_YEAR
from twin.model.fedwire import bill_maturity

Figures = Mapping[str, float]
_Place = tuple[str, str | None]
"""A holding, and for bills the lot's maturity."""
_MOST_USD = 1e15
_LEAST_IMPACT = 1e-18


def paper_cost(usd: float, half_spread: float, impact: float, scenario: Scenario) -> float:
    """The paper's cost of a trade, in dollars: the spread plus a quadratic market impact."""
    return half_spread * abs(usd) + impact * usd * usd / (2 * scenario.settlement.window_hours)


def scaled_down(legs: list[Leg], applies: Callable[[Leg], object], most: int) -> list[Leg]:
    """Cut the legs that a limit applies to, in proportion, to `most` cents in all.

    A leg that is cut to nothing is dropped.
    """
    sizes, most = [abs(leg.amount_cents) if applies(leg) else 0 for leg in legs], max(most, 0)
    if sum(sizes) <= most:
        return legs
    kept = []
    for leg, size, part in zip(legs, sizes, shared_out(most, sizes), strict=True):
        if part or not size:
            cents = part if leg.amount_cents > 0 else -part
            kept.append(replace(leg, amount_cents=cents) if size else leg)
    return kept


def is_purchase(leg: Leg) -> bool:
    return leg.amount_cents > 0


def is_in_bills(leg: Leg) -> bool:
    return leg.is_bills


def fee_within_bounds(fee: float, limits: list[str], scenario: Scenario) -> dict[str, Any]:
    """The order's `fee`, cut to its bound, and its `limited_by`, with "max_fee" if it was cut."""
    bounded = min(max(fee, -scenario.fees.max), scenario.fees.max)
    named = limits if bounded == fee else [*limits, "max_fee"]
    return {"fee": bounded, "limited_by": tuple(dict.fromkeys(named))}


def undated_order(made: DecisionMade, seen: Figures, scenario: Scenario) -> dict[str, Any]:
    """The order to post on the paper's two assets, after each limit in turn."""
    usd, limits = made.requested_usd + sum(trade.usd for trade in made.trades), []
    if scenario.desk.enforce_cash_share:
        allowed = _spare_usd(seen, scenario.trading.half_spread, scenario.impact, scenario)
        if usd > allowed:
            usd, limits = allowed, ["min_cash_share"]
    if not abs(usd) <= seen["max_order"]:
        usd = seen["max_order"] if usd > 0 else -seen["max_order"]
        limits.append("max_order")
    cents: Any = rounded(usd * 100)
    if cents.value < -round(seen["bills"] * 100):
        cents = -round(seen["bills"] * 100)
        limits.append("bills_held")
    return {"amount_cents": cents, **fee_within_bounds(made.fee, limits, scenario)}


def _spare_usd(seen: Figures, half_spread: float, impact: float, scenario: Scenario) -> float:
    """The cash above the rules' share, less the cost of trading it."""
    cash = seen["cash"] + seen["frozen_cash"] + seen["unsettled_trades"]
    spare = cash - scenario.rules_in_force.least_cash(cash + seen["bills"], seen["supply"])
    if scenario.holdings:
        spare -= seen["frozen_cash"] + BASIS_POINT * (cash + seen["bills"])
    return spare - paper_cost(min(abs(spare), seen["max_order"]), half_spread, impact, scenario)


class RealOrder:
    """Turns one decision on a reserve with holdings into the legs of an order.

    Requests are met in turn, each from what the earlier ones left.
    """

    def __init__(
        self, scenario: Scenario, schedule: Schedule, inventory: Inventory, times: tuple[int, int]
    ) -> None:
        self._scenario, self._schedule, self._inventory = scenario, schedule, inventory
        self._now_us, self._cutoff_us = now_us, cutoff_us = times
        self._settles_us = schedule.moves_at("bills", schedule.due_times(cutoff_us)[0], now_us)
        self._mix, self._bill_days = opening_mix(inventory.opened), usual_bill_days(scenario)
        self._paying = [name for name in inventory.overnight if name not in inventory.frozen]
        self._held: dict[_Place, int] = {(n, None): inventory.overnight[n] for n in self._paying}
        self._lots: list[_Place] = []
        self._maturing = 0
        for maturity, lot in inventory.lots.items():
            paid_us, cents = inventory.paid_at(lot.day, now_us), inventory.value(lot, now_us)
            if paid_us <= cutoff_us:
                self._maturing += cents
            if paid_us > self._settles_us:
                self._lots.append(("bills", maturity))
                self._held["bills", maturity] = cents
        self._bill_limit = round(inventory.bill_limit_usd() * 100)
        self._prompt = [
            name
            for name in self._paying
            if inventory.back_at(name, cutoff_us, now_us) // DAY_US <= self._settles_us // DAY_US
        ]
        self._moves: dict[_Place, int] = {}
        self._limits: list[str] = []

    def plain_figures(self) -> dict[str, Any]:
        """The limit and the yield of a plain order, as the policy must be shown them."""
        inventory, now_us = self._inventory, self._now_us
        first_us = self._schedule.next_cutoff(now_us, now_us)
        called = inventory.callable_by((first_us // DAY_US + 1) * DAY_US, first_us, now_us)
        rates = {name: inventory.rate(name) for name in inventory.overnight}
        rates["bills"] = inventory.curve[self._bill_days]
        return {
            "max_order": near(inventory.bill_limit_usd() + called / 100),
            "bill_rate": near(sum(share * rates[name] for name, share in self._mix.items())),
        }

    def posted(self, made: DecisionMade, seen: Figures) -> dict[str, Any]:
        """The fields of the order that the desk must post, after all the limits."""
        to_banks: Counter[str] = Counter()
        for trade in made.trades:
            if trade.holding in self._inventory.banks:
                to_banks[trade.holding] += _cents(trade.usd)
            else:
                self._trade(trade)
        self._plain(_cents(made.requested_usd))
        spare = self._spare_cents(seen) if self._scenario.desk.enforce_cash_share else None
        if spare is not None and (left := spare + _sold(filter(self._is_prompt, self._legs()))) < 0:
            self._limits.append("min_cash_share")
            self._moves = {place: cents for place, cents in self._moves.items() if cents < 0}
            self._plain(left)
        legs = self._cut("max_order", self._legs(), is_in_bills, self._bill_limit)
        if spare is not None:
            spare += _sold(filter(self._is_prompt, legs))
            legs = self._cut("min_cash_share", legs, is_purchase, spare)
        cash = self._inventory.free_cash(self._now_us, self._cutoff_us) + self._maturing
        if self._settles_us == self._cutoff_us:
            cash += _sold(filter(is_in_bills, legs))
        legs = self._cut("cash", legs, is_purchase, cash)
        order = {"amount_cents": sum(leg.amount_cents for leg in legs), "legs": tuple(legs)}
        wires = {"wires": self._wires(to_banks)}
        return order | wires | fee_within_bounds(made.fee, self._limits, self._scenario)

    def dealing(self, lot_usd: float) -> Dealing:
        """What is needed to round an advised order to these lots."""
        inventory, day = self._inventory, self._settles_us // DAY_US
        return Dealing(
            round(lot_usd * 100),
            self._held,
            lambda maturity: inventory.curve.price(inventory.day_of(maturity) - day),
            self._bill_limit,
            inventory.bank_balances(),
        )

    def _wires(self, wanted: Mapping[str, int]) -> dict[str, int]:
        held = self._inventory.bank_balances()
        wires = moved(held, wanted)
        unmet = (bank for bank, cents in wanted.items() if cents != wires.get(bank, 0))
        self._limits += ["banked" if bank in held else "frozen" for bank in unmet]
        return wires

    def _trade(self, trade: Trade) -> None:
        cents, terms = _cents(trade.usd), self._inventory.terms
        if trade.holding != "bills":
            named = [n for n in self._paying if trade.holding in (n, terms[n].kind, terms[n].name)]
            if cents and not named:
                self._limits.append("frozen")
            elif cents > 0:
                self._buy_toward_the_mix(named, cents)
            else:
                unmet = self._sell([[(name, None) for name in named]], -cents)
                if unmet:
                    self._limits.append("held")
        elif cents > 0:
            self._buy_bills(cents, self._bill_days if trade.days is None else int(trade.days))
        else:
            today, lots = self._now_us // DAY_US, self._inventory.lots

            def distance(place: _Place) -> float:
                return abs(max(lots[place[1] or ""].day - today, 0) - (trade.days or 0))

            self._sell_bills(sorted(self._lots, key=distance), -cents)

    def _plain(self, cents: int) -> None:
        """Spread an order that names no holding over the holdings.

        A purchase goes toward the opening mix. A sale takes funds, then repo, then the shortest
        bills, leaving out overnight money that would come back on a later day than the bills' cash.
        """
        if cents > 0:
            self._buy_toward_the_mix([*self._paying, "bills"], cents)
            return
        turns = {kind: list[_Place]() for kind in OVERNIGHT_BY_SALE}
        for name in self._prompt:
            turns[self._inventory.terms[name].kind].append((name, None))
        self._sell_bills(self._lots, self._sell([*turns.values()], -cents))

    def _buy_toward_the_mix(self, names: list[str], cents: int) -> None:
        places = [self._lots if name == "bills" else [(name, None)] for name in names]
        held = [sum(map(self._left, each)) for each in places]
        aims = shared_out(sum(held) + cents, [round(self._mix.get(n, 0) * 1e12) for n in names])
        gaps = [max(aim - has, 0) for aim, has in zip(aims, held, strict=True)]
        for name, part in zip(names, shared_out(cents, gaps), strict=True):
            if name == "bills":
                self._buy_bills(part, self._bill_days)
            else:
                self._move((name, None), part)

    def _buy_bills(self, cents: int, days: int) -> None:
        """Buy bills that mature about `days` after the cut-off, and after the settlement."""
        day = self._settles_us // DAY_US
        left = days - (day - self._cutoff_us // DAY_US)
        maturity = bill_maturity(
            self._scenario.start + timedelta(day), left, self._scenario.laws.bills_as_issued
        )
        self._move(("bills", str(maturity)), cents)

    def _is_prompt(self, leg: Leg) -> bool:
        return is_in_bills(leg) or leg.holding in self._prompt

    def _sell_bills(self, lots: list[_Place], cents: int) -> None:
        """Sell from these lots in order, up to the limit on bills."""
        held = sum(max(self._left(lot), 0) for lot in lots)
        if cents > held:
            self._limits.append("bills_held")
        if min(cents, held) > self._bill_limit:
            self._limits.append("max_order")
        self._sell([[lot] for lot in lots], min(cents, self._bill_limit))

    def _sell(self, turns: list[list[_Place]], cents: int) -> int:
        """Sell from each group in turn, pro rata within it. Returns the cents still lacking."""
        for places in turns:
            sizes = [max(self._left(place), 0) for place in places] if cents else []
            sold = min(cents, sum(sizes))
            for place, part in zip(places, shared_out(sold, sizes), strict=False):
                self._move(place, -part)
            cents -= sold
        return cents

    def _left(self, place: _Place) -> int:
        return self._held[place] + self._moves.get(place, 0)

    def _move(self, place: _Place, cents: int) -> None:
        self._moves[place] = self._moves.get(place, 0) + cents

    def _legs(self) -> list[Leg]:
        legs = [Leg(name, cents, maturity) for (name, maturity), cents in self._moves.items()]
        return [*(leg for leg in legs if leg.amount_cents < 0), *filter(is_purchase, legs)]

    def _cut(
        self, limit: str, legs: list[Leg], applies: Callable[[Leg], bool], most: int
    ) -> list[Leg]:
        kept = scaled_down(legs, applies, most)
        if kept != legs:
            self._limits.append(limit)
        return kept

    def _spare_cents(self, seen: Figures) -> int:
        """The cash above the rules' share, less the cost of trading it.

        That cost is the paper's, with the spread and impact nearest to those of the usual bill.
        """
        scenario, years = self._scenario, self._bill_days / DAYS_PER_YEAR
        spread = scenario.trading.bill_spread_bp * BASIS_POINT * years * self._mix["bills"]
        impact = scenario.trading.bill_impact_bp * BASIS_POINT / 1e9 * years
        impact = max(impact * scenario.settlement.window_hours, _LEAST_IMPACT)
        return round(_spare_usd(seen, spread, impact, scenario) * 100)


def _sold(legs: Iterable[Leg]) -> int:
    return sum(max(-leg.amount_cents, 0) for leg in legs)


def _cents(usd: float) -> int:
    return round(min(max(usd, -_MOST_USD), _MOST_USD) * 100)
