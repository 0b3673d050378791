"""Spreading money among equal choices, where the programme would pile it on one of them."""

import math
from collections.abc import Sequence

import numpy as np

from twin.base.units import BASIS_POINT, added
from twin.planning.ladder.constraints import Constraint
from twin.planning.ladder.places import Place
from twin.runtime.compiled import Floats

_SAME_YIELD = 0.1 * BASIS_POINT


def raised_evenly(
    amounts: Sequence[float], usd: float, rooms: Sequence[float] | None = None
) -> list[float]:
    """Add `usd` to the amounts, always to the smallest, and to none beyond its room."""
    rooms = rooms or [math.inf] * len(amounts)

    def at(level: float) -> list[float]:
        return [max(has, min(level, room)) for has, room in zip(amounts, rooms, strict=True)]

    wanted = added(amounts) + usd
    corners = sorted({*amounts, *(min(room, max(amounts) + usd) for room in rooms)})
    totals = [added(at(level)) for level in corners]
    return at(float(np.interp(wanted, totals, corners)))


def levelled(
    places: Sequence[Place], moves: Floats, constraints: Sequence[Constraint], smallest_usd: float
) -> Floats:
    """Share the moves among dealers and funds on the same terms, as far as the constraints allow.

    Purchases go to those that hold least, and calls fall on those that hold most.
    """
    even = moves.copy()
    for alike in _alike(places):
        for sign in (1, -1):
            sharing = [
                index for index in alike if sign * moves[index] >= 0 and sign * even[index] >= 0
            ]
            usd = added(sign * moves.item(index) for index in sharing)
            sharing.sort(key=lambda index: sign * places[index].usd)
            if usd:
                even[sharing] = sign * _parts(
                    [sign * places[i].usd for i in sharing], usd, smallest_usd
                )
    if not (step := even - moves).any():
        return moves
    held = np.array([place.usd for place in places]) + moves
    weights, share = np.array([each.weights for each in constraints]), 1.0
    changes, sums = ((weights * each).sum(axis=1).tolist() for each in (step, held))
    for each, change, total in zip(constraints, changes, sums, strict=True):
        if change < -1:
            share = min(share, max(total - each.least, 0.0) / -change)
    moved = np.abs(share * step).max() >= smallest_usd
    return moves + share * step if moved or share == 1 else moves


def _alike(places: Sequence[Place]) -> list[list[int]]:
    """The groups of overnight places, by their numbers, that have one kind and one yield."""
    groups: dict[tuple[str, int], list[int]] = {}
    for index, place in enumerate(places):
        if place.kind not in ("deposit", "bills") and place.can_buy:
            groups.setdefault((place.kind, round(place.rate / _SAME_YIELD)), []).append(index)
    return [group for group in groups.values() if len(group) > 1]


def _parts(amounts: list[float], usd: float, smallest_usd: float) -> Floats:
    """Split `usd` so as to level these rising amounts, with no part below the smallest."""
    parts = np.zeros(len(amounts))
    for count in range(len(amounts), 0, -1):
        some = amounts[:count]
        parts[:] = 0.0
        parts[:count] = np.subtract(raised_evenly(some, usd), some)
        if parts[count - 1] >= smallest_usd:
            break
    return parts
