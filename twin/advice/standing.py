"""How the desk stands against its rules and limits: now, and at the close after the tickets."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, cached_property

from twin.advice.balances import Balances
from twin.advice.doubting import DATED_IN_DOUBT
from twin.advice.figures import LimitNow, RuleNow
from twin.advice.present import Present
from twin.base.units import DAY_US, HOUR_US, microseconds_between, to_cents
from twin.config.limits import Bound, Status
from twin.config.rules import RULES
from twin.config.scenario import Scenario
from twin.control.accounts import BankDay
from twin.control.borrowing import banking_day
from twin.ledger import events
from twin.ledger.ledger import Ledger
from twin.ledger.rules import Measured, Standing, inspected
from twin.ledger.store import MemoryStore
from twin.ledger.valuation import Held
from twin.model.fedwire import closes_after
from twin.model.timetable import timetable_of
from twin.world.dealing import Dealer


def standing_of(
    scenario: Scenario, stated: Balances, now: Present, order: events.OrderPosted, day: BankDay
) -> tuple[list[RuleNow], list[LimitNow]]:
    """Measure each rule and limit now, at the close after the order, and at the close without."""
    nothing = events.OrderPosted(order.decision, 0, order.fee, ())
    moments = (
        _measured_now(scenario, stated, now),
        _measured_at_close(scenario, stated, now, order, day),
        _measured_at_close(scenario, stated, now, nothing, banking_day(now.observation, (), {})),
    )
    law = scenario.rules_in_force
    bounds = [Bound("backing", law.min_backing or 1.0), *inspected(law)]
    bounds = [it for it in bounds if scenario.holdings or not RULES[it.rule].needs_holdings]
    rules = [
        RuleNow(
            rule=first.bound.rule,
            limit=first.bound.level,
            value=first.value,
            ok=first.ok,
            status=_status(first),
            closing_value=last.value,
            closing_status=_status(last),
            idle_value=idle.value,
            idle_status=_status(idle),
        )
        for first, last, idle in zip(*(it.against(bounds) for it in moments), strict=True)
    ]
    statuses = (it.statuses(scenario.limits) for it in moments)
    limits = [
        LimitNow(
            **it.model_dump(),
            value=first[0],
            status=first[1],
            closing_value=last[0],
            closing_status=last[1],
            idle_value=idle[0],
            idle_status=idle[1],
        )
        for it, first, last, idle in zip(scenario.limits, *statuses, strict=True)
        if scenario.holdings or not RULES[it.measure].needs_holdings
    ]
    return rules, limits


class _WithDoubtfulBills(Measured):
    """Books on which doubtful bills raise no cash, but still count by their maturities."""

    def __init__(self, ledger: Ledger, scenario: Scenario, stated: Balances, now_us: int) -> None:
        super().__init__(ledger, timetable_of(scenario), now_us)
        today = scenario.moment(now_us).date()
        self._doubtful = [
            (lot.usd, max((lot.maturity - today).days, 0)) for lot in stated.lots_in_doubt
        ]

    @cached_property
    def held(self) -> tuple[Held, ...]:
        lots = (Held("bills", "bills", usd, usd, 0.0, days, 0.0) for usd, days in self._doubtful)
        return (*super().held, *lots)

    @cached_property
    def accounts(self) -> list[Held]:
        return [it for it in super().accounts if it.name != DATED_IN_DOUBT]

    def against(self, bounds: Iterable[Bound]) -> Iterator[Standing]:
        longest = float(max((days for _, days in self._doubtful), default=0))
        for it in super().against(bounds):
            is_longer = it.bound.rule == "maturity" and longest > (it.value or 0.0)
            yield it._replace(value=longest) if is_longer else it


class _WhileOwing(_WithDoubtfulBills):
    """Books less what is due. The part that is `unpaid` is still at risk at its bank."""

    def __init__(
        self, ledger: Ledger, unpaid: Ledger, scenario: Scenario, stated: Balances, now_us: int
    ) -> None:
        super().__init__(ledger, scenario, stated, now_us)
        self._unpaid = Measured(unpaid, timetable_of(scenario), now_us)

    def exposure(self, bound: Bound) -> float | None:
        return self._unpaid.exposure(bound)


def _measured_now(scenario: Scenario, stated: Balances, now: Present) -> Measured:
    owing, unpaid = (_books(scenario, stated, now, it) for it in (_due_by(now, now.now_us), 0))
    return _WhileOwing(owing, unpaid, scenario, stated, now.now_us)


def _measured_at_close(
    scenario: Scenario, stated: Balances, now: Present, order: events.OrderPosted, day: BankDay
) -> Measured:
    (close,) = closes_after(scenario.moment(now.now_us), 1)
    close_us = microseconds_between(scenario.origin, close)

    @cache
    def closed(paid_cents: int) -> Ledger:
        ledger = _after(order, _books(scenario, stated, now, paid_cents), scenario, now, close_us)
        for name in ledger.portfolio.loans.terms:
            owed = now.ledger.portfolio.loans.owed[name] + day.borrowed.get(name, 0)
            if more := owed - day.repaid[name] - ledger.portfolio.loans.owed[name]:
                moved = events.CreditDrawn if more > 0 else events.CreditRepaid
                ledger.append(close_us, moved(abs(more), name))
        balances = {it.name: max(day.closing(it.name), 0) for it in now.observation.accounts}
        ledger.append(close_us, events.BalancesBooked(balances))
        return ledger

    due = _due_by(now, close_us)
    return _WhileOwing(closed(due), closed(due - day.unpaid_cents), scenario, stated, close_us)


def _due_by(now: Present, by_us: int) -> int:
    return sum(
        to_cents(usd) for usd, due in now.observation.pending if round(due * HOUR_US) <= by_us
    )


def _status(standing: Standing) -> Status | None:
    return None if standing.ok is None else "green" if standing.ok else "red"


def _books(scenario: Scenario, stated: Balances, now: Present, owed_cents: int) -> Ledger:
    """A copy of today's books, in which only so much of the pending redemptions is owed.

    Stated bills count unsettled orders as done, so their cash is taken off the backing here.
    """
    ledger, unsettled = Ledger(scenario, MemoryStore()), to_cents(stated.unsettled_trades)
    for *_, event in now.entries:
        if isinstance(event, events.ReserveOpened) and not scenario.holdings:
            surplus = event.surplus_cents + unsettled
            ledger.append(0, replace(event, unsettled_cents=unsettled, surplus_cents=surplus))
        elif not isinstance(event, events.RedemptionsPending):
            ledger.append(0, event)
    ledger.append(0, events.RedemptionsPending(owed_cents))
    return ledger


def _after(
    order: events.OrderPosted, ledger: Ledger, scenario: Scenario, now: Present, close_us: int
) -> Ledger:
    """Carry the order out on these books, as far as it is by the close, and return them."""
    ledger.append(now.now_us, order)
    if now.cutoff_us > close_us:
        return ledger
    for due in ledger.portfolio.due_by(now.cutoff_us // DAY_US):
        ledger.append(now.cutoff_us, due)
    ledger.append(now.cutoff_us, executed := Dealer(scenario, ledger).strike(order, now.cutoff_us))
    for part in ledger.orders.unsettled[executed.decision]:
        if part.due_us <= close_us:
            cost = part.struck.cost_cents if part.struck else 0
            ledger.append(
                part.due_us, events.OrderSettled(order.decision, part.amount_cents, cost, part.fill)
            )
    return ledger
