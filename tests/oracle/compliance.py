"""The breaches of the rules that the books show, the notices that fall due, and their measures.

Backing, and a share in cash that must always hold, are watched whenever money moves. The other
rules are tested at the inspections: the cut-offs, and the closes of business days.
"""

import math
from collections import Counter, deque

from tests.oracle.cents import near
from tests.oracle.record import Step
from twin.base.units import BASIS_POINT, DAY_US, REDEMPTION
from twin.config.limits import bounds_of, bounds_of_law
from twin.config.rules import RULES
from twin.ledger import events


class Breach:
    """One breach, from a rule's first lapse until it is reported as over."""

    def __init__(self, rule, since_us, limit=None):
        self.mended_us = self._began = None
        self._rule, self._since_us, self._limit = rule, since_us, limit
        self._sign, self._worst = -1 if RULES[rule].is_ceiling else 1, math.inf

    def lapse(self, value):
        self.mended_us, self._worst = None, min(self._worst, self._sign * value)

    def report(self, record, is_last=False):
        """Expect the breach's events that are now due. Returns whether it is over."""
        rule, since_us, limit = self._rule, self._since_us, self._limit
        if self._began is None:
            record.expect(events.BreachBegan(rule, since_us, limit))
            self._began = record.seq
        if is_over := is_last or self.mended_us is not None:
            worst = near(self._sign * self._worst)
            ended = events.BreachEnded(rule, since_us, self.mended_us, worst, limit)
            record.expect(ended, self._began)
        return is_over


class Notices:
    """Expects a notice when 24 hours' redemptions pass a share of the supply before them.

    One notice lasts a day.
    """

    def __init__(self, record, books):
        self._record, self._books = record, books
        self._share = books.scenario.rules_in_force.notice_share
        self._recent, self._cents = deque(), 0  # each redemption, with the supply before it
        self._due, self._noticed_us = [], -math.inf
        record.flow_listeners.append(self._follow)

    def report(self):
        while self._due:
            self._record.expect(self._due.pop(0))

    def _follow(self, flow):
        if self._share is None or flow.kind != REDEMPTION:
            return
        self._recent.append((flow, self._books.supply + flow.amount_cents))
        self._cents += flow.amount_cents
        while self._recent[0][0].time_us <= flow.time_us - DAY_US:
            self._cents -= self._recent.popleft()[0].amount_cents
        _, supply = self._recent[0]
        if self._cents > round(supply * self._share) and flow.time_us > self._noticed_us + DAY_US:
            self._noticed_us = flow.time_us
            self._due.append(events.NoticeDue(flow.time_us, self._cents, supply))


class Compliance:
    """Tests the rules as the run goes, and keeps the lowest backing and cash for the summary."""

    def __init__(self, record, books, interest, flows):
        self._record, self._books, self._interest, self._flows = record, books, interest, flows
        self._notices = Notices(record, books)
        self.min_backing = self.min_cash = math.inf
        scenario, rules = books.scenario, books.scenario.rules_in_force
        self._is_of_supply = rules.cash_share_of == "supply"
        self._floors = {}
        if rules.min_backing:
            self._floors["backing"] = rules.min_backing - rules.backing_tolerance_bp * BASIS_POINT
        self._at_close = self._at_cutoff = _inspected_bounds(scenario)
        if rules.shares_tested == "at-close":
            if scenario.settlement.calendar == "fedwire":
                self._at_cutoff = [it for it in self._at_close if RULES[it.rule].unit != "share"]
        elif rules.min_cash_share:
            self._floors["cash_share"] = rules.min_cash_share
        self._watched, self._tested = {}, {}
        record.money_listeners.append(self._follow)

    def at_cutoffs(self):
        for cutoff_us in self._books.schedule.cutoffs:
            yield cutoff_us, Step.COMPLIANCE
            self._inspect(self._at_cutoff)

    def at_closes(self):
        if self._at_close or self._books.scenario.holdings:
            for close in self._books.schedule.closes:
                yield close.time_us, Step.CLOSING_TESTS
                self._inspect(self._at_close if close.is_business_day else [])

    def finish(self):
        self._inspect([], is_last=True)
        for breach in self._tested.values():
            breach.report(self._record, is_last=True)

    def _inspect(self, bounds, is_last=False):
        for rule in self._floors:
            if rule in self._watched and self._watched[rule].report(self._record, is_last):
                del self._watched[rule]
        for bound in bounds:
            self._test(bound)
        self._notices.report()
        self._flows.report_short_mints()

    def _test(self, bound):
        """Test one rule, and begin or end its breach. One that cannot be measured is not broken."""
        record, books, now_us = self._record, self._books, self._record.now_us
        value = _measure(bound, books, now_us) if books.reserve > 0 else None
        if value is not None and _is_past(value, bound):
            breach = self._tested.setdefault(bound, Breach(bound.rule, now_us, bound.limit))
            breach.lapse(value)
            breach.report(record)
        elif breach := self._tested.pop(bound, None):
            breach.mended_us = now_us
            breach.report(record)

    def _follow(self):
        """With no supply or no reserves to divide by, a rule is neither broken nor mended."""
        books, supply, cash = self._books, self._books.supply, self._books.usable_cash
        self.min_cash = min(self.min_cash, cash)
        if not supply:
            return
        reserve = books.reserve + self._interest.unposted()
        self.min_backing = min(self.min_backing, reserve / supply)
        self._watch("backing", reserve / supply)
        if reserve > 0:
            counted = cash if books.scenario.holdings else cash + books.frozen_cash
            self._watch("cash_share", counted / (supply if self._is_of_supply else reserve))

    def _watch(self, rule, value):
        now_us = self._record.now_us
        if value < self._floors.get(rule, -math.inf):
            self._watched.setdefault(rule, Breach(rule, now_us)).lapse(value)
        elif rule in self._watched and self._watched[rule].mended_us is None:
            self._watched[rule].mended_us = now_us


def _inspected_bounds(scenario):
    """The rules, and then the issuer's red limits, that are tested at the inspections."""
    rules, watched = scenario.rules_in_force, ["backing", "payout_deadline"]
    if rules.shares_tested != "at-close":
        watched.append("cash_share")
    law = [bound for bound in bounds_of_law(rules) if bound.rule not in watched]
    bounds = [*law, *bounds_of(scenario.limits, "red")]
    return [it for it in bounds if scenario.holdings or not RULES[it.rule].needs_holdings]


def _is_past(value, bound):
    """Whether a bound is broken by more than the rounding of a reserve to cents."""
    beyond = value - bound.level if RULES[bound.rule].is_ceiling else bound.level - value
    return beyond > (0.005 if bound.is_in_dollars else 1e-9)


def _measure(bound, books, now_us):
    """The figure on which a rule is tested, or None if it cannot be known."""
    match bound.rule:
        case "backing":
            return books.reserve / books.supply if books.supply else None
        case "cash_share":
            is_of_supply = books.scenario.rules_in_force.cash_share_of == "supply"
            whole = books.supply if is_of_supply else books.reserve
            return books.usable_cash / whole if whole else None
        case "counterparty":
            return _exposure(bound, books)
        case "liquidity_1_day":
            return _liquid_share(1, books, now_us)
        case "liquidity_5_days":
            return _liquid_share(5, books, now_us)
        case "maturity":
            return max([0, *(lot.day - now_us // DAY_US for lot in books.lots.values())])
        case "average_maturity":
            return _average_days(books, now_us)
        case "payout_deadline":
            return _days_to_pay(books, now_us)
    raise NotImplementedError(f"the oracle has no measure for {bound.rule}")


def _liquid_share(business_days, books, now_us):
    if books.scenario.settlement.calendar == "fedwire":
        by_us = books.schedule.close_after(business_days, now_us)
    else:
        by_us = now_us
    return (books.usable_cash + books.within_reach(by_us, now_us)) / books.reserve


def _days_to_pay(books, now_us):
    """The shortest deadline, in business days, that the oldest waiting payout has not missed."""
    if not books.queue:
        return 0
    days = 1
    while books.schedule.deadline(books.queue[0].time_us, days) <= now_us:
        days += 1
    return days


def _accounts(books):
    """The cents with each bank, dealer and fund, frozen or not."""
    held = books.at_the_banks(books.usable_cash + books.loans.on_facilities) | books.overnight
    accounts = Counter({name: max(cents, 0) for name, cents in held.items()})
    accounts.update({name: sum(parts) for name, parts in books.frozen.items()})
    return accounts


def _exposure(bound, books):
    """What is with the bound's own counterparty, or else the most that is with any one.

    Money that was called counts until it is back. Unnamed money could be with anyone, so with any
    the result is None, unless a named counterparty is already over the cap.
    """
    accounts, exposures = _accounts(books), Counter()
    for part in books.pending:
        if part.holding in books.overnight:
            accounts[part.holding] -= part.cents
    for name, cents in accounts.items():
        if bound.name or books.terms[name].is_capped:
            exposures[books.terms[name].counterparty] += cents
    whole = 100 if bound.is_in_dollars else books.reserve
    if bound.name:
        return exposures[bound.name] / whole
    unnamed = exposures.pop(None, 0)
    most = max([0, *(cents for name, cents in exposures.items() if name not in bound.spares)])
    return most / whole if unnamed <= 0 or _is_past(most / whole, bound) else None


def _average_days(books, now_us):
    """The average maturity, by value. A deposit counts for no days, and repo and funds for one."""
    parts = [(cents, int(name in books.overnight)) for name, cents in _accounts(books).items()]
    for lot in books.lots.values():
        parts.append((books.value(lot, now_us), max(lot.day - now_us // DAY_US, 0)))
    return sum(cents * days for cents, days in parts) / max(sum(cents for cents, _ in parts), 1)
