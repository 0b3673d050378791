"""The order for the next cut-off, from a history and today's balances."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from twin.config.errors import InputError
from twin.config.scenario import Scenario
from twin.config.sections import MAX_USD
from twin.config.units import (
    BASIS_POINT,
    DAY_US,
    HOUR_US,
    MINUTE_US,
    UNIX_EPOCH,
    microseconds_between,
)
from twin.config.wording import money
from twin.control.limits import within_limits
from twin.control.observation import Unsettled
from twin.control.observer import Observer
from twin.control.policy import Policy, ask
from twin.ledger.decisions import DecisionRecord
from twin.ledger.ledger import Ledger
from twin.ledger.rows import FLOW
from twin.ledger.store import MemoryStore
from twin.model.timetable import timetable_of
from twin.study.backtest import Sources, midnight_before, moment_of, primed_filter

_STRETCH = timedelta(weeks=60)  # a whole number of any usual window, so cut-offs keep their hours
_STALE_GAPS = 10


@dataclass(frozen=True)
class Balances:
    """`bills` are those held now. An unsettled order is (dollars, when), positive for a purchase."""

    cash: float
    bills: float
    supply: float
    deviation_bp: float
    unsettled: Sequence[tuple[float, datetime]]

    def __post_init__(self) -> None:
        amounts = [
            ("cash", self.cash, -MAX_USD),
            ("bills", self.bills, 0),
            ("supply", self.supply, 0),
        ]
        for name, usd, least in amounts + [
            ("unsettled", usd, -MAX_USD) for usd, _ in self.unsettled
        ]:
            if not least <= usd <= MAX_USD:
                raise InputError(
                    f"--{name} must be from {money(least)} to {money(MAX_USD)}, not {usd}"
                )
        if not abs(self.deviation_bp) <= 10_000:
            raise InputError(f"--deviation-bp must be within ±10,000, not {self.deviation_bp}")


def advice_span(sources: Sources, since: datetime | None, at: datetime) -> dict[str, Any]:
    """The scenario's `start` and `days`. The filter reads the flows before the start as well."""
    start = midnight_before(since) if since else sources.first_midnight
    if at < start:
        raise InputError(f"--at is before the history begins, on {start.date()}")
    start += max((at - start) // _STRETCH - 1, 0) * _STRETCH
    return {"start": start.date(), "days": math.floor(microseconds_between(start, at) / DAY_US) + 1}


def decide_now(
    scenario: Scenario, sources: Sources, policy: Policy, balances: Balances, at: datetime
) -> DecisionRecord:
    now_us = microseconds_between(scenario.origin, at)
    ready_us = now_us + round(scenario.desk.review_minutes * MINUTE_US)
    cutoff_us = timetable_of(scenario).next_open(ready_us, now_us)
    unsettled = tuple(
        Unsettled(usd, microseconds_between(scenario.origin, due) / HOUR_US)
        for usd, due in balances.unsettled
    )
    if any(order.settles_at < now_us / HOUR_US for order in unsettled):
        raise InputError("an --unsettled order is due before --at: count it in --cash instead")
    observer = Observer(scenario, _ledger_until(scenario, sources, at), seed=0, path=0)
    figures = observer.figures(now_us) | {
        "cash": float(balances.cash),
        "bills": float(balances.bills),
        "supply": float(balances.supply),
        "deviation": balances.deviation_bp * BASIS_POINT,
        "unsettled_trades": 0.0 - sum(order.amount for order in unsettled),
    }
    observation = replace(observer.observation(figures, now_us, cutoff_us), unsettled=unsettled)
    decision = ask(policy, observation)
    order = within_limits(1, decision, observation, scenario)
    return DecisionRecord(
        id=1,
        reviewed_at=now_us / HOUR_US,
        cutoff_at=cutoff_us / HOUR_US,
        observation=figures,
        requested_usd=decision.order,
        executed_usd=order.amount_cents / 100,
        fee=order.fee,
        reason=decision.reason,
        evidence=decision.evidence,
        limited_by=order.limited_by,
        state="advised",
    )


def cautions(scenario: Scenario, sources: Sources, balances: Balances, at: datetime) -> list[str]:
    warnings = []
    times_us = sources.flows.between(None, at).times_us
    if not len(times_us):
        warnings.append("The history has no flows before --at.")
    else:
        recent = times_us[-100:]
        usual_gap = (recent[-1] - recent[0]) / max(len(recent) - 1, 1)
        silence = at - moment_of(times_us[-1])
        is_past_the_file = len(times_us) == len(sources.flows.times_us)
        patience = timedelta(microseconds=min(max(_STALE_GAPS * usual_gap, DAY_US), 3 * DAY_US))
        if is_past_the_file and silence > patience:
            warnings.append(
                f"The history is stale: its last flow was {silence / timedelta(days=1):,.1f} days "
                "before this review, and the advice takes that silence at face value."
            )
    reserves = balances.cash + balances.bills - sum(usd for usd, _ in balances.unsettled)
    if reserves < balances.supply - 0.005:
        warnings.append(
            f"The balances do not cover the supply: they fall {money(balances.supply - reserves)} short."
        )
    if not 0.1 <= balances.supply / scenario.reserve.supply <= 10:
        warnings.append(
            f"The limits and penalties are those of a supply of {money(scenario.reserve.supply)}, "
            f"far from today's; --set reserve.supply={balances.supply:.0f} rescales them."
        )
    return warnings


def _ledger_until(scenario: Scenario, sources: Sources, at: datetime) -> Ledger:
    """A ledger with the filter and the past flows of that moment. Its books are empty."""
    ledger = Ledger(scenario, MemoryStore())
    if at > scenario.origin:
        past = sources.flows.between(scenario.origin, at)
        rows = np.zeros(len(past.times_us), FLOW)  # numbered 0: they come before every event
        rows["time_us"] = past.times_us - microseconds_between(UNIX_EPOCH, scenario.origin)
        rows["kind"] = past.is_redemption
        rows["amount_cents"] = rows["requested_cents"] = past.amount_cents
        if len(rows):
            ledger.store.add_flows(rows)
    if primed := primed_filter(sources, scenario, at):
        ledger.append(0, primed)
    return ledger
