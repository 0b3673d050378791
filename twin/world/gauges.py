"""Reading the true state of a run at regular checkpoints, for `twin tail`.

The readings include what only the market knows. No policy sees them, they never enter the
ledger, and taking them changes nothing in the run.
"""

import numpy as np

from twin.base.units import REDEMPTION
from twin.ledger.accounts import SUPPLY, UNSETTLED_TRADES
from twin.ledger.running_totals import usable_cash
from twin.runtime.compiled import Records, inlined, specialised
from twin.world.clock import Process, Turn
from twin.world.market import Market
from twin.world.market_kernel import true_outflow

_FIGURES = "cash", "unsettled", "supply", "deviation", "gap", "outflow", "intensity"
READING = np.dtype([(name, "f4") for name in _FIGURES])
"""`gap` is the fair deviation, carried on below zero by the cover to spare for each coin.

`outflow` is the peg law's Q, and `intensity` that of redemptions.
"""


class Gauges:
    """Records the true state of a run at each checkpoint.

    `readings` has a row for each checkpoint, and a last one for `read_end`.
    """

    def __init__(self, market: Market, times_us: range) -> None:
        self.readings = np.zeros(len(times_us) + 1, READING)
        self._clock, self._times_us = market.clock, times_us
        self._given = market.ledger.head, market.state, self.readings
        self._read = specialised(_read, *self._given, 0)

    def watch(self) -> Process:
        until, turn, read = self._clock.until, int(Turn.PEG_MARK), self._read
        head, state, readings = self._given
        for row, time_us in enumerate(self._times_us):
            yield until(time_us, turn)
            read(head, state, readings, row)

    def read_end(self) -> None:
        self._read(*self._given, len(self._times_us))


@inlined
def _read(heads: Records, markets: Records, readings: Records, row: int) -> None:
    head, market, reading = heads[0], markets[0], readings[row]
    coins, cash = -head.balances[SUPPLY], 0.01 * usable_cash(head)
    supply, redemptions = 0.01 * coins, market.sides[REDEMPTION]
    spare = max(cash + market.within_reach - market.need, 0.0)
    reading.cash, reading.supply = cash, supply
    reading.unsettled = 0.01 * head.balances[UNSETTLED_TRADES]
    reading.deviation = market.peg.deviation
    reading.gap = market.peg.fair - (spare / supply if spare < supply else 1.0)
    reading.outflow = true_outflow(market, coins)
    reading.intensity = redemptions.baseline + redemptions.excitation
