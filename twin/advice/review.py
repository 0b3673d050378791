"""The order for the next cut-off, from a history and today's balances."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from twin.advice.balances import Balances
from twin.advice.doubting import is_withheld, parted_by_doubt
from twin.advice.present import Present, present
from twin.base.errors import InputError
from twin.base.units import added, in_new_york, microseconds_between
from twin.base.wording import as_warning
from twin.config.incidents import in_force
from twin.config.loading import ScenarioSource
from twin.config.reserve import labels
from twin.config.scenario import Scenario
from twin.config.sections import MAX_DAYS
from twin.control.loading.loader import LoadedPolicy
from twin.control.order_limits import as_answered, within_limits
from twin.control.policy import Policy, ask
from twin.ledger.decisions import DecisionRecord
from twin.ledger.events import Entry, ReviewHeld
from twin.ledger.manifest import RunSpec
from twin.ledger.rows import PastFlowRows
from twin.model.timetable import LOOKAHEAD_DAYS
from twin.runs.history_scenario import scenario_for_history
from twin.runs.input_files import Sources, midnight_before
from twin.runs.overlay import Overlay
from twin.runs.run_spec import Resolved

_BLIND_SPOTS = {
    "window": "holds cash for the mean forecast only, and none against a large redemption or a "
    "run that has not begun: --policy guarded does",
    "guarded": "holds cash against everyday noise and its design run, and none against a failed "
    "bank or a redemption far larger than those seen",
    "max-yield": "holds no cash against any redemption",
    "keep-mix": "keeps the mix that it is given, and does not look at the flows",
    "ladder": "aims to be ready for a large run, a rise in rates and the failure of one "
    "counterparty, but not of two. It does no harm for those aims, and may fall short of them",
}


def advice_scenario(
    sources: Sources,
    source: ScenarioSource | None,
    overlay: Overlay,
    supply: float,
    period: tuple[datetime | None, datetime],
) -> tuple[Resolved, tuple[str, ...]]:
    """Build the scenario in which a review is held, and name its holdings that are in doubt.

    It is that of a backtest up to the review; with holdings, of the review's day alone. With
    holdings or with no `source`, the limits and penalties are those of `supply`.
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
    resolved = scenario_for_history(sources, source, overlay, fixed, (at, at))
    _require_amounts_frozen(resolved.scenario, at)
    if not (overlay.holdings and any(map(is_withheld, overlay.holdings.rows))):
        return resolved, ()
    sure, doubtful = parted_by_doubt(overlay.holdings, resolved.scenario)
    overlay = replace(overlay, settings={"holdings": [*sure, *doubtful], **overlay.settings})
    resolved = scenario_for_history(sources, source, overlay, fixed, (at, at))
    return resolved, tuple(labels(resolved.scenario.holdings)[len(sure) :])


def _require_amounts_frozen(scenario: Scenario, at: datetime) -> None:
    freezes = in_force(scenario.freezes, scenario.origin, microseconds_between(scenario.origin, at))
    if not scenario.holdings and any(freeze.amount is None for freeze in freezes):
        raise InputError(
            "the scenario freezes a share of the cash, and today's balances cannot tell how much "
            "that is: give the freeze an amount in place of its share"
        )


def review_now(
    scenario: Scenario,
    history: PastFlowRows,
    policy: Policy,
    position: Balances,
    at: datetime,
    number: int,
) -> tuple[Present, list[Entry]]:
    """Ask the policy for an order at `at`, and cut it to the limits.

    Returns the desk as it saw it, and the events of its books and its review, numbered `number`.
    """
    if any(due < at for _, due in position.unsettled):
        raise InputError("an --unsettled order is due before --at: count it in --cash instead")
    if any((due - at).days >= LOOKAHEAD_DAYS for _, due in position.unsettled):
        raise InputError(f"an --unsettled order must be due within {LOOKAHEAD_DAYS} days of --at")
    if not abs(position.fee) <= scenario.fees.max:
        raise InputError(
            f"--fee must be within ±{scenario.fees.max:g}, which is fees.max, not {position.fee}"
        )
    now = present(scenario, position, history, at)
    decision, seq = ask(policy, now.observation), len(now.entries) + 1
    order = within_limits(number, decision, now.observation, scenario)
    return now, [
        *now.entries,
        Entry(seq, now.now_us, None, ReviewHeld(number, now.cutoff_us, now.figures)),
        Entry(seq + 1, now.now_us, seq, as_answered(number, decision)),
        Entry(seq + 2, now.now_us, seq + 1, order),
    ]


def with_remarks(
    spec: RunSpec, sources: Sources, overlay: Overlay, decision: DecisionRecord, at: datetime
) -> RunSpec:
    """Add the history's files to the spec's inputs, and the desk's remarks to its notes."""
    warnings = (
        *sources.warnings(),
        *_second_approval(spec.scenario, decision),
    )
    notes = *map(as_warning, warnings), *sources.remarks(), *spec.notes, *_dated_ahead(overlay, at)
    inputs, is_spread = (*sources.inputs(), *spec.inputs), sources.flows.resolution != "events"
    return spec.model_copy(update={"notes": notes, "inputs": inputs, "has_spread_flows": is_spread})


def _second_approval(scenario: Scenario, decision: DecisionRecord) -> Iterator[str]:
    desk = scenario.desk
    bought = added(trade.usd for trade in decision.trades if trade.usd > 0)
    wired = added(wire.usd for wire in decision.wires if wire.usd > 0)
    gross = max(bought, bought - decision.executed_usd, decision.executed_usd, wired)
    if desk.approval_above is not None and gross > desk.approval_above:
        minutes = (decision.cutoff_at - decision.reviewed_at) * 60 - desk.review_minutes
        yield (
            f"The order needs a second approval, which takes {desk.approval_minutes:g} minutes; "
            f"{minutes:,.0f} are left before the cut-off."
        )


def _dated_ahead(overlay: Overlay, at: datetime) -> Iterator[str]:
    if (file := overlay.holdings) and file.as_of > in_new_york(at).date():
        yield (
            f"{file.name} is as of {file.as_of}, a day that has not begun in New York at this "
            "review. It is taken as it is."
        )


def policy_remark(policy: LoadedPolicy) -> str:
    """Whose advice this is, and what it does not prepare for."""
    blind_spot = _BLIND_SPOTS.get(policy.record.name) if policy.record.built_in else None
    caveat = f", which {blind_spot}" if blind_spot else ""
    return f"This is the advice of {policy.label}{caveat}."
