"""What a run is asked to do, with a remark on whatever in it is unlikely to be meant.

A doubt is for what could make a result look safer than it is. A warning only explains a result.
"""

import math
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Any, NamedTuple, Self

from twin.base.doubts import Doubt, accepted_by_code, is_accepted
from twin.base.errors import InputError, whole_number
from twin.base.units import DAY_US, HOURS_PER_YEAR
from twin.base.wording import as_warning, money
from twin.config.incidents import LARGEST_BANK
from twin.config.rules import RULES
from twin.config.scenario import Scenario
from twin.config.sections import Settlement
from twin.control.issuer import issuer_of
from twin.control.loading.loader import LoadedPolicy
from twin.control.policy import HOLDINGS_REMEDY
from twin.ledger.manifest import InputFile, RunSpec, package_versions
from twin.ledger.opening import opening_of
from twin.model.streams import MAX_SEED
from twin.model.timetable import timetable_of
from twin.model.yield_path import yield_path_of
from twin.planning.window.forecast import longest_horizon

UNNAMED_COUNTERPARTIES = (
    "Not every holding names its counterparty, so the cap on one cannot be told."
)
PLANNERS = ("window", "guarded")
_OF_TWO_ASSETS = "reserve.cash_share", "reserve.cash_rate", "trading.half_spread", "trading.impact"


class Resolved(NamedTuple):
    """A scenario, with the remarks on how it was put together and the files that went into it."""

    scenario: Scenario
    notes: tuple[str, ...] = ()
    inputs: tuple[InputFile, ...] = ()
    knows_supply: bool = True
    """False where the supply was taken to be the holdings' total."""
    has_made_up_flows: bool = False
    doubts: tuple[Doubt, ...] = ()
    accepted: tuple[str, ...] = ()
    """What `--accept` was given. A doubt with one of these codes is settled."""
    has_history: bool = False
    """Whether the flows are recorded ones, and the dates theirs."""
    lists_doubts: bool = False
    """Whether the result has a list of doubts. If not, they are told among its warnings."""

    def doubting(self, doubts: Iterable[Doubt]) -> Self:
        """A copy that also has those of these doubts that were not accepted."""
        unsettled = (it for it in doubts if not is_accepted(it.code, self.accepted))
        return self._replace(doubts=(*self.doubts, *unsettled))

    def spec(self, policy: LoadedPolicy, seed: int, path: int = 0) -> RunSpec:
        """The spec for a run of this scenario, with its notes and input files."""
        spec = run_spec(self.scenario, policy, seed, path)
        own: dict[str, Any] = {"inputs": self.inputs, "knows_supply": self.knows_supply}
        doubts = self.doubting(scenario_doubts(self.scenario, self.has_history)).doubts
        own |= {"has_made_up_flows": self.has_made_up_flows, "doubts": doubts}
        told = [as_warning(f"{it.text} To settle it: {it.to_settle}") for it in doubts]
        notes = *([] if self.lists_doubts else told), *self.notes, *spec.notes
        return spec.model_copy(update=own | {"notes": notes})


def run_spec(scenario: Scenario, policy: LoadedPolicy, seed: int, path: int = 0) -> RunSpec:
    """Check that the policy can run on the scenario, and build the spec with its warnings."""
    timetable_of(scenario)  # refuses a calendar that cannot work
    if policy.kind.needs_holdings and not scenario.holdings:
        raise InputError(
            f"{policy.label} needs a reserve with holdings, and {scenario.name} has none: "
            + HOLDINGS_REMEDY
        )
    checks = [_poor_fit, _unused, _holdings, _slow_desk]
    if not scenario.holdings and policy.record.built_in and policy.record.name in PLANNERS:
        checks.append(_never_buys)
    return RunSpec(
        scenario=scenario,
        policy=policy.record,
        seed=whole_number("seed", seed, 0, MAX_SEED),
        path=whole_number("path", path, 0, 2**32 - 1),
        versions=package_versions(),
        notes=tuple(as_warning(note) for check in checks for note in check(scenario)),
    )


def scenario_doubts(scenario: Scenario, has_history: bool) -> Iterator[Doubt]:
    """What a scenario states and its run would not put to the test.

    On a history, the flows and the dates are the file's, so they raise no doubt.
    """
    checks = {"untested-limits": _untested_limits}
    if not has_history:
        checks |= {
            "untested-stress": _untested,
            "unfinished-stress": _cut_short,
            "unscaled-flows": _out_of_scale,
        }
    for code, check in checks.items():
        for text in check(scenario):
            yield accepted_by_code(code, text)


def _untested_limits(scenario: Scenario) -> Iterator[str]:
    if not scenario.holdings and any(RULES[it.measure].needs_holdings for it in scenario.limits):
        yield "With no holdings, your limits on counterparties and maturity are not tested."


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
    flows, supply, usual = scenario.flows("redemptions"), scenario.reserve.supply, Scenario()
    daily = 24 * flows.baseline / (1 - flows.branching) * flows.mean_size
    are_defaults = all(
        getattr(flows, name) == getattr(usual.redemptions, name)
        for name in ("baseline", "mean_size", "sizes_follow_supply")
    )
    is_unscaled = are_defaults and not 0.5 < supply / usual.reserve.supply < 2
    if scenario.filter.start == "nominal" and (daily > supply or is_unscaled):
        remedy = "set mints.mean_size and redemptions.mean_size too"
        if are_defaults:
            mint = usual.mints.mean_size * supply / usual.reserve.supply
            redemption = flows.mean_size * supply / usual.reserve.supply
            remedy = (
                f"to scale them, --set mints.mean_size={mint:.6g} "
                f"--set redemptions.mean_size={redemption:.6g}"
            )
        size = "exceed the starting supply" if daily > supply else f"are {daily / supply:.1%} of it"
        yield (
            f"The flows were not rescaled to a supply of {money(supply)}: a usual day's "
            f"redemptions, {money(daily)}, {size}. "
            f"reserve.supply does not scale the flows: {remedy}."
        )


def _untested(scenario: Scenario) -> Iterator[str]:
    for name in scenario.untested:
        yield (
            f"{name} falls outside this run of {scenario.days:g} days from {scenario.start}, so "
            "that stress is not tested."
        )


def _cut_short(scenario: Scenario) -> Iterator[str]:
    for name, incident in scenario.incidents():
        if not (left_out := incident.left_out_if_cut()):
            continue
        _, until_us = incident.span_us(scenario.origin)
        if incident.touches(scenario.origin, scenario.end_us) and until_us >= scenario.end_us:
            yield (
                f"The run ends before {name} does, so {left_out}: "
                f"make it last at least {until_us // DAY_US + 1} days."
            )


def _poor_fit(scenario: Scenario) -> Iterator[str]:
    yield from scenario.fit.doubts if scenario.fit else ()


def _holdings(scenario: Scenario) -> Iterator[str]:
    rules, reserve = scenario.rules_in_force, scenario.reserve
    if not scenario.holdings:
        if rules.max_counterparty_share is not None or rules.max_average_maturity_days is not None:
            yield "With no holdings, the rules on counterparties and maturity are not tested."
        return
    if (lacking := -opening_of(scenario).surplus_cents) > 0:
        yield (
            f"The reserve opens {money(lacking / 100)} below its supply of {money(reserve.supply)}."
        )
    unnamed = {it.kind for it in scenario.holdings if it.has_counterparty and not it.name}
    if unnamed and rules.max_counterparty_share is not None:
        yield UNNAMED_COUNTERPARTIES
    if "deposit" in unnamed and any(it.holding == LARGEST_BANK for it in scenario.freezes):
        yield "Deposits that name no bank are taken to be at one, which is the worst case."
    usual = Scenario()
    for dotted in _OF_TWO_ASSETS:
        if attrgetter(dotted)(scenario) != attrgetter(dotted)(usual):
            yield f"{dotted} has no effect on a reserve with holdings."


def _unused(scenario: Scenario) -> Iterator[str]:
    if scenario.rules_in_force.payout_deadline_days and not scenario.queues_payouts:
        yield "The payout deadline is not tested: on the continuous calendar no payout queues."
    if scenario.payouts.credit_line and not scenario.queues_payouts:
        yield "payouts.credit_line has no effect: on the continuous calendar no payout queues."
    settlement = scenario.settlement
    if settlement.calendar == "continuous" and settlement.cutoffs != Settlement().cutoffs:
        yield 'settlement.cutoffs has no effect unless settlement.calendar is "fedwire".'


def _never_buys(scenario: Scenario) -> Iterator[str]:
    issuer, yields = issuer_of(scenario), yield_path_of(scenario)
    times_us = 0, *(time_us for time_us, _ in yields.moves)
    gain = max(map(yields.bill_rate, times_us)) - issuer.cash_rate
    spread = issuer.half_spread * HOURS_PER_YEAR
    hours = longest_horizon(scenario) + 24 * scenario.planner.credit_days
    if gain * hours <= spread:
        days = math.ceil(2 * spread / gain / 24) if gain > 0 else math.inf
        remedy = f" --set planner.credit_days={days} lets it count on holding them longer."
        yield (
            f"This policy can never buy here: bills yield {gain:.2%} over cash, and a purchase "
            f"repays its spread within the plan only above {spread / hours:.2%}."
            + (remedy if days <= 365 else "")
        )
