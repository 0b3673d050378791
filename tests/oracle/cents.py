"""Splitting cents, and the figures that may differ from the simulator's by a rounding."""

from dataclasses import dataclass

PRODUCT_NOISE = 1e-14  # of a figure: what a few multiplications can lose
SUM_NOISE = 1e-12  # of the terms' size: what thousands of additions can lose


@dataclass(frozen=True, eq=False)
class Between:
    """Equal to any number from `least` to `most`."""

    least: float
    most: float

    def __eq__(self, value):
        return value is not None and self.least <= value <= self.most


def rounded(cents, gross=0.0):
    """The whole cents to which this figure may round. `gross` is the size of a long sum's terms.

    One cent more or less passes only where the last bit of a float decides the rounding.
    """
    slack = 0.5 + min(PRODUCT_NOISE * abs(cents) + SUM_NOISE * gross, 0.5)
    return Between(cents - slack, cents + slack)


def near(value, gross=1.0):
    """A narrow range around a float, allowing for other arithmetic's last digits."""
    slack = SUM_NOISE * max(abs(value), gross)
    return Between(value - slack, value + slack)


def shared_out(cents, weights):
    """Split cents by weight, or equally if all the weights are zero, into parts that add up.

    Each part brings the total so far up to its share, rounded down.
    """
    weights = weights if any(weights) else [1] * len(weights)
    parts, whole, so_far, given = [], sum(weights), 0, 0
    for weight in weights:
        so_far += weight
        parts.append(cents * so_far // whole - given)
        given += parts[-1]
    return parts
