"""From the programme's moves to the trades that this cut-off can make.

The programme counts called repo as cash. Until it has come back it buys nothing, and if it would
come too late for tonight's close or for a pending redemption, bills are sold in its place.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.base.units import added
from twin.control.observation import Observation
from twin.planning.ladder.constraints import Constraint, Rank
from twin.planning.ladder.places import Place
from twin.planning.ladder.programme import SMALLEST_PURCHASE
from twin.runtime.compiled import Floats

SMALLEST_TRADE = 1e-4  # of the reserve; a day's interest is no reason to trade


class CashBy(NamedTuple):
    """The banks must hold `floor_usd`, after all that is owed, before this `hour`."""

    hour: float
    floor_usd: float
    subject: str


def deadlines_of(obs: Observation, floor_usd: float) -> list[CashBy]:
    """When cash must have arrived: for each pending redemption, and for tonight's rule on cash."""
    deadlines = [CashBy(24 * (obs.cutoffs[0] // 24 + 1), floor_usd, "the cash at tonight's close")]
    for _, due in obs.pending:
        later = added(usd for usd, hour in obs.pending if hour > due)
        deadlines.append(CashBy(due + 1e-6, -later, "the cash left when a redemption is due"))
    return sorted(it for it in deadlines if obs.settlements[0] < it.hour)


def as_constraint(deadline: CashBy, obs: Observation, places: Sequence[Place]) -> Constraint:
    """A deadline in the programme's terms, in which a call that comes too late changes nothing."""
    weights = (_arrivals(obs, places) >= deadline.hour).astype(float)
    weights[0] = 1.0
    unhelpful = added(it.usd for it, w in zip(places[1:], weights[1:], strict=True) if w)
    absent = unhelpful + _late_usd(obs, deadline.hour)
    least, offset = deadline.floor_usd + absent, -absent - min(deadline.floor_usd, 0.0)
    return Constraint(
        "deposits", "deadline", Rank.RULE, weights, least, deadline.subject, 1.0, offset
    )


def _arrivals(obs: Observation, places: Sequence[Place]) -> Floats:
    """The hour at which each place's cash would come, if it were sold or called at this cut-off."""
    return np.array([obs.settlements[0] if it.kind == "bills" else it.cash_at for it in places])


def _late_usd(obs: Observation, hour: float) -> float:
    return added(-usd for usd, due in obs.unsettled if usd < 0 and due >= hour)


def feasible_moves(
    obs: Observation, places: Sequence[Place], moves: Floats, deadlines: Sequence[CashBy]
) -> Floats:
    """Cut the programme's moves, so as to buy only with cash that is there by the cut-off."""
    cutoff, total = obs.cutoffs[0], max(added(place.usd for place in places), 0.0)
    smallest, arrives = SMALLEST_TRADE * total, _arrivals(obs, places)
    is_bill = np.array([place.kind == "bills" for place in places])
    bought, sold = np.maximum(moves, 0.0), np.maximum(-moves, 0.0)
    bought[0] = sold[0] = 0.0

    def deposits_before(hour: float) -> float:
        return places[0].usd - _late_usd(obs, hour) + float(sold[arrives < hour].sum())

    for hour, floor_usd, _ in deadlines:
        if (lacking := floor_usd - deposits_before(hour)) > 0:
            room = obs.bill_limit - sold[is_bill].sum()
            raised = _sell_shortest(places, sold, min(lacking + smallest, room))
            late = ~is_bill & (arrives >= hour)
            sold[late] *= max(1 - raised / max(sold[late].sum(), 1.0), 0.0)
    spare = deposits_before(cutoff + 1e-6) - max(places[0].usd + moves.item(0), 0.0)
    for index in sorted(bought.nonzero()[0].tolist(), key=lambda index: -places[index].rate):
        usd = min(bought.item(index), spare)
        bought[index] = usd if usd >= (SMALLEST_PURCHASE - SMALLEST_TRADE) * total else 0.0
        spare -= bought.item(index)
    feasible = bought - sold
    feasible[0] = -feasible.sum()
    return feasible


def worth_making(obs: Observation, places: Sequence[Place], moves: Floats) -> Floats:
    """The moves to the cent, without those that are too small to make."""
    smallest = max(SMALLEST_TRADE * added(place.usd for place in places), 0.01)
    least_sale = 0.01 if obs.cash < 0 else smallest  # none is too small for a payout
    kept = [
        round(usd, 2)
        if usd >= smallest or (usd < 0 and -usd >= min(least_sale, place.usd - 0.01))
        else 0.0
        for place, usd in zip(places[1:], moves[1:].tolist(), strict=True)
    ]
    return np.array([-added(kept), *kept])


def _sell_shortest(places: Sequence[Place], sold: Floats, usd: float) -> float:
    """Add up to `usd` of the shortest bills to `sold`, and return the dollars added."""
    left = max(usd, 0.0)
    for index, place in enumerate(places):
        if place.kind == "bills" and place.can_sell:
            part = min(left, max(place.usd - sold.item(index), 0.0))
            sold[index] += part
            left -= part
    return max(usd, 0.0) - left
