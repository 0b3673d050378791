"""The chance that one huge redemption brings the event about, from where a path stands.

No score sees that coming, so splitting finds it no more often than plain sampling does. The search
works it out from the law of the sizes, to know when its own figure would be too low.
"""

import numpy as np
from scipy.special import ndtr

from twin.config.scenario import Scenario
from twin.ledger.rows import Rows
from twin.model.flow_law import relative_sizes
from twin.runtime.compiled import Floats
from twin.study.tail.rare_events import RareEvent


class Lumps:
    """Works out how many single redemptions would be large enough to cause the event."""

    def __init__(self, event: RareEvent, scenario: Scenario, step_hours: float) -> None:
        self._event, self._scenario, self._step_hours = event, scenario, step_hours
        self._flows = scenario.flows("redemptions")
        self._observed = np.sort(relative_sizes(self._flows))

    def expected(self, readings: Rows) -> Floats:
        """After each checkpoint, the mean number of redemptions larger than the room left."""
        room, supply = self._event.room(readings, self._scenario), readings["supply"]
        can = (room > 0) & (room < supply)  # a redemption is cut to the supply
        multiples = room[can] / self._flows.mean_size
        if self._flows.sizes_follow_supply:
            multiples *= self._scenario.reserve.supply / supply[can]
        shares = np.zeros(len(readings))
        shares[can] = self._share_above(multiples)
        lumps: Floats = shares * readings["intensity"] * self._step_hours
        return lumps

    def _share_above(self, multiples: Floats) -> Floats:
        """The share of sizes that exceed each multiple of their mean."""
        if self._flows.sizes == "exponential":
            return np.exp(-multiples)
        if self._flows.sizes == "observed":
            return 1 - self._observed.searchsorted(multiples, side="right") / len(self._observed)
        sigma = max(self._flows.size_sigma, 1e-9)
        shares: Floats = ndtr(-np.log(multiples) / sigma - sigma / 2)
        return shares
