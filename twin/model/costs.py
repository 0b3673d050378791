"""What trading costs, and what bills earn."""

import math
from bisect import bisect_right

from twin.config.scenario import Scenario
from twin.config.units import DAY_US, HOUR_US, HOURS_PER_YEAR

_YEAR_US = HOURS_PER_YEAR * HOUR_US


def trading_cost(order: float, half_spread: float, impact: float, window_hours: float) -> float:
    """λ_ω·|x| + ρ_ω·x²/(2Δ), in dollars."""
    return half_spread * abs(order) + impact * order * order / (2 * window_hours)


class BillRates:
    """The yield on bills over a run, constant between its changes."""

    def __init__(self, scenario: Scenario) -> None:
        changes = scenario.reserve.rate_changes
        self._since_us = [0, *(round(change.day * DAY_US) for change in changes)]
        self._rates = [scenario.reserve.bill_rate, *(change.rate for change in changes)]

    def at(self, time_us: int) -> float:
        return self._rates[bisect_right(self._since_us, time_us) - 1]

    def interest(self, since_us: int, until_us: int) -> float:
        """What a dollar of bills earns, compounding continuously."""
        exponent = 0.0
        following = bisect_right(self._since_us, since_us)
        for change_us in self._since_us[following : bisect_right(self._since_us, until_us)]:
            exponent += self.at(since_us) * (change_us - since_us)
            since_us = change_us
        return math.expm1((exponent + self.at(since_us) * (until_us - since_us)) / _YEAR_US)
