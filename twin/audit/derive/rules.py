"""The measures on which the rules are tested. A measure is None if it cannot be known."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from twin.audit.derive.context import Setting
from twin.base.units import DAY_US
from twin.config.kinds import KINDS
from twin.config.rules import RULES, Rule
from twin.ledger.accounts import SUPPLY

SLACK = 1e-9  # a reserve that is stated to be at a limit is rounded to cents


class Test(NamedTuple):
    """A rule in force. `sign` is 1 if the limit is the least allowed, and -1 if it is the most."""

    rule: Rule
    limit: float
    sign: int


def tests_of(setting: Setting) -> list[Test]:
    """The rules that a run of this scenario must test on its holdings."""
    scenario = setting.scenario
    return [
        Test(rule, limit, -1 if RULES[rule].is_ceiling else 1)
        for rule, limit in scenario.rules_in_force.limits().items()
        if rule in MEASURES and (scenario.holdings or not RULES[rule].needs_holdings)
    ]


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


def _largest_exposure(cap: float, setting: Setting) -> float | None:
    """The largest share of the reserve with one counterparty.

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
        exposures[terms.name] += 0 if terms.cleared or terms.in_custody else cents
    unnamed = exposures.pop(None, 0)
    share = max(exposures.values(), default=0) / setting.transcript.books.reserve_cents
    return share if unnamed <= 0 or share > cap + SLACK else None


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


MEASURES: dict[Rule, Callable[[Setting, float], float | None]] = {
    "cash_share": lambda setting, _: _cash_share(setting),
    "counterparty": lambda setting, cap: _largest_exposure(cap, setting),
    "liquidity_1_day": lambda setting, _: _liquid(1, setting),
    "liquidity_5_days": lambda setting, _: _liquid(5, setting),
    "maturity": lambda setting, _: _longest_days(setting),
    "average_maturity": lambda setting, _: _average_days(setting),
}
