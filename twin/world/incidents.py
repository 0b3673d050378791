"""What goes wrong outside the issuer: a rail closes, a bank fails, or the bill market moves.

Each incident of a scenario is a process that waits for its moment and puts it on the record.
"""

from collections.abc import Iterator

from twin.base.units import DAY_US
from twin.config.incidents import Freeze, Strain
from twin.config.scenario import Scenario
from twin.ledger import events
from twin.ledger.freezes import post_freeze, release_of
from twin.ledger.ledger import Ledger
from twin.model.timetable import Closure, timetable_of
from twin.model.yield_path import yield_path_of
from twin.world.clock import Clock, Process, Turn
from twin.world.interest import Interest


class Incidents:
    """Plays out a scenario's outages, freezes, strains and moves in yields."""

    def __init__(
        self, scenario: Scenario, clock: Clock, ledger: Ledger, interest: Interest
    ) -> None:
        self._scenario, self._clock, self._ledger = scenario, clock, ledger
        self._interest = interest

    def processes(self) -> Iterator[Process]:
        scenario = self._scenario
        yield from map(self._close_rail, timetable_of(scenario).closures)
        yield from map(self._freeze, scenario.freezes)
        yield from map(self._strain, scenario.strains)
        if scenario.holdings:
            yield self._move_yields()

    def _close_rail(self, closure: Closure) -> Process:
        """Record an outage's start and end. It is the timetable that keeps the rail shut."""
        clock, ledger = self._clock, self._ledger
        if closure.until_us > 0:
            yield clock.until(closure.since_us, Turn.INCIDENT)
            began = ledger.append(clock.now_us, events.OutageBegan(closure.rail, closure.until_us))
            yield clock.until(closure.until_us, Turn.RECOVERY)
            ledger.append(clock.now_us, events.OutageEnded(closure.rail), began)

    def _strain(self, strain: Strain) -> Process:
        clock, ledger = self._clock, self._ledger
        since_us, until_us = strain.span_us(self._scenario.origin)
        factors = strain.cost_factor, strain.limit_factor
        if until_us > 0:
            yield clock.until(since_us, Turn.INCIDENT)
            began = ledger.append(clock.now_us, events.StrainBegan(*factors))
            yield clock.until(until_us, Turn.RECOVERY)
            ledger.append(clock.now_us, events.StrainEnded(*factors), began)

    def _move_yields(self) -> Process:
        for time_us, curve in yield_path_of(self._scenario).moves:
            yield self._clock.until(time_us, Turn.INCIDENT)
            self._interest.post(time_us)
            lots, position = self._ledger.portfolio.lots, self._ledger.position
            unrealised = position.unrealised_cents(lots, curve, time_us // DAY_US)
            self._ledger.append(time_us, events.YieldsMoved(curve.points, unrealised))

    def _freeze(self, freeze: Freeze) -> Process:
        clock, ledger = self._clock, self._ledger
        since_us, until_us = freeze.span_us(self._scenario.origin)
        if until_us <= 0:
            return
        yield clock.until(since_us, Turn.INCIDENT)
        self._post_interest()
        frozen = post_freeze(ledger, self._scenario, freeze, clock.now_us)
        yield clock.until(until_us, Turn.RECOVERY)
        self._post_interest()
        for seq, it in frozen:
            ledger.append(clock.now_us, release_of(ledger, freeze, it), seq)

    def _post_interest(self) -> None:
        """Post a real reserve's interest, since a freeze changes what earns it and at what rate."""
        if self._scenario.holdings:
            self._interest.post(self._clock.now_us)
