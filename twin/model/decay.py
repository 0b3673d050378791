"""Exponential decay, which every flow needs six times over."""

import math

from twin.model.compiled import inlined, kernel


@inlined
def decayed(x: float) -> float:
    """exp(−x) for x ≥ 0. Between two flows x is small, and the series is exact to rounding."""
    if x > 1 / 16:
        return math.exp(-x)
    square = x * x
    even = 1 / 2 + square * (1 / 24 + square * (1 / 720 + square * (1 / 40320)))
    odd = 1 + square * (1 / 6 + square * (1 / 120 + square * (1 / 5040)))
    return 1 + (square * even - x * odd)


@inlined
def slowly_decayed(x: float) -> float:
    """The same, and quicker where a memory is thousands of flows long."""
    if x > 1 / 128:
        return math.exp(-x)
    square = x * x
    return 1 + (
        square * (1 / 2 + square * (1 / 24)) - x * (1 + square * (1 / 6 + square * (1 / 120)))
    )


@kernel
def accumulated(rate: float, hours: float) -> float:
    """The integral of exp(−rate·t) from 0 to `hours`, for a rate of either sign or zero."""
    return hours if rate == 0 else -math.expm1(-rate * hours) / rate
