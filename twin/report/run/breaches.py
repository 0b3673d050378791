"""The rules of a run and how each fared, every breach, and the notices that fell due."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from twin.base.units import HOUR_US
from twin.base.wording import clock_time, money
from twin.config.levels import bound_words, level_words, value_words
from twin.config.limits import Bound, bounds_of, bounds_of_law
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


def times(count: int) -> str:
    """Put a count in words: once, twice or 3 times."""
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def rulings_of(run: StoredRun) -> list[Ruling]:
    """Return how each rule in force fared. One that could not be tested is never "kept"."""
    scenario = run.manifest.scenario
    began = (entry.event for entry in run.entries if isinstance(entry.event, BreachBegan))
    counts = Counter((event.rule, event.limit) for event in began)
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
    rulings = []
    for bound, words in _bounds(scenario):
        count, otherwise = counts[bound.rule, bound.limit], unbroken.get(bound.rule, KEPT)
        result = f"broken {times(count)}" if count else KEPT if bound.name else otherwise
        rulings.append(Ruling(_title(scenario, bound.rule, bound.limit), words, count, result))
    return rulings


def breaches_of(run: StoredRun) -> list[Breach]:
    """List the run's breaches, in the order in which they were found."""
    scenario, breaches = run.manifest.scenario, dict[int | None, Breach]()
    for seq, _, cause, event in run.entries:
        if not isinstance(event, BreachBegan | BreachEnded):
            continue
        if event.limit is not None and not 0 <= event.limit < len(scenario.limits):
            raise DamagedRunError.at_event(seq, "it names a limit that its scenario lacks")
        title, since = _title(scenario, event.rule, event.limit), _when(run, seq, event.since_us)
        if isinstance(event, BreachBegan):
            breaches[seq] = Breach(title, since)
        else:
            until = _when(run, seq, event.until_us)
            breaches[cause] = Breach(title, since, until, _worst(scenario, event))
    return list(breaches.values())


def notices_of(run: StoredRun) -> list[tuple[str, str]]:
    """When each notice of heavy redemptions fell due, and why."""
    return [
        (
            _when(run, seq, event.since_us),
            f"{money(event.requested_cents / 100)} asked for in 24 hours, from a supply of "
            + money(event.supply_cents / 100),
        )
        for seq, _, _, event in run.entries
        if isinstance(event, NoticeDue)
    ]


def _is_unnamed(holding: Holding) -> bool:
    return holding.has_counterparty and holding.is_capped and not holding.name


def _title(scenario: Scenario, rule: Rule, limit: int | None) -> str:
    return RULES[rule].title if limit is None else f"Own limit: {scenario.limits[limit].title}"


def _worst(scenario: Scenario, breach: BreachEnded) -> str:
    if breach.limit is None:
        return scenario.rules_in_force.row(breach.rule).reads.format(breach.worst)
    in_dollars = scenario.limits[breach.limit].is_in_dollars
    return value_words(breach.rule, breach.worst, is_in_dollars=in_dollars)


def _bounds(scenario: Scenario) -> Iterator[tuple[Bound, str]]:
    """Each rule of the law, and each red limit of the issuer's, with what it asks."""
    rules = scenario.rules_in_force
    for bound in (*bounds_of_law(rules), *bounds_of(scenario.limits, "red")):
        rule, level = bound.rule, bound.level
        if bound.limit is not None:
            words = bound_words(rule, level, is_in_dollars=bound.is_in_dollars)
        else:
            words = rules.row(rule).asks.format(level_words(rule, level))
        if rule == "backing" and bound.limit is None:
            words += f", to within {rules.backing_tolerance_bp:g} bp"
        elif RULES[rule].unit == "share" and rules.shares_tested == "at-close":
            words += ", at each day's close"
        yield bound, words


def _when(run: StoredRun, seq: int, time_us: int | None) -> str:
    if time_us is None:
        return _STILL_BROKEN
    try:
        return clock_time(run.manifest.scenario.origin, time_us / HOUR_US)
    except OverflowError:
        raise DamagedRunError.at_event(seq, "its times are out of range") from None
