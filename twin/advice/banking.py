"""Which of the desk's banks pay holders and settle trades, and by when each must be told."""

from collections.abc import Iterator, Sequence
from datetime import datetime, time
from typing import Literal

from twin.advice.balances import Balances
from twin.base.units import EASTERN, HOUR_US, added, microseconds_between
from twin.config.scenario import Scenario
from twin.control.observation import Account, Observation, Unsettled
from twin.ledger.accounts import CASH
from twin.ledger.events import BalancesBooked, CashFrozen
from twin.ledger.ledger import Ledger
from twin.model.timetable import timetable_of

Role = Literal["pays", "settles"]
ROLES: tuple[Role, ...] = "pays", "settles"
USUAL_DEADLINE = time(17)
"""A bank's last wire for its customers, if none is stated (assumed)."""


def stated_banks(ledger: Ledger, role: Role) -> list[str]:
    """The open banks that are stated to have this role."""
    terms = ledger.portfolio.terms
    return [bank for bank in ledger.position.bank_balances if getattr(terms[bank], role)]


def banks_that(role: Role, ledger: Ledger, scenario: Scenario, position: Balances) -> list[str]:
    """The banks that pay, or the one that settles. The one that opened largest comes first.

    With none stated it is one with the other role; or else, of those that may hold cash, the one
    that was taken before or the largest. No other bank stands in for those that are stated to pay.
    Of those, one that may hold nothing leaves the paying to any that is open as long.
    """
    portfolio = ledger.portfolio
    names = {it.name for it in scenario.limits if it.name and it.red == 0}
    barred = {bank for bank in portfolio.banks if portfolio.terms[bank].counterparty in names}

    def turn(bank: str) -> tuple[bool, bool, bool, int, str]:
        is_new, is_unnamed = bank != position.taken_to.get(role), not portfolio.terms[bank].name
        return bank in barred, is_new, is_unnamed, -portfolio.opening[bank], bank

    def closes(bank: str) -> time:
        return portfolio.terms[bank].deadline or USUAL_DEADLINE

    stated = sorted(stated_banks(ledger, role), key=turn)
    if role == "pays" and (stated or not ledger.position.can_pay):
        last = max((closes(it) for it in stated if it not in barred), default=time.min)
        return [it for it in stated if it not in barred or closes(it) > last]
    others = [bank for it in ROLES for bank in stated_banks(ledger, it)]
    return sorted(stated or others or ledger.position.bank_balances, key=turn)[:1]


def withhold_from_payer(cents: int, ledger: Ledger, scenario: Scenario, position: Balances) -> None:
    """Freeze so much cash at the bank that pays, and what that lacks at the others."""
    balances, payers = ledger.position.bank_balances, banks_that("pays", ledger, scenario, position)
    ledger.append(0, CashFrozen(cents, cents, 0))
    if payers and ledger.balances[CASH] > 0:
        balances[payers[0]] = max(balances[payers[0]] - cents, 0)
        ledger.append(0, BalancesBooked(balances))


def accounts_of(
    ledger: Ledger, scenario: Scenario, obs: Observation, position: Balances
) -> Iterator[Account]:
    """Each open bank, as a policy is shown it."""
    payers, settlers = (banks_that(role, ledger, scenario, position) for role in ROLES)
    for bank, usd in obs.bank_balances.items():
        terms = ledger.portfolio.terms[bank]
        deadline = hour_on_day_of(obs.next_close, terms.deadline or USUAL_DEADLINE, scenario)
        wired = [
            Unsettled(it.cents / 100, microseconds_between(scenario.origin, it.at) / HOUR_US)
            for it in position.coming
            if it.bank == terms.name and not it.is_a_trades
        ]
        yield Account(
            name=bank,
            usd=round(usd + added(it.amount for it in wired if it.settles_at <= obs.time), 2),
            pays=bank in payers,
            settles=bank in settlers,
            min_balance=terms.min_balance or 0.0,
            deadline=min(deadline, obs.next_close),
            unavailable_usd=min(position.unavailable.get(terms.name or "", 0) / 100, usd),
            coming=tuple(it for it in wired if it.settles_at > obs.time),
        )


def next_calls_back(accounts: Sequence[Account], scenario: Scenario, obs: Observation) -> float:
    """The hour by which repo that is called on the next trading day can have reached a holder.

    A redemption that is due by then needs its cash from today's tickets.
    """
    timetable, now_us = timetable_of(scenario), round(obs.time * HOUR_US)
    tonight_us = timetable.next_close(round(obs.cutoffs[0] * HOUR_US))
    back_us = timetable.call_due("repo", timetable.next_open(tonight_us, now_us))
    hours_left = (timetable.next_close(back_us) - back_us) / HOUR_US
    is_in_time = all(
        obs.next_close - it.deadline <= hours_left for it in accounts if it.pays or it.settles
    )
    return (back_us - 1 if is_in_time else timetable.next_close(back_us)) / HOUR_US


def order_deadline(holding: str, ledger: Ledger, scenario: Scenario, obs: Observation) -> float:
    """The hour by which a trade must be placed: the cut-off, or its dealer's own if earlier."""
    terms, cutoff = ledger.portfolio.terms.get(holding), obs.cutoffs[0]
    if terms and terms.deadline:
        return min(hour_on_day_of(cutoff, terms.deadline, scenario), cutoff)
    return cutoff


def hour_on_day_of(hour: float, at: time, scenario: Scenario) -> float:
    """That time in New York, on the day of this hour."""
    day = scenario.eastern(round(hour * HOUR_US)).date()
    return microseconds_between(scenario.origin, datetime.combine(day, at, EASTERN)) / HOUR_US
