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
from twin.ledger.events import OutflowEnded, OutflowPaced
from twin.ledger.ledger import Ledger
from twin.model.hawkes import AT_US
from twin.runtime.compiled import Integers
from twin.world.clock import Clock, Process, Turn
from twin.world.market import Market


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
        points = [(onset_us, 0)]
        points += [(onset_us + round(d * DAY_US), round(supply * s)) for d, s in outflow.by_day]
        if outflow.share is not None:
            points = [(onset_us, round(supply * outflow.share))]
            self._market.redeem(points[0][1])
        for (since_us, before), (until_us, after) in pairwise(points):
            span_us, cents, done = max(until_us - since_us, 1), after - before, 0
            hourly = cents * HOUR_US // span_us
            ledger.append(since_us, OutflowPaced(number, supply, hourly, outflow.on_top))
            for time_us in (*range(since_us + HOUR_US, until_us, HOUR_US), until_us):
                yield clock.until(time_us, Turn.STATED_OUTFLOW)
                due = cents * (time_us - since_us) // span_us if time_us < until_us else cents
                self._market.redeem(due - done)
                done = due
        ledger.append(clock.now_us, OutflowEnded(number, points[-1][1]))
