"""From the programme's moves to the trades that this cut-off can make.

The programme counts called repo as cash. Until it has come back it buys nothing, and if it would
come too late for tonight's close, bills are sold in its place.
"""

from collections.abc import Sequence

import numpy as np

from twin.base.units import added
from twin.control.observation import Observation
from twin.ledger.trades import Trade
from twin.planning.ladder.places import Place
from twin.planning.ladder.programme import SMALLEST_PURCHASE
from twin.runtime.compiled import Floats

SMALLEST_TRADE = 1e-4  # of the reserve; a day's interest is no reason to trade


def feasible_moves(
    obs: Observation, places: Sequence[Place], moves: Floats, floor_usd: float
) -> Floats:
    """Cut the programme's moves, so as to buy only with cash that is there by the cut-off.

    `floor_usd` is the least that the banks must hold at tonight's close.
    """
    cutoff, tonight = obs.cutoffs[0], 24 * (obs.cutoffs[0] // 24 + 1)
    total = max(added(place.usd for place in places), 0.0)
    smallest = SMALLEST_TRADE * total
    is_bill = np.array([place.kind == "bills" for place in places])
    arrives = np.where(is_bill, obs.settlements[0], [place.cash_at for place in places])
    bought, sold = np.maximum(moves, 0.0), np.maximum(-moves, 0.0)
    bought[0] = sold[0] = 0.0

    def deposits_before(hour: float) -> float:
        late = added(-usd for usd, due in obs.unsettled if usd < 0 and due >= hour)
        return places[0].usd - late + float(sold[arrives < hour].sum())

    if (lacking := floor_usd - deposits_before(tonight)) > 0 and obs.settlements[0] < tonight:
        room = obs.bill_limit - sold[is_bill].sum()
        raised = _sell_shortest(places, sold, min(lacking + smallest, room))
        late = ~is_bill & (arrives >= tonight)
        sold[late] *= max(1 - raised / max(sold[late].sum(), 1.0), 0.0)
    spare = deposits_before(cutoff + 1e-6) - max(places[0].usd + moves.item(0), 0.0)
    for index in sorted(np.flatnonzero(bought).tolist(), key=lambda index: -places[index].rate):
        usd = min(bought.item(index), spare)
        bought[index] = usd if usd >= (SMALLEST_PURCHASE - SMALLEST_TRADE) * total else 0.0
        spare -= bought.item(index)
    feasible = bought - sold
    feasible[0] = -feasible.sum()
    return feasible


def trades_for(obs: Observation, places: Sequence[Place], moves: Floats) -> list[Trade]:
    """The trades for these moves, less those that are too small to make."""
    smallest = SMALLEST_TRADE * max(added(place.usd for place in places), 0.0)
    least_sale = 0.01 if obs.cash < 0 else max(smallest, 0.01)  # none is too small for a payout
    return [
        place.trade(usd)
        for place, usd in zip(places[1:], moves[1:].tolist(), strict=True)
        if usd >= max(smallest, 0.01) or (usd < 0 and -usd >= min(least_sale, place.usd - 0.01))
    ]


def _sell_shortest(places: Sequence[Place], sold: Floats, usd: float) -> float:
    """Add up to `usd` of the shortest bills to `sold`, and return the dollars added."""
    left = max(usd, 0.0)
    for index, place in enumerate(places):
        if place.kind == "bills" and place.can_sell:
            part = min(left, max(place.usd - sold.item(index), 0.0))
            sold[index] += part
            left -= part
    return max(usd, 0.0) - left
