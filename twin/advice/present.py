"""The observation of a real desk: its stated balances, and a filter that has seen its history.

`twin advise` shows it to the policy, and the replay of a journal builds it again.
"""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from twin.advice.balances import Balances
from twin.advice.banking import accounts_of, next_calls_back, order_deadline, withhold_from_payer
from twin.base.units import (
    BASIS_POINT,
    HOUR_US,
    MINUTE_US,
    added,
    in_new_york,
    microseconds_between,
    to_cents,
)
from twin.config.incidents import in_force
from twin.config.scenario import Scenario
from twin.control.observation import Observation, Unsettled
from twin.control.observer import Observer, primed_filter
from twin.control.samples import rescaled_holdings
from twin.ledger.accounts import CASH
from twin.ledger.events import (
    CashFrozen,
    Entry,
    RedemptionsPending,
    ReserveOpened,
    StrainBegan,
)
from twin.ledger.freezes import post_freeze
from twin.ledger.ledger import Ledger
from twin.ledger.opening import opening_of
from twin.ledger.rows import FLOW, PastFlowRows, since_origin
from twin.ledger.store import MemoryStore
from twin.model.timetable import timetable_of


class Present(NamedTuple):
    """A real desk at its review. `entries` are the events that set up the books for it."""

    now_us: int
    cutoff_us: int
    figures: dict[str, float]
    observation: Observation
    entries: list[Entry]
    ledger: Ledger

    def eastern(self, hour: float) -> datetime:
        """An hour of the review's clock, in New York."""
        return in_new_york(self.observation.issuer.start + timedelta(hours=hour))


def present(scenario: Scenario, position: Balances, history: PastFlowRows, at: datetime) -> Present:
    """Build what the policy is shown at `at`, from the stated balances and the earlier flows."""
    now_us = microseconds_between(scenario.origin, at)
    ready_us = now_us + round(scenario.desk.review_minutes * MINUTE_US)
    cutoff_us = timetable_of(scenario).next_open(ready_us, now_us)
    unsettled = tuple(
        Unsettled(float(usd), microseconds_between(scenario.origin, due) / HOUR_US)
        for usd, due in position.unsettled
    )
    ledger = _ledger_until(scenario, position, history, now_us)
    observer = Observer(scenario, ledger, seed=0, path=0)
    figures = observer.figures(now_us)
    figures |= {
        "supply": position.less_pending(position.supply),
        "deviation": position.deviation_bp * BASIS_POINT,
        "fee": float(position.fee),
        "unsettled_trades": figures["unsettled_trades"] + position.unsettled_trades,
    }
    if not scenario.holdings:
        freezes = in_force(scenario.freezes, scenario.origin, now_us)
        figures |= {
            "cash": position.less_pending(position.cash or 0),
            "bills": float(position.bills or 0),
            "frozen_cash": added(it.amount or 0.0 for it in freezes),
            "expected_loss": added((it.amount or 0.0) * it.expected_loss for it in freezes),
        }
    seen = observer.observation(figures, now_us, cutoff_us)
    holdings = seen.holdings if scenario.holdings else rescaled_holdings(seen)
    pending = tuple(
        Unsettled(flow.cents / 100, microseconds_between(scenario.origin, flow.due) / HOUR_US)
        for flow in position.pending
        if flow.is_redemption
    )
    observation = replace(
        seen,
        unsettled=(*_timed(seen, position, scenario), *unsettled),
        holdings=holdings,
        pending=pending,
    )
    if scenario.holdings:
        deadlines = {
            it.name: order_deadline(it.name, ledger, scenario, seen) for it in seen.overnight()
        }
        accounts = tuple(accounts_of(ledger, scenario, seen, position))
        observation = replace(
            observation,
            accounts=accounts,
            past_deadline=frozenset(name for name, hour in deadlines.items() if hour < seen.time),
            funds_until=next_calls_back(accounts, scenario, seen),
            lot_usd=position.lot_usd,
            bill_limit=max(seen.bill_limit - position.bills_ordered, 0.0),
        )
    return Present(now_us, cutoff_us, figures, observation, list(ledger.entries), ledger)


def _ledger_until(
    scenario: Scenario, position: Balances, history: PastFlowRows, now_us: int
) -> Ledger:
    """A ledger with the filter and the past flows of that moment, and the reserve as stated."""
    ledger, past = Ledger(scenario, MemoryStore()), since_origin(history, scenario.origin)
    past = past if scenario.holdings else past[past[:, 0] >= 0]
    if len(past):
        rows = np.zeros(len(past), FLOW)  # numbered 0: they come before every event
        rows["time_us"], rows["kind"], rows["amount_cents"] = past.T
        rows["requested_cents"] = rows["amount_cents"]
        ledger.store.add_flows(rows)
    if scenario.holdings:
        ledger.append(0, opening_of(scenario))
        _withhold(ledger, position.in_doubt)
        _begin_incidents(ledger, scenario, now_us)
        if cents := min(to_cents(position.mints_in_doubt), max(ledger.balances[CASH], 0)):
            withhold_from_payer(cents, ledger, scenario, position)
    else:
        cash, bills = to_cents(position.cash or 0), to_cents(position.bills or 0)
        surplus = cash + bills - to_cents(position.supply)
        ledger.append(0, ReserveOpened(cash, bills, surplus_cents=surplus))
    if position.pending_cents:
        ledger.append(0, RedemptionsPending(position.pending_cents))
    if primed := primed_filter(scenario, history):
        ledger.append(0, primed)
    return ledger


def _withhold(ledger: Ledger, labels: Iterable[str]) -> None:
    """Freeze these holdings as they opened, with no loss expected."""
    portfolio = ledger.portfolio
    for label in labels:
        cents = portfolio.opening[label]
        ledger.append(0, CashFrozen(cents, cents, 0, label, label in portfolio.overnight))


def _begin_incidents(ledger: Ledger, scenario: Scenario, now_us: int) -> None:
    for freeze in in_force(scenario.freezes, scenario.origin, now_us):
        post_freeze(ledger, scenario, freeze, 0)
    for strain in in_force(scenario.strains, scenario.origin, now_us):
        ledger.append(0, StrainBegan(strain.cost_factor, strain.limit_factor))


def _timed(obs: Observation, position: Balances, scenario: Scenario) -> tuple[Unsettled, ...]:
    """The unsettled trades, with those of today at the hours that the book knows."""
    today = [
        Unsettled(-it.cents / 100, microseconds_between(scenario.origin, it.at) / HOUR_US)
        for it in position.coming
        if it.is_a_trades
    ]
    if not today:
        return obs.unsettled
    first, *later = sorted(obs.unsettled, key=lambda it: it.settles_at)
    rest = round(first.amount - added(it.amount for it in today), 2)
    return *today, *([first._replace(amount=rest)] if rest else ()), *later
