"""The supply through the fitted period, so that each flow can be taken as a share of it.

A series of supply gives it outright. For other files it is worked back, through the flows, from
the supply at the period's end.
"""

from dataclasses import dataclass

import numpy as np

from twin.base.units import DAY_US
from twin.base.wording import money
from twin.reading.flows.history import FlowHistory
from twin.runtime.compiled import Floats, Integers

TINY_SHARE = 0.25
"""Under this share of its final supply a coin is tiny: one flow can be many times the whole."""
_ROUNDING = 0.1  # how far a supply given in round figures may take the path below zero


@dataclass(frozen=True, eq=False)
class SupplyPath:
    """The coin's supply over time.

    `levels` has the dollars of coins before each of `times_us`, and then after the last.
    """

    times_us: Integers
    levels: Floats

    @property
    def final(self) -> float:
        return float(self.levels[-1])

    def before(self, times_us: Integers) -> Floats:
        """The supply just before each of these times."""
        return self.levels[self.times_us.searchsorted(times_us)]

    def divisors(self, times_us: Integers) -> Floats:
        """What a flow at each time is a share of: the supply, but never a tiny one."""
        return np.maximum(self.before(times_us), TINY_SHARE * self.final)

    def grown_from(self, since_us: int, latest_us: int) -> int:
        """The midnight, up to `latest_us`, that best parts a tiny coin's days from the later ones.

        It is not simply the first or the last crossing, which one wrong value would move.
        """
        midnights = np.arange((since_us // DAY_US + 1) * DAY_US, latest_us + 1, DAY_US)
        starts = np.append(since_us, midnights)
        votes = np.where(self.before(starts[:-1]) < TINY_SHARE * self.final, 1, -1)
        return int(starts[np.append(0, np.cumsum(votes)).argmax()])

    def objection(self) -> str | None:
        """Why no flow can be a share of this supply, if that is so."""
        lowest = float(self.levels.min())
        if self.final < 1:
            return "The supply ends at nothing. For shares, end the period earlier with --to."
        if lowest < -_ROUNDING * self.final:
            return (
                f"Worked back from {money(self.final)}, the supply would have been "
                f"{money(lowest)}. For shares, --supply must be the supply at the end of the "
                f"fitted period, which these flows put above {money(self.final - lowest)}."
            )
        return None


def supply_path(flows: FlowHistory, final_usd: float | None) -> SupplyPath | None:
    """The supply through a history: the file's own, or else worked back from `final_usd`.

    None if there is neither.
    """
    signed = np.where(flows.is_redemption, -flows.amount_cents, flows.amount_cents)
    change = np.append(0, np.cumsum(signed)) / 100
    if flows.opening_supply_usd is not None:
        return SupplyPath(flows.times_us, flows.opening_supply_usd + change)
    if final_usd is not None:
        return SupplyPath(flows.times_us, final_usd + (change - change[-1]))
    return None
