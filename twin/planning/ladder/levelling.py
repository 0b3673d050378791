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

    wanted, highest = added(amounts) + usd, max(amounts) + usd
    lower, before = min(amounts), added(amounts)
    # The total is linear in the level between these corners, at which an amount starts or stops.
    for level in sorted({*amounts, *[min(room, highest) for room in rooms]}):
        total = added(raised := _raised_to(level, amounts, rooms))
        if total > max(wanted, before):
            level = (level - lower) / (total - before) * (wanted - before) + lower
            return _raised_to(level, amounts, rooms)
        lower, before = level, total
    return raised


def _raised_to(level: float, amounts: Sequence[float], rooms: Sequence[float]) -> list[float]:
    return [max(has, min(level, room)) for has, room in zip(amounts, rooms, strict=True)]


def levelled(
    places: Sequence[Place], moves: Floats, constraints: Sequence[Constraint], smallest_usd: float
) -> Floats:
    """Share the moves among dealers and funds on the same terms, as far as the constraints allow.

    Purchases go to those that hold least, and calls fall on those that hold most.
    """
    wanted = moves.tolist()
    even = list(wanted)
    for alike in _alike(places):
        for sign in (1, -1):
            sharing = [it for it in alike if sign * wanted[it] >= 0 and sign * even[it] >= 0]
            if usd := added([sign * wanted[it] for it in sharing]):
                sharing.sort(key=lambda it: sign * places[it].usd)
                parts = _parts([sign * places[it].usd for it in sharing], usd, smallest_usd)
                for index, part in zip(sharing, parts, strict=True):
                    even[index] = sign * part
    if even == wanted:
        return moves
    step = np.array(even) - moves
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


def _parts(amounts: list[float], usd: float, smallest_usd: float) -> list[float]:
    """Split `usd` so as to level these rising amounts, with no part below the smallest."""
    for count in range(len(amounts), 0, -1):
        some = amounts[:count]
        parts = [after - has for after, has in zip(raised_evenly(some, usd), some, strict=True)]
        if parts[-1] >= smallest_usd:
            break
    return parts + [0.0] * (len(amounts) - len(parts))
