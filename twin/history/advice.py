"""The order for the next cut-off, from a history and today's balances."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from twin.config.errors import InputError
from twin.config.loading import ScenarioSource
from twin.config.scenario import Scenario
from twin.config.sections import MAX_DAYS, MAX_USD
from twin.config.stresses import Freeze
from twin.config.units import BASIS_POINT, HOUR_US, MINUTE_US, microseconds_between
from twin.config.wording import money
from twin.control.observation import Unsettled
from twin.control.observer import Observer
from twin.control.order_limits import within_limits
from twin.control.policy import Policy, ask
from twin.history.history_scenario import look_ahead, scenario_for_history
from twin.history.input_files import Sources, midnight_before
from twin.ledger.decisions import DecisionRecord
from twin.ledger.ledger import Ledger
from twin.ledger.rows import FLOW
from twin.ledger.store import MemoryStore
from twin.model.timetable import LOOKAHEAD_DAYS, timetable_of
from twin.reading.times import to_microseconds

# A history is stale after so many of its usual gaps between flows, within these bounds.
_STALE_GAPS, _STALE_SOONEST, _STALE_LATEST = 10, timedelta(hours=1), timedelta(days=3)
_RECENT_FLOWS = 100


@dataclass(frozen=True)
class Position:
    """What the desk holds and sees now.

    An unsettled order is (dollars, when), positive for a purchase. `bills` counts it as done, and
    `cash` does not.
    """

    cash: float
    bills: float
    supply: float
    deviation_bp: float
    fee: float
    unsettled: Sequence[tuple[float, datetime]]

    def __post_init__(self) -> None:
        amounts = [
            ("cash", self.cash, -MAX_USD),
            ("bills", self.bills, 0),
            ("supply", self.supply, 0),
            *(("unsettled", usd, -MAX_USD) for usd, _ in self.unsettled),
        ]
        for name, usd, least in amounts:
            if not least <= usd <= MAX_USD:
                raise InputError(
                    f"--{name} must be from {money(least)} to {money(MAX_USD)}, not {usd}"
                )
        if not abs(self.deviation_bp) <= 10_000:
            raise InputError(f"--deviation-bp must be within ±10,000, not {self.deviation_bp}")

    @property
    def unsettled_trades(self) -> float:
        """The cash that unsettled orders will bring in."""
        return 0.0 - sum(usd for usd, _ in self.unsettled)


def advice_scenario(
    sources: Sources,
    source: ScenarioSource | None,
    settings: Mapping[str, Any],
    supply: float,
    period: tuple[datetime | None, datetime],
) -> tuple[Scenario, list[str]]:
    """The scenario of a backtest that would reach the review, and notes on it.

    With no `source`, the limits and penalties are those of today's `supply`.
    """
    since, at = period
    if at < midnight_before(sources.first_flow):
        raise InputError(f"--at is before the history begins, on {sources.first_flow.date()}")
    earliest = midnight_before(at) - timedelta(days=MAX_DAYS - 1)
    start = midnight_before(since or max(sources.first_flow, earliest))
    if not earliest <= start <= at:
        raise InputError(f"--from must be before --at, by at most {MAX_DAYS:,} days")
    fixed: dict[str, Any] = {"start": start.date(), "days": (at - start).days + 1}
    if source is None:
        fixed["reserve.supply"] = settings.get("reserve.supply", max(supply, 1))
    scenario, notes = scenario_for_history(sources, source, settings, fixed, (at, at))
    return scenario, [*sources.remarks(), *notes]


def decide_now(
    scenario: Scenario, sources: Sources, policy: Policy, position: Position, at: datetime
) -> DecisionRecord:
    if any(due < at for _, due in position.unsettled):
        raise InputError("an --unsettled order is due before --at: count it in --cash instead")
    if any((due - at).days >= LOOKAHEAD_DAYS for _, due in position.unsettled):
        raise InputError(f"an --unsettled order must be due within {LOOKAHEAD_DAYS} days of --at")
    if not abs(position.fee) <= scenario.fees.max:
        raise InputError(
            f"--fee must be within ±{scenario.fees.max:g}, which is fees.max, not {position.fee}"
        )
    now_us = microseconds_between(scenario.origin, at)
    ready_us = now_us + round(scenario.desk.review_minutes * MINUTE_US)
    cutoff_us = timetable_of(scenario).next_open(ready_us, now_us)
    unsettled = tuple(
        Unsettled(float(usd), microseconds_between(scenario.origin, due) / HOUR_US)
        for usd, due in position.unsettled
    )
    frozen = [(f.amount or 0.0, f.expected_loss) for f in _freezes_in_force(scenario, at)]
    observer = Observer(scenario, _ledger_until(scenario, sources, at), seed=0, path=0)
    figures = observer.figures(now_us) | {
        "cash": float(position.cash),
        "bills": float(position.bills),
        "supply": float(position.supply),
        "deviation": position.deviation_bp * BASIS_POINT,
        "fee": float(position.fee),
        "unsettled_trades": position.unsettled_trades,
        "frozen_cash": sum((usd for usd, _ in frozen), 0.0),
        "expected_loss": sum((usd * lost for usd, lost in frozen), 0.0),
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


def cautions(
    scenario: Scenario, sources: Sources, decision: DecisionRecord, at: datetime
) -> Iterator[str]:
    """What to know before acting on the decision."""
    yield from sources.warnings()
    yield from sources.rate_warnings(scenario, at, at)
    yield from look_ahead(scenario, sources, at)
    yield from _staleness(sources, at)
    seen, desk = decision.observation, scenario.desk
    reserves = sum(seen[name] for name in ("cash", "bills", "unsettled_trades", "frozen_cash"))
    if (lacking := seen["supply"] - reserves) >= 0.005:
        yield f"The balances do not cover the supply: they fall {money(lacking)} short."
    if not 0.5 <= max(seen["supply"], 1) / scenario.reserve.supply <= 2:
        yield (
            f"The limits and penalties are those of a supply of {money(scenario.reserve.supply)}, "
            f"far from today's; --set reserve.supply={max(seen['supply'], 1):.0f} rescales them."
        )
    if any(freeze.amount is None for freeze in _freezes_in_force(scenario, at)):
        yield "A freeze of a share of the cash is left out: give its amount in the scenario."
    if desk.approval_above is not None and abs(decision.executed_usd) > desk.approval_above:
        minutes = (decision.cutoff_at - decision.reviewed_at) * 60 - desk.review_minutes
        yield (
            f"The order needs a second approval, which takes {desk.approval_minutes:g} minutes; "
            f"{minutes:,.0f} are left before the cut-off."
        )


def _staleness(sources: Sources, at: datetime) -> Iterator[str]:
    if sources.first_flow >= at:
        yield "The history has no flows before --at."
    recent_us = sources.flows.times_us[-_RECENT_FLOWS:]
    usual_gap = timedelta(microseconds=int(np.ptp(recent_us))) / max(len(recent_us) - 1, 1)
    silence = at - sources.last_flow
    if silence > min(max(_STALE_GAPS * usual_gap, _STALE_SOONEST), _STALE_LATEST):
        hours = silence / timedelta(hours=1)
        age = f"{hours:.1f} hours" if hours < 48 else f"{silence.days:,} days"
        yield (
            f"The history is stale: its last flow was {age} before this review, and the advice "
            "takes that silence at face value. Bring the file up to date, or pass --at."
        )


def _freezes_in_force(scenario: Scenario, at: datetime) -> list[Freeze]:
    now_us = microseconds_between(scenario.origin, at)
    return [f for f in scenario.freezes if now_us in range(*f.span_us(scenario.origin))]


def _ledger_until(scenario: Scenario, sources: Sources, at: datetime) -> Ledger:
    """A ledger with the filter and the past flows of that moment. Its books are empty."""
    ledger = Ledger(scenario, MemoryStore())
    if at > scenario.origin:
        past = sources.flows.between(scenario.origin, at)
        rows = np.zeros(len(past.times_us), FLOW)  # numbered 0: they come before every event
        rows["time_us"] = past.times_us - to_microseconds(scenario.origin)
        rows["kind"] = past.is_redemption
        rows["amount_cents"] = rows["requested_cents"] = past.amount_cents
        if len(rows):
            ledger.store.add_flows(rows)
    if primed := sources.primed_filter(scenario, at):
        ledger.append(0, primed)
    return ledger
