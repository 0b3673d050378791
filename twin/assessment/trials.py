"""Playing one stress on the reserve from one onset, and judging how it went.

A trial is a short run that writes nothing. Every part of an assessment is made of them.
"""

import math
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import NamedTuple

from twin.assessment.catalogue import Stress
from twin.assessment.results import BrokenRule, Outcome
from twin.base.units import BASIS_POINT, DAY_US, HOUR_US, microseconds_between
from twin.config.incidents import Incident, Period, Regime
from twin.config.rules import RULES, Rule
from twin.config.scenario import Scenario
from twin.control.loading.packing import unpacked
from twin.control.policy import Policy, PolicyError
from twin.ledger.events import BreachEnded, Entry, NoticeDue
from twin.ledger.manifest import RunSpec
from twin.ledger.payout_queue import longest_wait_for_cash
from twin.ledger.store import MemoryStore
from twin.ledger.summary import Summary
from twin.model.fedwire import calendar_days
from twin.runtime.process_state import kept_tidy
from twin.world.simulation import Simulation, Watch

ONSETS = 5
_JUST_AFTER = timedelta(minutes=1)
_SEVERITY: dict[Outcome, int] = {"passes": 0, "breaches": 1, "fails": 2}


class StressTrial(NamedTuple):
    """The result of one stress from one onset. `is_short` if backing fell past its tolerance."""

    scenario: Scenario
    onset_us: int
    summary: Summary
    is_short: bool
    broken: list[BrokenRule]
    wait_for_cash_hours: float
    needs_notice: bool

    @property
    def late_usd(self) -> float:
        return self.summary.late_payouts_usd or 0.0

    @property
    def outcome(self) -> Outcome:
        if self.late_usd or self.is_short:
            return "fails"
        return "breaches" if self.broken else "passes"

    def badness(self) -> tuple[float, ...]:
        """A sort key under which worse trials are greater."""
        summary = self.summary
        lacking = 1 - (summary.min_backing or 1.0)
        waited = 0.0 if summary.paid_at_once is None else 1 - summary.paid_at_once
        failure = _SEVERITY[self.outcome], self.late_usd, lacking if self.is_short else 0.0
        broken_hours = math.fsum(it.hours for it in self.broken)
        return *failure, broken_hours, self.wait_for_cash_hours, waited, lacking


@dataclass(frozen=True)
class Rig:
    """The reserve with no incidents, and the policy that runs it, packed for a worker."""

    spec: RunSpec
    policy: bytes

    def play(self, stress: Stress, onset_us: int, watch: Watch | None = None) -> StressTrial:
        """Simulate the stress from this onset. `watch` is shown the position after each event."""
        scenario = staged(self.spec.scenario, stress, onset_us)
        return self.judged(scenario, onset_us, *self.run(scenario, watch=watch))

    def judged(
        self, scenario: Scenario, onset_us: int, summary: Summary, entries: list[Entry]
    ) -> StressTrial:
        """How a run of this scenario went, from its summary and its events."""
        least = 1 - scenario.rules_in_force.backing_tolerance_bp * BASIS_POINT
        is_short = self.spec.knows_supply and (summary.min_backing or 1.0) < least
        broken = broken_rules(entries, scenario.end_us)
        broken = [it for it in broken if self.spec.knows_supply or it.rule != "backing"]
        wait = longest_wait_for_cash(entries)
        needs_notice = any(type(entry.event) is NoticeDue for entry in entries)
        return StressTrial(scenario, onset_us, summary, is_short, broken, wait, needs_notice)

    def on(self, scenario: Scenario) -> "Rig":
        """The same policy on another reserve."""
        return replace(self, spec=self.spec.model_copy(update={"scenario": scenario}))

    def worst(self, stress: Stress, onsets_us: list[int]) -> StressTrial:
        """Simulate the stress from each onset, and return the worst trial."""
        return max((self.play(stress, onset_us) for onset_us in onsets_us), key=StressTrial.badness)

    def run(
        self, scenario: Scenario, path: int = 0, watch: Watch | None = None
    ) -> tuple[Summary, list[Entry]]:
        """Run a scenario in memory, and return its summary and its events."""
        spec = self.spec.model_copy(update={"scenario": scenario, "path": path})
        with kept_tidy(), unpacked(self.policy) as policy:
            try:
                return _simulate(spec, policy, watch)
            except PolicyError as error:
                raise PolicyError(f"in {scenario.name}, {error}", error.user_traceback) from None


def _simulate(spec: RunSpec, policy: Policy, watch: Watch | None) -> tuple[Summary, list[Entry]]:
    simulation = Simulation(spec, policy, MemoryStore(), for_figures=True)
    if watch:
        simulation.watch(watch)
    return simulation.run("fast"), simulation.ledger.entries


def onsets_of(scenario: Scenario, days: int | None = None) -> list[int]:
    """The times at which stresses begin: just after each of the first business days' last cut-off.

    That is when new cash is furthest away. With `days`, every business day within so many has one.
    """
    start, cutoffs = scenario.start, scenario.settlement.cutoffs
    calendar = calendar_days(
        start, start + timedelta(days=3 * ONSETS if days is None else days), cutoffs
    )
    lasts = [day.cutoffs[-1] for day in calendar if day.cutoffs][: ONSETS if days is None else None]
    return [microseconds_between(scenario.origin, last + _JUST_AFTER) for last in lasts]


def staged(calm: Scenario, stress: Stress, onset_us: int, quiet_from_us: int = 0) -> Scenario:
    """A scenario with the stress placed at this onset, lasting to its last payout's deadline.

    If the stress stops the usual flows, it does so from `quiet_from_us`.
    """
    lists: dict[str, tuple[Incident, ...]] = {}
    last_us = onset_us
    for incident in stress.incidents:
        since_us, until_us = (onset_us + us for us in incident.span_us(calm.origin))
        place = {"from_day": None, "from_time": calm.eastern(since_us)}
        if isinstance(incident, Period):
            place |= {"to_day": None, "to_time": calm.eastern(until_us)}
        name = incident.listed_in
        lists[name] = (*lists.get(name, ()), incident.model_copy(update=place))
        fade_days = incident.fade_days if isinstance(incident, Regime) else 0
        last_us = max(last_us, until_us + round(fade_days * DAY_US))
    days = _days_to_settle(calm, last_us)
    names = {"name": stress.name, "description": stress.description, "days": days}
    scenario = calm.model_copy(update=lists | names)
    return scenario if stress.has_usual_flows else without_usual_flows(scenario, quiet_from_us)


def without_usual_flows(scenario: Scenario, from_us: int = 0) -> Scenario:
    """Stop the scenario's ordinary mints and redemptions.

    It adds regimes and leaves the baselines, so that a policy still prepares for those flows.
    """
    pauses = tuple(
        Regime(side=side, from_day=from_us / DAY_US, to_day=scenario.days, baseline_factor=0)
        for side in ("mints", "redemptions")
    )
    return scenario.model_copy(update={"regimes": pauses})


def broken_rules(entries: list[Entry], end_us: int) -> list[BrokenRule]:
    breaches: dict[tuple[Rule, int | None], list[BreachEnded]] = {}
    for entry in entries:
        if isinstance(entry.event, BreachEnded):
            breaches.setdefault((entry.event.rule, entry.event.limit), []).append(entry.event)
    return [
        BrokenRule(
            rule=rule,
            worst=RULES[rule].worse(*(b.worst for b in each)),
            times=len(each),
            hours=math.fsum((b.until_us or end_us) - b.since_us for b in each) / HOUR_US,
            limit=limit,
        )
        for (rule, limit), each in breaches.items()
    ]


def _days_to_settle(scenario: Scenario, last_us: int) -> float:
    """The days to run so as to pass the payout deadline of a request at `last_us`."""
    first, allowed = scenario.eastern(last_us).date() + timedelta(days=1), scenario.payout_days
    days = calendar_days(first, first + timedelta(days=2 * allowed + 7), ())
    deadline = [day.date for day in days if day.funds_open][allowed - 1]
    return float((deadline - scenario.start).days + 1)
