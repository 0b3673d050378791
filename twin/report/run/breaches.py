"""The rules of a run and how each fared, every breach, and the notices that fell due."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from twin.base.remarks import is_supply_assumed
from twin.base.units import HOUR_US
from twin.base.wording import clock_time, counted, money
from twin.config.reserve import Holding
from twin.config.scenario import Scenario
from twin.ledger.events import BreachBegan, BreachEnded, NoticeDue, Rule
from twin.ledger.rules import SHARES, limits_of
from twin.ledger.storage.run_reader import DamagedRunError, StoredRun

KEPT, CANNOT_TELL = "kept", "cannot tell, as not every counterparty is named"
_STILL_BROKEN = "the end of the record"


class _Words(NamedTuple):
    name: str
    limit: str
    worst: str


_LIQUID = "at least {} of the reserves in cash within %s, with no sale of bills"
RULES: dict[Rule, _Words] = {
    "backing": _Words(
        "Backing", "reserves of at least {} of supply", "reserves of {:.3%} of supply"
    ),
    "cash_share": _Words(
        "Share in cash", "at least {} of the reserves in cash", "{:.2%} of the reserves in cash"
    ),
    "counterparty": _Words(
        "Counterparty cap", "at most {} of the reserves with one counterparty", "{:.2%} with one"
    ),
    "liquidity_1_day": _Words("One-day liquidity", _LIQUID % "a business day", "{:.2%} in reach"),
    "liquidity_5_days": _Words(
        "Five-day liquidity", _LIQUID % "five business days", "{:.2%} in reach"
    ),
    "maturity": _Words("Longest maturity", "no bill with more than {} days left", "{:.0f} days"),
    "average_maturity": _Words(
        "Average maturity", "an average maturity of at most {} days", "{:.1f} days"
    ),
    "payout_deadline": _Words("Payout deadline", "payouts within {}", "a wait of {:.1f} hours"),
}


class Ruling(NamedTuple):
    """A rule in force, and how it fared."""

    rule: str
    limit: str
    breaches: int
    result: str


class Breach(NamedTuple):
    rule: str
    since: str
    until: str = _STILL_BROKEN
    worst: str = ""


class Notice(NamedTuple):
    since: str
    words: str


def times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def rulings_of(run: StoredRun) -> list[Ruling]:
    """A rule that could not be tested is never said to have been kept."""
    scenario = run.manifest.scenario
    counts = Counter(e.event.rule for e in run.entries if isinstance(e.event, BreachBegan))
    unbroken: dict[Rule, str] = {}
    if not scenario.holdings:
        needs_holdings: tuple[Rule, ...] = "counterparty", "maturity", "average_maturity"
        unbroken = dict.fromkeys(needs_holdings, "not tested, as there are no holdings")
    elif any(map(_is_unnamed, scenario.holdings)):
        unbroken["counterparty"] = CANNOT_TELL
    if is_supply_assumed(run.manifest.notes):
        unbroken["backing"] = "cannot tell, as no supply was given"
    if not scenario.queues_payouts:
        unbroken["payout_deadline"] = "not tested, as no payout queues on this calendar"
    return [
        Ruling(
            RULES[rule].name,
            limit,
            counts[rule],
            f"broken {times(counts[rule])}" if counts[rule] else unbroken.get(rule, KEPT),
        )
        for rule, limit in _limits(scenario)
    ]


def breaches_of(run: StoredRun) -> list[Breach]:
    """In the order in which they were found."""
    breaches: dict[int | None, Breach] = {}
    for seq, _, cause, event in run.entries:
        if isinstance(event, BreachBegan):
            breaches[seq] = Breach(RULES[event.rule].name, _when(run, seq, event.since_us))
        elif isinstance(event, BreachEnded):
            words = RULES[event.rule]
            span = _when(run, seq, event.since_us), _when(run, seq, event.until_us)
            breaches[cause] = Breach(words.name, *span, words.worst.format(event.worst))
    return list(breaches.values())


def notices_of(run: StoredRun) -> list[Notice]:
    return [
        Notice(
            _when(run, seq, event.since_us),
            f"{money(event.requested_cents / 100)} asked for in 24 hours, from a supply of "
            + money(event.supply_cents / 100),
        )
        for seq, _, _, event in run.entries
        if isinstance(event, NoticeDue)
    ]


def _is_unnamed(holding: Holding) -> bool:
    is_exempt = holding.cleared or holding.in_custody
    return holding.has_counterparty and not (holding.name or is_exempt)


def _limits(scenario: Scenario) -> Iterator[tuple[Rule, str]]:
    rules = scenario.rules_in_force
    if rules.min_backing:
        limit = RULES["backing"].limit.format(f"{100 * rules.min_backing:g}%")
        yield "backing", f"{limit}, to within {rules.backing_tolerance_bp:g} bp"
    at_close = ", at each day's close" if rules.shares_tested == "at-close" else ""
    for rule, value in limits_of(rules).items():
        if rule in SHARES:
            yield rule, RULES[rule].limit.format(f"{100 * value:g}%") + at_close
        else:
            yield rule, RULES[rule].limit.format(f"{value:g}")
    if days := rules.payout_deadline_days:
        yield (
            "payout_deadline",
            RULES["payout_deadline"].limit.format(counted(days, "business day")),
        )


def _when(run: StoredRun, seq: int, time_us: int | None) -> str:
    if time_us is None:
        return _STILL_BROKEN
    try:
        return clock_time(run.manifest.scenario.origin, time_us / HOUR_US)
    except OverflowError:
        raise DamagedRunError.at_event(seq, "its times are out of range") from None
