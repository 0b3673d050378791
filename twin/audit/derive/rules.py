"""The measures on which the rules are tested. A measure is None if it cannot be known."""

from collections import Counter
from collections.abc import Callable

from twin.audit.derive.context import Setting
from twin.base.units import DAY_US
from twin.config.kinds import KINDS
from twin.config.limits import Bound, bounds_of, bounds_of_law
from twin.config.rules import RULES, Rule
from twin.ledger.accounts import SUPPLY

_SLACK = 1e-9  # a reserve that is stated to be at a limit is rounded to cents


def tests_of(setting: Setting) -> list[Bound]:
    """The rules, and then the issuer's red limits, that a run must test at its inspections."""
    scenario, rules = setting.scenario, setting.scenario.rules_in_force
    watched = ["backing", "payout_deadline"]
    watched += [] if rules.shares_tested == "at-close" else ["cash_share"]
    law = [bound for bound in bounds_of_law(rules) if bound.rule not in watched]
    return [
        bound
        for bound in (*law, *bounds_of(scenario.limits, "red"))
        if scenario.holdings or not RULES[bound.rule].needs_holdings
    ]


def is_past(value: float, bound: Bound) -> bool:
    beyond = value - bound.level if RULES[bound.rule].is_ceiling else bound.level - value
    return beyond > (0.005 if bound.is_in_dollars else _SLACK)


def _backing(setting: Setting) -> float | None:
    books = setting.transcript.books
    return books.reserve_cents / supply if (supply := -books.balances[SUPPLY]) else None


def _days_to_pay(setting: Setting) -> float:
    """The shortest deadline, in business days, that the oldest waiting payout has not missed."""
    asked_us, now_us = setting.transcript.books.queue["time_us"][:1], setting.transcript.now_us
    days = 0
    while len(asked_us) and (not days or setting.schedule.deadlines(asked_us, days)[0] <= now_us):
        days += 1
    return float(days)


def _cash_share(setting: Setting) -> float | None:
    books = setting.transcript.books
    if setting.scenario.rules_in_force.cash_share_of != "supply":
        return books.usable_cash / books.reserve_cents
    return books.usable_cash / supply if (supply := -books.balances[SUPPLY]) else None


def _liquid(business_days: int, setting: Setting) -> float:
    books, now_us = setting.transcript.books, setting.transcript.now_us
    by_us = setting.schedule.close_after(business_days, now_us)
    return (books.usable_cash + setting.inventory.within_reach(by_us, now_us)) / books.reserve_cents


def _accounts(setting: Setting) -> Counter[str]:
    """The cents with each bank, dealer and fund, frozen or not."""
    inventory = setting.inventory
    held = inventory.at_the_banks(setting.transcript.books.usable_cash) | inventory.overnight
    accounts = Counter({name: max(cents, 0) for name, cents in held.items()})
    accounts.update({name: sum(parts) for name, parts in inventory.frozen.items()})
    return accounts


def _exposure(bound: Bound, setting: Setting) -> float | None:
    """What is with the bound's own counterparty, or else the most that is with any one.

    Money that was called counts until it is back. Unnamed money could be with anyone, so with any
    the result is None, unless a named counterparty is already over the cap.
    """
    inventory, accounts = setting.inventory, _accounts(setting)
    for part in inventory.pending:
        if part.holding in inventory.overnight:
            accounts[part.holding] -= part.cents
    exposures: Counter[str | None] = Counter()
    for name, cents in accounts.items():
        terms = inventory.terms[name]
        exposures[terms.counterparty] += cents if bound.name or terms.is_capped else 0
    whole = 100 if bound.is_in_dollars else setting.transcript.books.reserve_cents
    if bound.name:
        return exposures[bound.name] / whole
    unnamed = exposures.pop(None, 0)
    most = max([0, *(cents for name, cents in exposures.items() if name not in bound.spares)])
    return most / whole if unnamed <= 0 or is_past(most / whole, bound) else None


def _longest_days(setting: Setting) -> float:
    today = setting.transcript.now_us // DAY_US
    return float(max([0, *(lot.day - today for lot in setting.inventory.lots.values())]))


def _average_days(setting: Setting) -> float:
    """The average maturity, by value. A deposit counts for no days, and repo and funds for one."""
    inventory, now_us = setting.inventory, setting.transcript.now_us
    parts = [
        (c, KINDS[inventory.terms[name].kind].notice_days or 0)
        for name, c in _accounts(setting).items()
    ]
    for lot in inventory.lots.values():
        parts.append((inventory.value(lot, now_us), max(lot.day - now_us // DAY_US, 0)))
    return sum(cents * days for cents, days in parts) / max(sum(cents for cents, _ in parts), 1)


MEASURES: dict[Rule, Callable[[Setting, Bound], float | None]] = {
    "backing": lambda setting, _: _backing(setting),
    "cash_share": lambda setting, _: _cash_share(setting),
    "counterparty": lambda setting, bound: _exposure(bound, setting),
    "liquidity_1_day": lambda setting, _: _liquid(1, setting),
    "liquidity_5_days": lambda setting, _: _liquid(5, setting),
    "maturity": lambda setting, _: _longest_days(setting),
    "average_maturity": lambda setting, _: _average_days(setting),
    "payout_deadline": lambda setting, _: _days_to_pay(setting),
}
