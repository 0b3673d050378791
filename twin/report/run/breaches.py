"""The rules of a run and how each fared, every breach, and the notices that fell due."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from twin.base.units import HOUR_US
from twin.base.wording import clock_time, money
from twin.config.reserve import Holding
from twin.config.rules import RULES, Rule
from twin.config.scenario import Scenario
from twin.ledger.events import BreachBegan, BreachEnded, NoticeDue
from twin.ledger.storage.run_reader import DamagedRunError, StoredRun

KEPT, CANNOT_TELL = "kept", "cannot tell, as not every counterparty is named"
_STILL_BROKEN = "the end of the record"


class Ruling(NamedTuple):
    """A rule in force, and how it fared."""

    rule: str
    limit: str
    breaches: int
    result: str


class Breach(NamedTuple):
    """One breach of a rule, in words: when it began and ended, and its worst value."""

    rule: str
    since: str
    until: str = _STILL_BROKEN
    worst: str = ""


class Notice(NamedTuple):
    """A notice of heavy redemptions that fell due, in words."""

    since: str
    words: str


def times(count: int) -> str:
    """Put a count in words: once, twice or 3 times."""
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def limit_words(rule: Rule, limit: float) -> str:
    """A rule's limit with its unit: 5%, or 93 days."""
    unit = RULES[rule].unit
    if unit in ("days", "business days"):
        return f"{limit:g} {unit.removesuffix('s') if limit == 1 else unit}"
    return f"{100 * limit:g}%"


def rulings_of(run: StoredRun) -> list[Ruling]:
    """Return how each rule in force fared. One that could not be tested is never "kept"."""
    scenario = run.manifest.scenario
    counts = Counter(e.event.rule for e in run.entries if isinstance(e.event, BreachBegan))
    unbroken: dict[Rule, str] = {}
    if not scenario.holdings:
        needs_holdings = (rule for rule, row in RULES.items() if row.needs_holdings)
        unbroken = dict.fromkeys(needs_holdings, "not tested, as there are no holdings")
    elif any(map(_is_unnamed, scenario.holdings)):
        unbroken["counterparty"] = CANNOT_TELL
    if not run.manifest.knows_supply:
        unbroken["backing"] = "cannot tell, as no supply was given"
    if not scenario.queues_payouts:
        unbroken["payout_deadline"] = "not tested, as no payout queues on this calendar"
    return [
        Ruling(
            RULES[rule].title,
            limit,
            counts[rule],
            f"broken {times(counts[rule])}" if counts[rule] else unbroken.get(rule, KEPT),
        )
        for rule, limit in _limits(scenario)
    ]


def breaches_of(run: StoredRun) -> list[Breach]:
    """List the run's breaches, in the order in which they were found."""
    breaches: dict[int | None, Breach] = {}
    for seq, _, cause, event in run.entries:
        if isinstance(event, BreachBegan):
            breaches[seq] = Breach(RULES[event.rule].title, _when(run, seq, event.since_us))
        elif isinstance(event, BreachEnded):
            words = run.manifest.scenario.rules_in_force.row(event.rule)
            span = _when(run, seq, event.since_us), _when(run, seq, event.until_us)
            breaches[cause] = Breach(words.title, *span, words.reads.format(event.worst))
    return list(breaches.values())


def notices_of(run: StoredRun) -> list[Notice]:
    """List the notices of heavy redemptions that fell due in the run."""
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
    for rule, limit in rules.limits().items():
        words = rules.row(rule).asks.format(limit_words(rule, limit))
        if rule == "backing":
            words += f", to within {rules.backing_tolerance_bp:g} bp"
        elif RULES[rule].unit == "share" and rules.shares_tested == "at-close":
            words += ", at each day's close"
        yield rule, words


def _when(run: StoredRun, seq: int, time_us: int | None) -> str:
    if time_us is None:
        return _STILL_BROKEN
    try:
        return clock_time(run.manifest.scenario.origin, time_us / HOUR_US)
    except OverflowError:
        raise DamagedRunError.at_event(seq, "its times are out of range") from None
