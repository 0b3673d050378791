"""Runs as a committee states them: so much of the supply redeemed by such a day.

They are redemptions like any other, but come on a schedule, and cause no further ones.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from twin.base.units import DAY_US, HOUR_US
from twin.config.incidents import Outflow
from twin.config.scenario import Scenario
from twin.ledger.accounts import SUPPLY
from twin.ledger.events import Entry, OutflowEnded, OutflowPaced
from twin.ledger.ledger import Ledger
from twin.model.hawkes import AT_US
from twin.runtime.compiled import Integers
from twin.world.clock import Clock, Process, Turn
from twin.world.market import Market

_Piece = tuple[int, int]
"""One redemption: its time and its cents."""


class StatedOutflows:
    """Redeems a scenario's stated outflows on their schedules, hour by hour."""

    def __init__(self, scenario: Scenario, clock: Clock, ledger: Ledger, market: Market) -> None:
        self._clock, self._ledger, self._market = clock, ledger, market
        self._origin = origin = scenario.origin
        numbered = enumerate(scenario.outflows)
        self._outflows = [(n, it) for n, it in numbered if it.touches(origin, scenario.end_us)]
        self._pauses = [it.span_us(origin) for _, it in self._outflows if not it.on_top]

    def processes(self) -> Iterator[Process]:
        return (self._redeem(number, outflow) for number, outflow in self._outflows)

    def less_pauses(self, arrivals: Iterable[Integers]) -> Iterator[Integers]:
        """Drop the usual flows that arrive while a stated outflow pauses them.

        They are still drawn, so that a seed's other flows stay the same.
        """
        for batch in arrivals:
            for since_us, until_us in self._pauses:
                first, last = batch[:, AT_US].searchsorted((since_us, until_us))
                batch = np.delete(batch, slice(first, last), axis=0) if first < last else batch
            if len(batch):
                yield batch

    def _redeem(self, number: int, outflow: Outflow) -> Process:
        clock, ledger, onset_us = self._clock, self._ledger, outflow.onset_us(self._origin)
        yield clock.until(onset_us, Turn.STATED_OUTFLOW)
        supply = -ledger.balances[SUPPLY]
        total = round(supply * (outflow.by_day[-1][1] if outflow.share is None else outflow.share))
        if outflow.share is not None:
            self._market.redeem(total)
        for since_us, hourly, pieces in _stretches(outflow, onset_us, supply):
            ledger.append(since_us, OutflowPaced(number, supply, hourly, outflow.on_top))
            for time_us, cents in pieces:
                yield clock.until(time_us, Turn.STATED_OUTFLOW)
                self._market.redeem(cents)
        ledger.append(clock.now_us, OutflowEnded(number, total))


def stated_redemptions(scenario: Scenario, entries: Iterable[Entry]) -> Iterator[_Piece]:
    """Each redemption that the stated outflows ask for in a run with these events."""
    supplies: dict[int, int] = {}
    for _, time_us, _, event in entries:
        if isinstance(event, OutflowPaced):
            supplies[event.outflow] = event.supply_cents
        elif isinstance(event, OutflowEnded) and event.outflow not in supplies:
            yield time_us, event.requested_cents
    for number, supply in supplies.items():
        outflow = scenario.outflows[number]
        for *_, pieces in _stretches(outflow, outflow.onset_us(scenario.origin), supply):
            yield from pieces


def _stretches(
    outflow: Outflow, onset_us: int, supply: int
) -> Iterator[tuple[int, int, Iterator[_Piece]]]:
    """Each part of a schedule that has one pace: its start, its cents an hour, and its pieces."""
    points = [(onset_us + round(d * DAY_US), round(supply * s)) for d, s in outflow.by_day]
    for (since_us, before), (until_us, after) in pairwise([(onset_us, 0), *points]):
        span_us, cents = max(until_us - since_us, 1), after - before
        times_us = range(since_us + HOUR_US, until_us, HOUR_US)
        due = [0, *(cents * (time_us - since_us) // span_us for time_us in times_us), cents]
        amounts = (now - earlier for earlier, now in pairwise(due))
        yield since_us, cents * HOUR_US // span_us, zip([*times_us, until_us], amounts, strict=True)
