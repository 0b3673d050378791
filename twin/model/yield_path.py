"""The curve through a run: the scenario's yields, their later changes, and its rate shocks."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from functools import lru_cache

from twin.base.units import BASIS_POINT, DAY_US, HOUR_US, HOURS_PER_YEAR
from twin.config.reserve import Reserve
from twin.config.scenario import Scenario
from twin.model.bills import THIRTEEN_WEEKS, Curve

YEAR_US = HOURS_PER_YEAR * HOUR_US


class YieldPath:
    """The yield curve at each moment of a run.

    It is constant between its `moves`. The `opening` curve is that before any shock.
    """

    def __init__(self, reserve: Reserve, shocks: Mapping[int, float]) -> None:
        quoted = {0: Curve(reserve.yields or ((THIRTEEN_WEEKS, reserve.bill_rate),))}
        for change in reserve.rate_changes:
            points = change.yields or ((THIRTEEN_WEEKS, change.rate or 0.0),)
            quoted[round(change.day * DAY_US)] = Curve(points)
        self.opening = curve = quoted.pop(0)
        self.moves: list[tuple[int, Curve]] = []
        shift = 0.0
        for time_us in sorted({*quoted, *shocks}):
            curve, shift = quoted.get(time_us, curve), shift + shocks.get(time_us, 0.0)
            self.moves.append((time_us, curve.shifted(shift)))
        self._since_us = [0, *(time_us for time_us, _ in self.moves)]
        self._curves = [self.opening, *(curve for _, curve in self.moves)]
        self._bill_rates = [curve[THIRTEEN_WEEKS] for curve in self._curves]

    def curve(self, time_us: int) -> Curve:
        return self._curves[bisect_right(self._since_us, time_us) - 1]

    def bill_rate(self, time_us: int) -> float:
        """The 13-week yield, which is that of the paper's undated bill."""
        return self._bill_rates[bisect_right(self._since_us, time_us) - 1]

    def interest(self, since_us: int, until_us: int) -> float:
        """What a dollar earns between two times at the 13-week yield, compounding continuously."""
        exponent = 0.0
        following = bisect_right(self._since_us, since_us)
        for change_us in self._since_us[following : bisect_right(self._since_us, until_us)]:
            exponent += self.bill_rate(since_us) * (change_us - since_us)
            since_us = change_us
        return math.expm1((exponent + self.bill_rate(since_us) * (until_us - since_us)) / YEAR_US)


def _shocks(scenario: Scenario) -> dict[int, float]:
    moves: dict[int, float] = {}
    for shock in scenario.rate_shocks:
        if shock.touches(scenario.origin, scenario.end_us):
            steps = list(_steps(*shock.span_us(scenario.origin)))
            for time_us in steps:
                moves[time_us] = moves.get(time_us, 0.0) + shock.bp * BASIS_POINT / len(steps)
    return moves


def _steps(since_us: int, until_us: int) -> Iterator[int]:
    count = max(-((since_us - until_us) // DAY_US), 1)
    return (since_us + (until_us - since_us) * step // count for step in range(1, count + 1))


def yield_path_of(scenario: Scenario) -> YieldPath:
    """The scenario's path of yields. Runs with the same shocks share one, and its prices."""
    return _shared(scenario.reserve, tuple(_shocks(scenario).items()))


@lru_cache(maxsize=8)
def _shared(reserve: Reserve, shocks: tuple[tuple[int, float], ...]) -> YieldPath:
    return YieldPath(reserve, dict(shocks))
