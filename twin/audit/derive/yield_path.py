"""The yield curves that a scenario puts in force: its own, their changes, and its rate shocks."""

import math
from bisect import bisect_right
from itertools import pairwise

from twin.base.units import BASIS_POINT, DAY_US, HOUR_US, HOURS_PER_YEAR
from twin.config.scenario import Scenario
from twin.model.bills import THIRTEEN_WEEKS, Curve

YEAR_US = HOURS_PER_YEAR * HOUR_US


class DerivedCurves:
    """The `opening` yield curve, and in `moves` each later one by the time it takes effect."""

    def __init__(self, scenario: Scenario) -> None:
        reserve = scenario.reserve
        stated = {0: reserve.yields or ((THIRTEEN_WEEKS, reserve.bill_rate),)}
        for change in reserve.rate_changes:
            points = change.yields or ((THIRTEEN_WEEKS, change.rate or 0.0),)
            stated[round(change.day * DAY_US)] = points
        self.opening = quoted = Curve(stated.pop(0))
        steps = _shock_steps(scenario)
        self.moves: dict[int, Curve] = {}
        shocked = 0.0
        for time_us in sorted(stated.keys() | steps.keys()):
            quoted = Curve(stated[time_us]) if time_us in stated else quoted
            shocked += steps.get(time_us, 0.0)
            self.moves[time_us] = quoted.shifted(shocked)
        self._times_us = list(self.moves)
        self._rates = [curve[THIRTEEN_WEEKS] for curve in (self.opening, *self.moves.values())]

    def bill_rate(self, time_us: int) -> float:
        """The 13-week yield, which the paper's undated bill earns."""
        return self._rates[bisect_right(self._times_us, time_us)]

    def growth(self, since_us: int, until_us: int) -> float:
        """What a dollar gains between two times at the 13-week yield, compounded continuously."""
        first, last = (bisect_right(self._times_us, t) for t in (since_us, until_us))
        edges = pairwise([since_us, *self._times_us[first:last], until_us])
        return math.expm1(math.fsum(self.bill_rate(a) * (b - a) for a, b in edges) / YEAR_US)


def _shock_steps(scenario: Scenario) -> dict[int, float]:
    """The change in yields at each time, from the scenario's rate shocks.

    A shock over some days moves in equal steps, at most a day apart, the last at its end.
    """
    steps: dict[int, float] = {}
    for shock in scenario.rate_shocks:
        since_us, until_us = shock.span_us(scenario.origin)
        count = max(math.ceil((until_us - since_us) / DAY_US), 1)
        for step in range(count if 0 <= since_us < scenario.end_us else 0):
            time_us = since_us + (until_us - since_us) * (step + 1) // count
            steps[time_us] = steps.get(time_us, 0.0) + shock.bp * BASIS_POINT / count
    return steps
