"""Exponential decay and its integral, made fast because each flow needs six decays."""

import math

from twin.runtime.compiled import inlined, kernel, multiply_add, rarely


@inlined
def decayed(x: float) -> float:
    """exp(−x) for x ≥ 0. Between two flows x is small, and the series has ten digits or more."""
    if rarely(x > 1 / 16):
        return math.exp(-x)
    total = multiply_add(x, -1 / 120, 1 / 24)
    total = multiply_add(x, total, -1 / 6)
    total = multiply_add(x, total, 1 / 2)
    return float(multiply_add(x, multiply_add(x, total, -1.0), 1.0))


@kernel
def accumulated(rate: float, hours: float) -> float:
    """The integral of exp(−rate·t) from 0 to `hours`, for a rate of either sign or zero."""
    return hours if rate == 0 else -math.expm1(-rate * hours) / rate
