"""The order that the desk must post for a policy's answer, and the limits that it must name."""

import math
from collections import Counter
from dataclasses import replace
from datetime import timedelta

from tests.oracle.cents import near, rounded, shared_out
from twin.base.units import BASIS_POINT, DAY_US
from twin.ledger.events import OrderPosted
from twin.ledger.trades import Leg
from twin.model.bills import DAYS_PER_YEAR, THIRTEEN_WEEKS
from twin.model.fedwire import bill_maturity

MOST_USD = 1e15
LONGEST_LADDER_DAYS = 364


def paper_cost(usd, half_spread, impact, scenario):
    """The paper's cost of a trade, in dollars: the spread plus a quadratic market impact."""
    return half_spread * abs(usd) + impact * usd * usd / (2 * scenario.settlement.window_hours)


def is_purchase(leg):
    return leg.amount_cents > 0


def is_in_bills(leg):
    return leg.is_bills


def scaled_down(legs, applies, most):
    """Cut the legs that a limit applies to, in proportion, to `most` cents in all."""
    sizes, most = [abs(leg.amount_cents) if applies(leg) else 0 for leg in legs], max(most, 0)
    if sum(sizes) <= most:
        return legs
    kept = []
    for leg, size, part in zip(legs, sizes, shared_out(most, sizes), strict=True):
        if not size:
            kept.append(leg)
        elif part:
            kept.append(replace(leg, amount_cents=part if is_purchase(leg) else -part))
    return kept


def wired(held, wanted):
    """Each bank's change, when some of those that hold `held` are to change by `wanted`.

    The banks that are not named take the other side. If that is too little, or there are none, the
    larger side is scaled down.
    """
    named = [bank for bank in held if bank in wanted]
    rest = [bank for bank in held if bank not in wanted]
    ins = [max(wanted[bank], 0) for bank in named]
    outs = [min(max(-wanted[bank], 0), held[bank]) for bank in named]
    to_take = [held[bank] for bank in rest]
    if sum(ins) > (can_come := sum(outs) + sum(to_take)):
        ins = shared_out(can_come, ins)
    elif sum(outs) > sum(ins) and not rest:
        outs = shared_out(sum(ins), outs)
    sign = 1 if sum(outs) > sum(ins) else -1
    others = [sign * part for part in shared_out(abs(sum(outs) - sum(ins)), to_take)]
    changes = [gain - loss for gain, loss in zip(ins, outs, strict=True)]
    by_bank = zip([*named, *rest], [*changes, *others], strict=True)
    return {bank: cents for bank, cents in by_bank if cents}


def undated_order(made, seen, scenario):
    """The order to post on the paper's two assets, after each limit in turn."""
    usd, limits = made.requested_usd + sum(trade.usd for trade in made.trades), []
    if scenario.desk.enforce_cash_share:
        allowed = _spare_usd(seen, scenario.trading.half_spread, scenario.impact, scenario)
        if usd > allowed:
            usd, limits = allowed, ["min_cash_share"]
    if abs(usd) > seen["max_order"]:
        usd = math.copysign(seen["max_order"], usd)
        limits.append("max_order")
    cents, held = rounded(usd * 100), round(seen["bills"] * 100)
    if round(usd * 100) < -held:
        cents = -held
        limits.append("bills_held")
    return OrderPosted(made.decision, cents, *_fee_and_limits(made.fee, limits, scenario))


def _fee_and_limits(asked, limits, scenario):
    """The fee within its bounds, and each limit named once, with those that changed the fee."""
    fee = min(max(asked, -scenario.fees.max), scenario.fees.max)
    limits, rules = limits if fee == asked else [*limits, "max_fee"], scenario.rules_in_force
    if fee and (rules.free_redemption or rules.fee_notice_days):  # a run opens with no fee
        fee, limits = 0.0, [*limits, "free_redemption" if rules.free_redemption else "fee_notice"]
    return fee, tuple(dict.fromkeys(limits))


def _spare_usd(seen, half_spread, impact, scenario):
    """The cash above the rules' share, less the cost of trading it."""
    cash = seen["cash"] + seen["frozen_cash"] + seen["unsettled_trades"]
    spare = cash - scenario.rules_in_force.least_cash(cash + seen["bills"], seen["supply"])
    if scenario.holdings:
        spare -= seen["frozen_cash"] + BASIS_POINT * (cash + seen["bills"])
    return spare - paper_cost(min(abs(spare), seen["max_order"]), half_spread, impact, scenario)


class RealOrder:
    """Turns one decision on a reserve with holdings into the legs of an order.

    Requests are met in turn, each from what the earlier ones left. A place is a holding, with the
    lot's maturity for bills. Overnight money is prompt if it comes back no later than the day of
    the bills' cash.
    """

    def __init__(self, books, now_us, cutoff_us):
        self._books, self._scenario, schedule = books, books.scenario, books.schedule
        self._now_us, self._cutoff_us = now_us, cutoff_us
        self._settles_us = schedule.moves_at("bills", schedule.due_times(cutoff_us)[0], now_us)
        self._mix, self._bill_days = _opening_mix(books.opened), _usual_bill_days(books.scenario)
        self._bill_limit = round(books.bill_limit_usd() * 100)
        self._paying = [name for name in books.overnight if name not in books.frozen]
        self._prompt = [
            name
            for name in self._paying
            if books.back_at(name, cutoff_us, now_us) // DAY_US <= self._settles_us // DAY_US
        ]
        self._held = {(name, None): books.overnight[name] for name in self._paying}
        self._lots, self._maturing = [], 0
        for maturity, lot in books.lots.items():
            paid_us, cents = schedule.paid_at(lot.day, now_us), books.value(lot, now_us)
            if paid_us <= cutoff_us:
                self._maturing += cents
            if paid_us > self._settles_us:
                self._lots.append(("bills", maturity))
                self._held["bills", maturity] = books.value(books.free_part(maturity), now_us)
        self._moves, self._limits = Counter(), []

    def plain_figures(self):
        """The limit and the yield of a plain order, as the policy must be shown them."""
        books, now_us = self._books, self._now_us
        first_us = books.schedule.next_cutoff(now_us, now_us)
        called = books.callable_by((first_us // DAY_US + 1) * DAY_US, first_us, now_us)
        rates = {name: books.rate(name) for name in books.overnight}
        rates["bills"] = books.curve[self._bill_days]
        return {
            "max_order": near(books.bill_limit_usd() + called / 100),
            "bill_rate": near(sum(share * rates[name] for name, share in self._mix.items())),
        }

    def posted(self, made, seen):
        """The order that the desk must post, after all the limits."""
        to_banks = Counter()
        for trade in made.trades:
            if trade.holding in self._books.banks:
                to_banks[trade.holding] += _cents(trade.usd)
            elif trade.holding == "bills":
                self._trade_bills(_cents(trade.usd), trade.days)
            else:
                self._trade_overnight(_cents(trade.usd), trade.holding)
        self._plain(_cents(made.requested_usd))
        legs, wires = self._legs_within_limits(seen), self._wires(to_banks)
        fee, limits = _fee_and_limits(made.fee, self._limits, self._scenario)
        cents = sum(leg.amount_cents for leg in legs)
        return OrderPosted(made.decision, cents, fee, limits, tuple(legs), wires)

    def _legs_within_limits(self, seen):
        spare = self._spare_cents(seen) if self._scenario.desk.enforce_cash_share else None
        if spare is not None and (left := spare + _sold(self._legs(), self._is_prompt)) < 0:
            self._limits.append("min_cash_share")
            self._moves = Counter({place: it for place, it in self._moves.items() if it < 0})
            self._plain(left)
        legs = self._cut("max_order", self._legs(), is_in_bills, self._bill_limit)
        if spare is not None:
            spare += _sold(legs, self._is_prompt)
            legs = self._cut("min_cash_share", legs, is_purchase, spare)
        cash = self._books.free_cash(self._cutoff_us, self._now_us) + self._maturing
        if self._settles_us == self._cutoff_us:
            cash += _sold(legs, is_in_bills)
        return self._cut("cash", legs, is_purchase, cash)

    def _wires(self, wanted):
        held = self._books.bank_balances()
        wires = wired(held, wanted)
        unmet = (bank for bank, cents in wanted.items() if cents != wires.get(bank, 0))
        self._limits += ["banked" if bank in held else "frozen" for bank in unmet]
        return wires

    def _trade_overnight(self, cents, word):
        terms = self._books.terms
        named = [it for it in self._paying if word in (it, terms[it].kind, terms[it].name)]
        if cents and not named:
            self._limits.append("frozen")
        elif cents > 0:
            self._buy_toward_the_mix(named, cents)
        elif self._sell([(name, None) for name in named], -cents) < -cents:
            self._limits.append("held")

    def _trade_bills(self, cents, days):
        def distance(place):
            days_left = max(self._books.day_of(place[1]) - self._now_us // DAY_US, 0)
            return abs(days_left - (days or 0))

        if cents > 0:
            self._buy_bills(cents, self._bill_days if days is None else int(days))
        else:
            self._sell_bills(sorted(self._lots, key=distance), -cents)

    def _plain(self, cents):
        """Spread an order that names no holding over the holdings.

        A purchase goes toward the opening mix. A sale takes the prompt funds, then the prompt repo,
        then the shortest bills.
        """
        if cents > 0:
            self._buy_toward_the_mix([*self._paying, "bills"], cents)
            return
        lacking, terms = -cents, self._books.terms
        for kind in ("fund", "repo"):
            places = [(name, None) for name in self._prompt if terms[name].kind == kind]
            lacking -= self._sell(places, lacking)
        self._sell_bills(self._lots, lacking)

    def _buy_toward_the_mix(self, names, cents):
        places = [self._lots if name == "bills" else [(name, None)] for name in names]
        held = [sum(map(self._left, each)) for each in places]
        aims = shared_out(sum(held) + cents, [round(self._mix.get(n, 0) * 1e12) for n in names])
        gaps = [max(aim - has, 0) for aim, has in zip(aims, held, strict=True)]
        for name, part in zip(names, shared_out(cents, gaps), strict=True):
            if name == "bills":
                self._buy_bills(part, self._bill_days)
            else:
                self._moves[name, None] += part

    def _buy_bills(self, cents, days):
        """Buy bills that mature about `days` after the cut-off, and after the settlement."""
        day = self._settles_us // DAY_US
        days_left = days - (day - self._cutoff_us // DAY_US)
        maturity = bill_maturity(self._scenario.start + timedelta(day), days_left)
        self._moves["bills", str(maturity)] += cents

    def _sell_bills(self, lots, cents):
        """Sell from these lots in order, up to the limit on bills."""
        held = sum(max(self._left(lot), 0) for lot in lots)
        if cents > held:
            self._limits.append("bills_held")
        if min(cents, held) > self._bill_limit:
            self._limits.append("max_order")
        lacking = min(cents, self._bill_limit)
        for lot in lots:
            lacking -= self._sell([lot], lacking)

    def _sell(self, places, cents):
        """Sell up to so many cents from these places, pro rata. Returns the cents sold."""
        if not cents:
            return 0
        sizes = [max(self._left(place), 0) for place in places]
        sold = min(cents, sum(sizes))
        for place, part in zip(places, shared_out(sold, sizes), strict=True):
            self._moves[place] -= part
        return sold

    def _left(self, place):
        return self._held[place] + self._moves[place]

    def _is_prompt(self, leg):
        return leg.is_bills or leg.holding in self._prompt

    def _legs(self):
        legs = [Leg(name, cents, maturity) for (name, maturity), cents in self._moves.items()]
        return [*(leg for leg in legs if leg.amount_cents < 0), *filter(is_purchase, legs)]

    def _cut(self, limit, legs, applies, most):
        kept = scaled_down(legs, applies, most)
        if kept != legs:
            self._limits.append(limit)
        return kept

    def _spare_cents(self, seen):
        """The cash above the rules' share, less the paper's cost of trading the usual bill."""
        scenario, years = self._scenario, self._bill_days / DAYS_PER_YEAR
        spread = scenario.trading.bill_spread_bp * BASIS_POINT * years * self._mix["bills"]
        impact = scenario.trading.bill_impact_bp * BASIS_POINT / 1e9 * years
        impact = max(impact * scenario.settlement.window_hours, 1e-18)
        return round(_spare_usd(seen, spread, impact, scenario) * 100)


def _opening_mix(opened):
    """Each investment's share of all that was invested, with the lots together as "bills"."""
    total, shares = sum(it.amount_cents for it in opened), Counter(bills=0.0)
    for it in opened:
        if it.kind in ("repo", "fund", "bills"):
            shares[it.holding] += it.amount_cents / total
    whole = sum(shares.values())
    return {name: share / whole for name, share in shares.items()} if whole else {"bills": 1.0}


def _usual_bill_days(scenario):
    """The days to maturity of the bills in a plain purchase.

    It is the length of the opening ladder, or 13 weeks, as far as the rules allow.
    """
    weeks = 0
    for holding in (it for it in scenario.holdings if it.kind == "bills"):
        days = (holding.maturity - scenario.start).days if holding.maturity else 0
        weeks = max(weeks, holding.weeks or (days + 6) // 7)
    days = min(7 * weeks or THIRTEEN_WEEKS, LONGEST_LADDER_DAYS)
    allowed = scenario.rules_in_force.max_maturity_days
    return days if allowed is None else min(days, int(allowed))


def _sold(legs, counts):
    return sum(-leg.amount_cents for leg in legs if leg.amount_cents < 0 and counts(leg))


def _cents(usd):
    return round(min(max(usd, -MOST_USD), MOST_USD) * 100)
