"""The order for the next cut-off, from a history and today's balances."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, TypeVar

import numpy as np

from twin.config.errors import InputError
from twin.config.loading import ScenarioSource
from twin.config.scenario import Scenario
from twin.config.sections import MAX_DAYS, MAX_USD
from twin.config.stresses import Period
from twin.config.units import BASIS_POINT, HOUR_US, MINUTE_US, microseconds_between
from twin.config.wording import money
from twin.control.observation import Unsettled
from twin.control.observer import Observer
from twin.control.order_limits import within_limits
from twin.control.policy import Policy, ask
from twin.control.policy_loading import LoadedPolicy
from twin.control.samples import rescaled_holdings
from twin.history.history_scenario import look_ahead, scenario_for_history
from twin.history.input_files import Sources, midnight_before
from twin.history.overlay import Overlay, Resolved
from twin.ledger.decisions import DecisionRecord, Traded
from twin.ledger.events import StrainBegan
from twin.ledger.ledger import Ledger
from twin.ledger.opening import opening_of
from twin.ledger.rows import FLOW
from twin.ledger.store import MemoryStore
from twin.model.timetable import LOOKAHEAD_DAYS, timetable_of
from twin.reading.times import to_datetime, to_microseconds
from twin.world.incidents import post_freeze

# A history is stale after so many of its usual gaps between flows, within these bounds.
_STALE_GAPS, _STALE_SOONEST, _STALE_LATEST = 10, timedelta(hours=1), timedelta(days=3)
_RECENT_FLOWS = 100
_HOLDINGS_LAST = timedelta(days=4)  # a long weekend
_BLIND_SPOTS = {
    "window": "holds cash for the mean forecast only, and none against a large redemption or a "
    "run that has not begun: --policy guarded does",
    "guarded": "holds cash against everyday noise and its design run, and none against a failed "
    "bank or a redemption far larger than those seen",
    "max-yield": "holds no cash against any redemption",
    "keep-mix": "keeps the mix that it is given, and does not look at the flows",
    "ladder": "holds cash against its design run and rate shock, and none against a failed bank",
}
_Period = TypeVar("_Period", bound=Period)


@dataclass(frozen=True)
class Balances:
    """What the desk holds and sees now.

    An unsettled order is (dollars, when), positive for a purchase. `bills` counts it as done, and
    `cash` does not. With holdings, neither is given.
    """

    cash: float | None
    bills: float | None
    supply: float
    deviation_bp: float
    fee: float
    unsettled: Sequence[tuple[float, datetime]]

    def __post_init__(self) -> None:
        amounts = [
            ("cash", self.cash or 0, -MAX_USD),
            ("bills", self.bills or 0, 0),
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
    overlay: Overlay,
    supply: float,
    period: tuple[datetime | None, datetime],
) -> Resolved:
    """The scenario of a backtest that would reach the review; with holdings, of that day alone.

    With holdings or with no `source`, the limits and penalties are those of today's `supply`.
    """
    since, at = period
    if at < midnight_before(sources.first_flow):
        raise InputError(f"--at is before the history begins, on {sources.first_flow.date()}")
    earliest = midnight_before(at) - timedelta(days=MAX_DAYS - 1)
    start = midnight_before(since or max(sources.first_flow, earliest))
    if not earliest <= start <= at:
        raise InputError(f"--from must be before --at, by at most {MAX_DAYS:,} days")
    fixed: dict[str, Any] = {"start": start.date(), "days": (at - start).days + 1}
    if overlay.has_holdings(source):
        fixed = {"start": midnight_before(at).date(), "days": 1, "reserve.supply": max(supply, 1)}
        fixed |= {"rate_shocks": [], "outflows": []}  # the holdings show what those have done
    elif source is None:
        fixed["reserve.supply"] = overlay.settings.get("reserve.supply", max(supply, 1))
    return scenario_for_history(sources, source, overlay, fixed, (at, at))


def decide_now(
    scenario: Scenario, sources: Sources, policy: Policy, position: Balances, at: datetime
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
    observer = Observer(scenario, _ledger_until(scenario, sources, at), seed=0, path=0)
    figures = observer.figures(now_us)
    figures |= {
        "supply": float(position.supply),
        "deviation": position.deviation_bp * BASIS_POINT,
        "fee": float(position.fee),
        "unsettled_trades": figures["unsettled_trades"] + position.unsettled_trades,
    }
    if not scenario.holdings:
        frozen = [
            (f.amount or 0.0, f.expected_loss) for f in _in_force(scenario.freezes, scenario, at)
        ]
        figures |= {
            "cash": float(position.cash or 0),
            "bills": float(position.bills or 0),
            "frozen_cash": sum((usd for usd, _ in frozen), 0.0),
            "expected_loss": sum((usd * lost for usd, lost in frozen), 0.0),
        }
    seen = observer.observation(figures, now_us, cutoff_us)
    holdings = seen.holdings if scenario.holdings else rescaled_holdings(seen)
    observation = replace(seen, unsettled=(*seen.unsettled, *unsettled), holdings=holdings)
    decision = ask(policy, observation)
    order = within_limits(1, decision, observation, scenario)
    return DecisionRecord(
        id=1,
        reviewed_at=now_us / HOUR_US,
        cutoff_at=cutoff_us / HOUR_US,
        observation=figures,
        requested_usd=decision.order + sum(trade.usd for trade in decision.trades),
        executed_usd=order.amount_cents / 100,
        fee=order.fee,
        reason=decision.reason,
        evidence=decision.evidence,
        limited_by=order.limited_by,
        state="advised",
        requested_trades=tuple(decision.trades),
        trades=Traded.of(order.legs),
    )


def cautions(
    scenario: Scenario, sources: Sources, decision: DecisionRecord, at: datetime
) -> Iterator[str]:
    """What to know before acting on the decision."""
    yield from sources.warnings()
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
    if not scenario.holdings and any(
        freeze.amount is None for freeze in _in_force(scenario.freezes, scenario, at)
    ):
        yield "A freeze of a share of the cash is left out: give its amount in the scenario."
    bought = sum(trade.usd for trade in decision.trades if trade.usd > 0)
    gross = max(bought, bought - decision.executed_usd, decision.executed_usd)
    if desk.approval_above is not None and gross > desk.approval_above:
        minutes = (decision.cutoff_at - decision.reviewed_at) * 60 - desk.review_minutes
        yield (
            f"The order needs a second approval, which takes {desk.approval_minutes:g} minutes; "
            f"{minutes:,.0f} are left before the cut-off."
        )


def _staleness(sources: Sources, at: datetime) -> Iterator[str]:
    """Flows after the review play no part in it, and so do not make the history fresh."""
    times_us = sources.flows.between(None, at).times_us
    if not len(times_us):
        yield "The history has no flows before --at."
        return
    recent_us = times_us[-_RECENT_FLOWS:]
    usual_gap = timedelta(microseconds=int(np.ptp(recent_us))) / max(len(recent_us) - 1, 1)
    silence = at - to_datetime(times_us.item(-1))
    if silence > min(max(_STALE_GAPS * usual_gap, _STALE_SOONEST), _STALE_LATEST):
        hours = silence / timedelta(hours=1)
        age = f"{hours:.1f} hours" if hours < 48 else f"{silence.days:,} days"
        yield (
            f"The history is stale: its last flow was {age} before this review, and the advice "
            "takes that silence at face value. Bring the file up to date, or pass --at."
        )


def stale_holdings(overlay: Overlay, at: datetime) -> Iterator[str]:
    if (file := overlay.holdings) and (age := at.date() - file.as_of) > _HOLDINGS_LAST:
        yield (
            f"The holdings are stale: {file.name} is as of {file.as_of}, {age.days:,} days before "
            "this review. Bring the file up to date, or pass --at."
        )


def policy_remark(policy: LoadedPolicy) -> str:
    """Whose advice this is, and what it does not prepare for."""
    blind_spot = _BLIND_SPOTS.get(policy.record.name) if policy.record.built_in else None
    return f"This is the advice of {policy.label}" + (
        f", which {blind_spot}." if blind_spot else "."
    )


def _in_force(periods: Sequence[_Period], scenario: Scenario, at: datetime) -> list[_Period]:
    now_us = microseconds_between(scenario.origin, at)
    return [it for it in periods if now_us in range(*it.span_us(scenario.origin))]


def _ledger_until(scenario: Scenario, sources: Sources, at: datetime) -> Ledger:
    """A ledger with the filter and the past flows of that moment, and the holdings if any."""
    ledger = Ledger(scenario, MemoryStore())
    past = sources.flows.between(None if scenario.holdings else min(scenario.origin, at), at)
    if len(past.times_us):
        rows = np.zeros(len(past.times_us), FLOW)  # numbered 0: they come before every event
        rows["time_us"] = past.times_us - to_microseconds(scenario.origin)
        rows["kind"] = past.is_redemption
        rows["amount_cents"] = rows["requested_cents"] = past.amount_cents
        ledger.store.add_flows(rows)
    if scenario.holdings:
        ledger.append(0, opening_of(scenario))
        for freeze in _in_force(scenario.freezes, scenario, at):
            post_freeze(ledger, freeze, 0)
        for strain in _in_force(scenario.strains, scenario, at):
            ledger.append(0, StrainBegan(strain.cost_factor, strain.limit_factor))
    if primed := sources.primed_filter(scenario, at):
        ledger.append(0, primed)
    return ledger
