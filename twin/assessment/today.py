"""Where the reserve stands before anything happens: its mix, its rules, and how soon it is cash."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from twin.assessment.results import (
    Category,
    Counterparty,
    Lender,
    Location,
    OwnLimit,
    Reach,
    RuleToday,
    TodaysPosition,
)
from twin.assessment.trials import onsets_of
from twin.base.units import DAY_US, HOUR_US, to_cents
from twin.config.kinds import KINDS, Kind
from twin.config.limits import Bound
from twin.config.rules import LIQUID_WITHIN, Rule
from twin.config.scenario import Scenario
from twin.ledger.ledger import Ledger
from twin.ledger.loans import lendable
from twin.ledger.manifest import RunSpec
from twin.ledger.opening import opening_of
from twin.ledger.rules import Measured, Standing, average_days, inspected
from twin.ledger.store import MemoryStore
from twin.ledger.trades import apportion
from twin.ledger.valuation import Held
from twin.model.timetable import timetable_of
from twin.reading.holdings.records import HoldingRow, Holdings

REACH_DAYS = 30


def opened(scenario: Scenario) -> Ledger:
    """A ledger in memory that holds only the scenario's opening balances."""
    ledger = Ledger(scenario, MemoryStore())
    ledger.append(0, opening_of(scenario))
    return ledger


def findings_of(spec: RunSpec, file: Holdings | None) -> dict[str, Any]:
    """The fields of an assessment that take no trial, for the calm reserve of this `spec`."""
    scenario, ledger = spec.scenario, opened(spec.scenario)
    position = position_of(scenario, ledger, spec.knows_supply, file)
    return {
        "doubts": list(spec.doubts),
        "as_of": scenario.start,
        "preset": scenario.rules.preset,
        "payout_deadline_days": scenario.payout_days,
        "failure_days": scenario.failures.days,
        "onsets": [scenario.eastern(onset_us) for onset_us in onsets_of(scenario)],
        "position": position,
        "rules": rules_today(scenario, ledger, position.backing),
        "own_limits": list(own_limits_today(scenario, ledger, spec.knows_supply)),
    }


def held_today(scenario: Scenario, ledger: Ledger) -> tuple[Held, ...]:
    return ledger.position.holdings(0, timetable_of(scenario).next_open(0, 0))


def mean_rate(held: Sequence[Held]) -> float | None:
    """The holdings' mean yield, weighted by value; None if they are worth nothing."""
    total = math.fsum(it.usd for it in held)
    return math.fsum(it.usd * it.rate for it in held) / total if total else None


def measured(scenario: Scenario, ledger: Ledger) -> Measured:
    return Measured(ledger, timetable_of(scenario), 0)


def position_of(
    scenario: Scenario, ledger: Ledger, knows_supply: bool, file: Holdings | None
) -> TodaysPosition:
    held, total = held_today(scenario, ledger), ledger.position.total_cents
    cents = dict.fromkeys(KINDS, 0)
    for holding in opening_of(scenario).holdings:
        cents[holding.kind] += holding.amount_cents
    supply = scenario.reserve.supply if knows_supply else None
    return TodaysPosition(
        total_usd=total / 100,
        supply_usd=supply,
        backing=supply and total / 100 / supply,
        shares={kind: part / total for kind, part in cents.items() if part or kind != "loan"},
        maturity_days=average_days(held),
        categories=[
            _category(kind, part, held, scenario, file) for kind, part in cents.items() if part
        ],
        counterparties=_counterparties(held),
        reach=list(_reach(scenario, ledger)),
        capital_usd=scenario.reserve.capital,
        liquidity=liquidity_of(scenario, ledger),
        lenders=list(lenders_of(scenario, ledger)),
        raised_today=_raised_today(scenario, ledger),
    )


def liquidity_of(scenario: Scenario, ledger: Ledger, without: str = "") -> dict[Rule, float]:
    """The liquid shares that the grade asks for, with the facilities of all lenders but one."""
    credits = [it for it in ledger.position.credits(0) if it.lender != without]
    reserve = measured(scenario, ledger)
    return {rule: reserve.liquid_share(days, credits) for rule, days in LIQUID_WITHIN.items()}


def lenders_of(scenario: Scenario, ledger: Ledger) -> Iterator[Lender]:
    position = ledger.position
    for name in scenario.lenders:
        offers = position.lendable([it for it in position.credits(0) if it.lender == name], 0)
        usd = sum(cents for _, cents in offers) / 100
        yield Lender(name=name, usd=usd, liquidity_without=liquidity_of(scenario, ledger, name))


def _raised_today(scenario: Scenario, ledger: Ledger) -> dict[Any, float]:
    """What each source could give by the close of the first day that has a cut-off."""
    position, timetable = ledger.position, timetable_of(scenario)
    close_us = timetable.next_close(timetable.next_open(0, 0))
    cents = Counter[str]()
    for held in (it for it in held_today(scenario, ledger) if it.cash_at * HOUR_US <= close_us):
        cents[held.kind] += to_cents(held.free_usd)
    cents["deposit"] += position.called_cents(0, close_us)
    cents["bills"] += (sold := position.saleable_cents(0, close_us))
    free_cents = math.fsum(it.face_cents * it.price for it in position.free_lots(0, close_us))
    offers = lendable(position.credits(0), (free_cents - sold) / 100)
    cents["loan"] = to_cents(scenario.payouts.credit_line) + sum(lent for _, lent in offers)
    return {kind: cents[kind] / 100 for kind in KINDS if cents[kind]}


def own_limits_today(scenario: Scenario, ledger: Ledger, knows_supply: bool) -> Iterator[OwnLimit]:
    statuses = measured(scenario, ledger).statuses(scenario.limits)
    for limit, (value, status) in zip(scenario.limits, statuses, strict=True):
        if limit.measure == "backing" and not knows_supply:
            yield OwnLimit(**limit.model_dump(), value=None, status=None)
        else:
            yield OwnLimit(**limit.model_dump(), value=value, status=status)


def rules_today(scenario: Scenario, ledger: Ledger, backing: float | None) -> list[RuleToday]:
    """Test each rule on today's holdings. Backing is always tested, since a stress fails on it."""
    rules = scenario.rules_in_force
    backed = Standing(Bound("backing", rules.min_backing or 1.0), backing)
    needed_cents = round(to_cents(scenario.reserve.supply) * backed.bound.level)
    is_backed = None if backing is None else ledger.position.total_cents >= needed_cents
    others = measured(scenario, ledger).against(inspected(rules))

    def source(standing: Standing) -> str:
        unstated = "Always tested" if standing is backed and not rules.min_backing else None
        return rules.source_of(standing.bound.rule) or unstated or "Your own limit"

    return [
        RuleToday(
            rule=it.bound.rule,
            value=it.value,
            limit=it.bound.level,
            ok=is_backed if it is backed else it.ok,
            headroom=it.headroom,
            source=source(it),
            is_of_supply=rules.row(it.bound.rule).unit == "share of supply",
        )
        for it in (backed, *others)
    ]


def _category(
    kind: Kind, cents: int, held: Sequence[Held], scenario: Scenario, file: Holdings | None
) -> Category:
    own = [it for it in held if it.kind == kind]
    terms = (it for it in scenario.holdings if it.kind == kind and it.has_counterparty)
    return Category(
        kind=kind,
        usd=cents / 100,
        tenor_days=average_days(own) if own else None,
        rate=mean_rate(own),
        is_rate_assumed=any(it.spread_bp is None for it in terms),
        locations=list(_locations(kind, cents, file)) if file else [],
    )


def _locations(kind: Kind, cents: int, file: Holdings) -> Iterator[Location]:
    """Split a category among the places that its rows give, if they give any."""
    places: dict[str, list[HoldingRow]] = {}
    for row in (row for row in file.rows if row.kind == kind and row.cents > 0):
        places.setdefault(row.location or "", []).append(row)
    if kind == "unsettled" or not any(places):
        return
    sizes = {name: sum(row.cents for row in places[name]) for name in sorted(places)}
    for (name, size), part in zip(sizes.items(), apportion(cents, [*sizes.values()]), strict=True):
        days = KINDS[kind].notice_days
        left = (it.cents * ((it.maturity or file.as_of) - file.as_of).days for it in places[name])
        tenor = sum(left) / size if days is None else days
        yield Location(name=name or None, usd=part / 100, tenor_days=tenor)


def _counterparties(held: Sequence[Held]) -> list[Counterparty]:
    groups: dict[tuple[str | None, bool], list[Held]] = {}
    for it in (it for it in held if it.kind != "bills" and it.usd):
        groups.setdefault((it.group, it.is_capped), []).append(it)
    found = (
        Counterparty.model_validate(
            {
                "name": name,
                "kinds": list(dict.fromkeys(it.kind for it in group)),
                "usd": math.fsum(it.usd for it in group),
                "is_capped": is_capped,
            }
        )
        for (name, is_capped), group in groups.items()
    )
    return sorted(found, key=lambda it: -it.usd)


def _reach(scenario: Scenario, ledger: Ledger) -> Iterator[Reach]:
    """The share of the supply that could be paid by each hour after the first onset.

    Only the hours at which it changes are given. Sales take the longest bills.
    """
    position, now_us = ledger.position, onsets_of(scenario)[0]
    supply, before = scenario.reserve.supply, None
    for by_us in range(now_us, now_us + REACH_DAYS * DAY_US + 1, HOUR_US):
        usd = (position.cash_cents + position.within_reach_cents(now_us, by_us)) / 100
        sold = position.saleable_cents(now_us, by_us) / 100
        shares = round(usd / supply, 6), round((usd + sold) / supply, 6)
        if shares != before:
            days = round((by_us - now_us) / DAY_US, 4)
            yield Reach(days=days, without_sales=shares[0], with_sales=shares[1])
        before = shares
