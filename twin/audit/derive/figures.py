"""A derived figure, and whether a stored one agrees with it.

Whole cents are compared exactly. A figure that the simulator rounded is compared with its value
before rounding, so one cent more or less passes only where the last bit of a float decides the
rounding. No allowance is left over that a forger could collect event by event.
"""

from dataclasses import dataclass
from typing import Any

from twin.audit.differences import shown

_FLOAT_NOISE = 1e-12  # of the terms' size: what thousands of additions can lose
_HALF_A_CENT = 0.5 + 1e-6


@dataclass(frozen=True)
class Between:
    """Any value from `least` to `most`. A finding quotes `value`."""

    value: float
    least: float
    most: float


class Given:
    """A field that does not follow from the scenario, such as a policy's words."""


GIVEN = Given()


def rounded(cents: float, gross: float = 0.0) -> Between:
    """Cents, before rounding. Where they are a sum of terms that cancel, `gross` is their size."""
    slack = _HALF_A_CENT + min(_FLOAT_NOISE * max(abs(cents), gross), 0.5)
    return Between(round(cents), cents - slack, cents + slack)


def near(value: float, gross: float = 0.0) -> Between:
    """A float that other arithmetic may give with other last digits."""
    slack = _FLOAT_NOISE * max(abs(value), gross)
    return Between(value, value - slack, value + slack)


def disagreement(name: str, stored: Any, derived: Any) -> str:
    """How a stored field departs from the derived one, or nothing. A dict is compared by key."""
    if derived is GIVEN:
        return ""
    if isinstance(derived, dict):
        parts = (disagreement(f"{name}.{k}", stored.get(k), part) for k, part in derived.items())
        return next(filter(None, parts), "")
    if isinstance(derived, Between):
        if stored is not None and derived.least <= stored <= derived.most:
            return ""
        derived = derived.value
    elif stored == derived:
        return ""
    return f"{name} is {shown(stored)}, where {shown(derived)} follows"
