"""What a run is asked to do, with a note on whatever in it is unlikely to be meant."""

import math
from collections.abc import Iterator

from twin.config.arguments import whole_number
from twin.config.scenario import Scenario
from twin.config.sections import Settlement
from twin.config.units import HOURS_PER_YEAR
from twin.config.wording import money
from twin.control.policy_loading import LoadedPolicy
from twin.ledger.manifest import RunSpec, package_versions
from twin.model.streams import MAX_SEED
from twin.model.timetable import timetable_of
from twin.planning.forecast import longest_horizon

_PLANNERS = ("window", "guarded")


def run_spec(scenario: Scenario, policy: LoadedPolicy, seed: int, path: int = 0) -> RunSpec:
    timetable_of(scenario)  # refuses a calendar that cannot work
    plans = policy.record.built_in and policy.record.name in _PLANNERS
    checks = _unused, _out_of_scale, _slow_desk, *([_never_buys] if plans else [])
    return RunSpec(
        scenario=scenario,
        policy=policy.record,
        seed=whole_number("seed", seed, 0, MAX_SEED),
        path=whole_number("path", path, 0, 2**32 - 1),
        versions=package_versions(),
        notes=tuple(note for check in checks for note in check(scenario)),
    )


def _slow_desk(scenario: Scenario) -> Iterator[str]:
    desk = scenario.desk
    remedy = f"raise desk.lead_minutes, which is {desk.lead_minutes:g}."
    if desk.review_minutes > desk.lead_minutes:
        yield f"Every order misses its cut-off, as the review takes too long: {remedy}"
    elif (
        desk.approval_above is not None
        and desk.review_minutes + desk.approval_minutes > desk.lead_minutes
    ):
        yield (
            f"Every order above {money(desk.approval_above)} misses its cut-off, and no policy "
            f"allows for that. Lower trading.max_order to that size, or {remedy}"
        )


def _out_of_scale(scenario: Scenario) -> Iterator[str]:
    flows = scenario.redemptions
    daily = 24 * flows.baseline / (1 - flows.branching) * flows.mean_size
    if scenario.filter.start == "nominal" and daily > scenario.reserve.supply:
        yield (
            f"A usual day's redemptions, {money(daily)}, exceed the starting supply. "
            "reserve.supply does not scale the flows: set their baseline and mean_size too."
        )


def _unused(scenario: Scenario) -> Iterator[str]:
    for name in ("regimes", "outages", "freezes"):
        for index, period in enumerate(getattr(scenario, name)):
            since_us, until_us = period.span_us(scenario.origin)
            if since_us >= scenario.end_us or until_us <= 0:
                yield (
                    f"{name}.{index} falls outside this run of {scenario.days:g} days from "
                    f"{scenario.start}, so that stress is not tested."
                )
    if scenario.rules_in_force.payout_deadline_days and not scenario.queues_payouts:
        yield "The payout deadline is not tested: on the continuous calendar no payout queues."
    if scenario.payouts.credit_line and not scenario.queues_payouts:
        yield "payouts.credit_line has no effect: on the continuous calendar no payout queues."
    settlement = scenario.settlement
    if settlement.calendar == "continuous" and settlement.cutoffs != Settlement().cutoffs:
        yield 'settlement.cutoffs has no effect unless settlement.calendar is "fedwire".'


def _never_buys(scenario: Scenario) -> Iterator[str]:
    reserve = scenario.reserve
    best = max([reserve.bill_rate, *(change.rate for change in reserve.rate_changes)])
    gain, spread = best - reserve.cash_rate, scenario.trading.half_spread * HOURS_PER_YEAR
    hours = longest_horizon(scenario) + 24 * scenario.planner.credit_days
    if gain * hours <= spread:
        days = math.ceil(2 * spread / gain / 24) if gain > 0 else math.inf
        remedy = f" --set planner.credit_days={days} lets it count on holding them longer."
        yield (
            f"This policy can never buy here: bills yield {gain:.2%} over cash, and a purchase "
            f"repays its spread within the plan only above {spread / hours:.2%}."
            + (remedy if days <= 365 else "")
        )
