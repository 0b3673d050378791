"""Compliance: it holds the reserve against the rules, and records each breach and each notice due.

Backing, and a share in cash that must always hold, are watched by the ledger at every flow, and
reported at the next inspection. The other rules, and the issuer's own red limits, are tested at the
inspections themselves: each cut-off, and each business day's close.
"""

import math

from twin.base.units import NEVER_US
from twin.config.limits import Bound, bounds_of
from twin.config.rules import RULES, Rule
from twin.config.scenario import Scenario
from twin.ledger.events import BreachBegan, BreachEnded, MintsWhileShort
from twin.ledger.ledger import Ledger
from twin.ledger.rules import Measured, inspected
from twin.ledger.running_totals import WATCHED_RULES
from twin.model.timetable import timetable_of
from twin.world.clock import Clock, Process, Turn

_Breached = tuple[Rule, int | None]
"""A rule, and if it is one of the issuer's own limits, that limit's number."""


class Compliance:
    """Tests the reserve against its rules, and records when each breach begins and ends.

    A rule that is broken and mended several times between two inspections makes one breach.
    """

    def __init__(self, scenario: Scenario, clock: Clock, ledger: Ledger) -> None:
        self._clock, self._ledger, self._timetable = clock, ledger, timetable_of(scenario)
        self._watches = ledger.head["watches"][0]
        self._short_mints = memoryview(ledger.head["short_mints"])
        self._began: dict[_Breached, int] = {}
        self._broken: dict[_Breached, tuple[int, float]] = {}  # since when, and the worst value
        rules = scenario.rules_in_force
        bounds = inspected(rules)
        if rules.shares_tested != "at-close":
            bounds = [it for it in bounds if it.rule != "cash_share"]
        bounds += bounds_of(scenario.limits, "red")
        if not scenario.holdings:
            bounds = [it for it in bounds if not RULES[it.rule].needs_holdings]
        self._at_close = self._at_cutoff = bounds
        if rules.shares_tested == "at-close" and scenario.settlement.calendar == "fedwire":
            self._at_cutoff = [it for it in bounds if RULES[it.rule].unit != "share"]
        self._inspects_closes = bool(self._at_close or scenario.holdings)
        self.has_work = bool(ledger.head["has_rules"].item() or self._at_close or ledger.requests)

    def inspect_cutoffs(self) -> Process:
        for window in self._timetable.windows:
            yield self._clock.until(window.cutoff_us, Turn.COMPLIANCE)
            self._inspect(self._at_cutoff)

    def inspect_closes(self) -> Process:
        for close in self._timetable.day_closes if self._inspects_closes else ():
            yield self._clock.until(close.time_us, Turn.CLOSING_TESTS)
            self._inspect(self._at_close if close.is_business_day else [])

    def close_books(self) -> None:
        """End the breaches that the end of the run finds open."""
        self._inspect([], is_last=True)
        for (rule, limit), (since_us, worst) in self._broken.items():
            self._end(BreachEnded(rule, since_us, None, worst, limit))

    def _inspect(self, bounds: list[Bound], is_last: bool = False) -> None:
        self._read_watches(is_last)
        if bounds:
            self._test(bounds)
        if requests := self._ledger.requests:
            self._ledger.spill()
            while requests.due:
                self._ledger.append(self._clock.now_us, requests.due.pop(0))
        if count := self._short_mints[0]:
            head = self._ledger.head[0]
            tally = count, head["short_mint_cents"].item(), bool(head["refuses_mints"])
            self._ledger.append(self._clock.now_us, MintsWhileShort(*tally))
            head["short_mints"] = head["short_mint_cents"] = 0

    def _read_watches(self, is_last: bool) -> None:
        for index, watch in enumerate(self._watches.tolist()):
            rule, (is_broken, since_us, until_us, least, worst) = WATCHED_RULES[index], watch
            if since_us == NEVER_US:
                continue
            self._begin(BreachBegan(rule, since_us))
            if is_last or not is_broken:
                self._end(BreachEnded(rule, since_us, None if is_broken else until_us, worst))
                self._watches[index] = False, NEVER_US, 0, least, math.inf

    def _test(self, bounds: list[Bound]) -> None:
        """Test each bound now, and begin or end its breach.

        One that cannot be measured counts as not broken.
        """
        now_us = self._clock.now_us
        for standing in Measured(self._ledger, self._timetable, now_us).against(bounds):
            breached = rule, limit = standing.bound.rule, standing.bound.limit
            if standing.ok is False:
                value = standing.value or 0.0
                since_us, worst = self._broken.get(breached, (now_us, value))
                self._broken[breached] = since_us, RULES[rule].worse(worst, value)
                self._begin(BreachBegan(rule, since_us, limit))
            elif breached in self._broken:
                since_us, worst = self._broken.pop(breached)
                self._end(BreachEnded(rule, since_us, now_us, worst, limit))

    def _begin(self, breach: BreachBegan) -> None:
        if (breach.rule, breach.limit) not in self._began:
            self._began[breach.rule, breach.limit] = self._ledger.append(self._clock.now_us, breach)

    def _end(self, breach: BreachEnded) -> None:
        self._ledger.append(
            self._clock.now_us, breach, self._began.pop((breach.rule, breach.limit))
        )
