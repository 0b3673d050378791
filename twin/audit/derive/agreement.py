"""A derived figure, and whether a stored one agrees with it.

Whole cents are compared exactly. A figure that the simulator rounded is compared with its value
before rounding, so one cent more or less passes only where the last bit of a float decides the
rounding. No allowance is left over that a forger could collect event by event.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, is_dataclass
from typing import Any

from twin.audit.json_diff import shown

_PRODUCT_NOISE = 1e-14  # of a figure: what a few multiplications can lose
_SUM_NOISE = 1e-12  # of the terms' size: what thousands of additions can lose


@dataclass(frozen=True)
class Between:
    """Any value from `least` to `most`. A finding quotes `value`."""

    value: float
    least: float
    most: float


class Itemised(dict[str, Any]):
    """Cents by name, where a name that is left out has none."""


class Exactly(dict[str, int]):
    """Cents by name, where no name may be added or left out."""


class Given:
    """A field that does not follow from the scenario, such as a policy's words."""


GIVEN = Given()


def rounded(cents: float, gross: float = 0.0) -> Between:
    """The whole cents to which this figure may round. `gross` is the size of a long sum's terms."""
    slack = 0.5 + min(_PRODUCT_NOISE * abs(cents) + _SUM_NOISE * gross, 0.5)
    return Between(round(cents), cents - slack, cents + slack)


def near(value: float, gross: float = 1.0) -> Between:
    """A narrow range around a float, allowing for other arithmetic's last digits."""
    slack = _SUM_NOISE * max(abs(value), gross)
    return Between(value, value - slack, value + slack)


def shared_out(cents: int, weights: Sequence[int]) -> list[int]:
    """Split cents by weight, into whole parts that add up exactly.

    Each part brings the total so far up to its share, rounded down. If all the weights are zero,
    the parts are equal.
    """
    weights = weights if any(weights) else [1] * len(weights)
    parts, whole, so_far, given = [], sum(weights), 0, 0
    for weight in weights:
        so_far += weight
        parts.append(cents * so_far // whole - given)
        given += parts[-1]
    return parts


def disagreement(name: str, stored: Any, derived: Any) -> str:
    """Where a stored field first departs from the derived one, or nothing."""
    if derived is GIVEN or stored == derived:
        return ""
    if isinstance(derived, Between):
        if stored is not None and derived.least <= stored <= derived.most:
            return ""
        derived = derived.value
    elif (parts := _parts(stored, derived)) is not None:
        faults = (disagreement(f"{name}.{key}", *pair) for key, *pair in parts)
        return next(filter(None, faults), "")
    return f"{name} is {shown(stored)}, but should be {shown(derived)}"


def _parts(stored: Any, derived: Any) -> Iterator[tuple[Any, Any, Any]] | None:
    if isinstance(derived, Itemised):
        return ((key, stored.get(key, 0), derived.get(key, 0)) for key in derived | stored)
    if isinstance(derived, Exactly):
        return ((key, stored.get(key), derived.get(key)) for key in derived | stored)
    if isinstance(derived, dict):
        return ((key, stored.get(key), part) for key, part in derived.items())
    if isinstance(derived, tuple) and len(stored) == len(derived):
        return zip(range(len(stored)), stored, derived, strict=True)
    return _parts(vars(stored), vars(derived)) if is_dataclass(derived) else None
