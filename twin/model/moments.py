"""The mean and variance of the flows to come, in closed form."""

import math

from twin.model.decay import accumulated
from twin.runtime.compiled import kernel


@kernel
def mean_excitation(
    excitation: float, damping: float, inflow: float, panic: float, calming: float, hours: float
) -> tuple[float, float]:
    """The mean excitation after `hours`, and its integral over them.

    It obeys dE/dt = −damping·E + inflow + panic·exp(−calming·t), where the damping is θ − κ,
    the inflow κ·λ₀ and the panic ζ·D².
    """
    built_up = accumulated(damping, hours)
    after = excitation * (1 - damping * built_up) + inflow * built_up
    gained = inflow * hours
    if panic > 0:
        slower, gap = min(damping, calming), abs(damping - calming)
        after += panic * math.exp(-slower * hours) * accumulated(gap, hours)
        gained += panic * accumulated(calming, hours)
    return after, (excitation + gained - after) / damping


@kernel
def flow_variance(
    intensity: float, branching: float, decay: float, size: float, size_sd: float, hours: float
) -> float:
    """The variance of the dollars that flow in `hours`, while the mean intensity holds steady.

    An arrival with u hours left brings its own size and g(u) = c·(1 − exp(−a·u)) descendants on
    average, where c = n/(1 − n) and a = θ·(1 − n). Surprises at different times are uncorrelated,
    so the variance is the integral of λ·(size_sd² + size²·(1 + g)²).
    """
    descendants = branching / (1 - branching)
    damping = decay * (1 - branching)
    cascades = (
        (1 + descendants) ** 2 * hours
        - 2 * descendants * (1 + descendants) * accumulated(damping, hours)
        + descendants**2 * accumulated(2 * damping, hours)
    )
    return intensity * (size_sd**2 * hours + size**2 * cascades)
