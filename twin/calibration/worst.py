"""The worst day, week and month of net outflow: in the history, and in the fitted twin.

A treasurer checks these first. The twin's come from the simulator's own arrivals, drawn for as
long as the history, with no stress and no panic.
"""

import math
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from twin.base.units import DAY_US, MINT, REDEMPTION
from twin.calibration.fits import DailyNet
from twin.config.scenario import Scenario
from twin.model.flow_law import flow_laws
from twin.model.hawkes import AT_US, CENTS, arrivals
from twin.model.streams import Stream, generator
from twin.runtime.compiled import Floats

PERIODS = {1: "day", 7: "week", 30: "month"}
_FEWEST_PATHS, _MOST_PATHS = 10, 200
_FLOWS_DRAWN = 3_000_000
_NEARLY_ALL = 1 - 1e-9


@dataclass(frozen=True)
class Worst:
    """The largest net outflow over so many UTC days in a row; 0 if there was none.

    The simulated figures are shares of the supply if `in_shares`, and otherwise dollars.
    """

    days: int
    began: date | None
    real_usd: float
    real_share: float | None
    """Of the supply when it began; None where the supply is not known."""
    in_shares: bool
    simulated: float
    """The median, over the simulated histories, of each one's worst."""
    simulated_low: float
    simulated_high: float
    """Nine in ten of the simulated histories lie between these."""
    reached_by: float
    """The share of the simulated histories that are at least as bad as the real one."""

    @property
    def real(self) -> float:
        """The real outflow, in the unit of the simulated figures."""
        return (self.real_share or 0.0) if self.in_shares else self.real_usd


def compare_worst(real: DailyNet, scenario: Scenario) -> dict[int, Worst]:
    """Set the real worst net outflows beside the simulated ones, by length in days.

    It has each of `PERIODS` that the history is long enough to hold.
    """
    in_shares, length = scenario.redemptions.sizes_follow_supply, len(real.outflow_usd)
    paths = simulate_drain(scenario, length)
    drained = np.append(0, np.cumsum(real.outflow_usd))
    found = {}
    for days in (days for days in PERIODS if days <= length):
        usd = np.maximum(drained[days:] - drained[:-days], 0)
        shares = None if real.supply_usd is None else usd / real.supply_usd[: len(usd)]
        measured = shares if in_shares and shares is not None else usd
        first = int(measured.argmax())
        simulated = (paths[:, days:] - paths[:, :-days]).max(axis=1, initial=0)
        if in_shares:
            simulated = -np.expm1(-simulated)
        low, median, high = np.quantile(simulated, (0.05, 0.5, 0.95)).tolist()
        found[days] = Worst(
            days=days,
            began=real.first_day + timedelta(days=first) if usd[first] else None,
            real_usd=float(usd[first]),
            real_share=None if shares is None else float(shares[first]),
            in_shares=in_shares,
            simulated=median,
            simulated_low=low,
            simulated_high=high,
            reached_by=float((simulated >= measured[first]).mean()),
        )
    return found


def simulate_drain(scenario: Scenario, days: int) -> Floats:
    """Simulate how far the supply has fallen by each midnight, with a row for each path.

    The first midnight is included. The fall is in dollars, or where sizes follow the supply, in its
    logarithm.
    """
    laws = flow_laws(scenario, generator(0, 0, Stream.FACTORS))
    sides = (
        (MINT, Stream.MINTS, scenario.mints, 1),
        (REDEMPTION, Stream.REDEMPTIONS, scenario.redemptions, -1),
    )
    hourly = sum(flows.baseline / (1 - flows.branching) for _, _, flows, _ in sides)
    affordable = math.floor(_FLOWS_DRAWN / max(24 * days * hourly, 1))
    drained = np.zeros((min(max(affordable, _FEWEST_PATHS), _MOST_PATHS), days + 1))
    for path, row in enumerate(drained):
        for side, stream, flows, sign in sides:
            for batch in arrivals(laws, side, days * DAY_US, generator(0, path, stream)):
                change = sign * batch[:, CENTS] / 100
                if flows.sizes_follow_supply:
                    stated_at = flows.sizes_at_supply or scenario.reserve.supply
                    change = np.log1p(np.maximum(change / stated_at, -_NEARLY_ALL))
                row[1:] -= np.bincount(batch[:, AT_US] // DAY_US, change, days)
    return np.cumsum(drained, axis=1)
