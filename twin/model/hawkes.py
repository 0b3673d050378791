"""Drawing the mints and redemptions of a run, as Hawkes arrivals with no time grid.

Each arrival has a Poisson(κ/θ) number of offspring, each due an Exp(θ) time later. Those waits
have no memory, so the count of offspring still due is the whole state: the next arrival comes
at the rate λ₀(t) + θ·due.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from twin.base.units import HOUR_US, HOURS_PER_WEEK
from twin.model.flow_law import FlowLaws, baseline_at, branching_at, draw_cents, regime_factor
from twin.runtime.compiled import (
    Floats,
    Integers,
    Record,
    Records,
    inlined,
    kernel,
    layout,
    rarely,
    specialised,
)

AT_US, CENTS = 0, 1  # the columns of a batch of arrivals
_BATCH = 16_384  # thinning starts afresh in each, so another size draws other paths in a fade
_STREAM = layout(integers="due", floats="hour")


def arrivals(
    laws: FlowLaws,
    side: int,
    end_us: int,
    rng: np.random.Generator,
    successors: Iterable[tuple[int, np.random.Generator]] = (),
) -> Iterator[Integers]:
    """One side's arrivals before `end_us`, in batches, leaving out those that the peg causes.

    Each of the `successors` takes over the drawing at its time. The offspring still due carry
    across, so the law is the same, and so is every arrival before that time.
    """
    stream = np.zeros(1, _STREAM)
    for until_us, successor in (*successors, (end_us, rng)):
        count = _BATCH
        while count == _BATCH:
            batch = np.empty((_BATCH, 2), np.int64)
            given = batch, stream, *laws, side, until_us / HOUR_US, rng
            count = specialised(_fill, *given)(*given)
            if count:
                yield batch[:count]
        rng = successor


@inlined
def count_offspring(branching: float, childless: float, uniform: float) -> int:
    """The Poisson count at a quantile. `childless` is exp(−branching)."""
    chance = childless * branching * branching / 2
    up_to_one = childless * (1 + branching)
    covered = up_to_one + chance
    if uniform < covered:  # nearly always, and with no branch for the processor to mispredict
        return int(uniform >= childless) + int(uniform >= up_to_one)
    count = 2
    while uniform >= covered and chance > 0:
        count += 1
        chance *= branching / count
        covered += chance
    return count


@kernel
def _stretch(law: Record, regimes: Records, hour: float) -> tuple[float, float, bool]:
    """Until when the law has no jump, a ceiling on the baseline till then, and whether it fades."""
    until = math.floor(hour) + 1.0
    ceiling = law.baseline * law.profile[int(hour) % HOURS_PER_WEEK]
    fading = False
    for regime in regimes:
        if regime.side != law.side:
            continue
        factor = regime_factor(regime, hour)
        if hour < regime.until:
            until = min(until, regime.since if hour < regime.since else regime.until)
        elif regime.fade_hours > 0:
            fading = True
            factor = max(factor, regime_factor(regime, hour + 1))
        ceiling *= factor
    return until, ceiling, fading


@kernel
def _fill(
    batch: Integers,
    stream: Records,
    sides: Records,
    regimes: Records,
    observed_sizes: Floats,
    side: int,
    end_hour: float,
    rng: np.random.Generator,
) -> int:
    """Draw arrivals into `batch` until it is full or `end_hour` comes, and return how many."""
    law, hour, due = sides[side], stream[0].hour, stream[0].due
    count = 0
    while hour < end_hour and count < len(batch):
        until, ceiling, fading = _stretch(law, regimes, hour)
        until = min(until, end_hour)
        branching = branching_at(law, regimes, hour)
        childless = math.exp(-branching)
        while count < len(batch):
            excited = law.decay * due
            hour += rng.standard_exponential() / (excited + ceiling)
            if rarely(not hour < until):
                hour = until
                break
            share = rng.random() * (excited + ceiling)
            if rarely(fading) and share - excited > baseline_at(law, regimes, hour):
                continue
            due += count_offspring(branching, childless, rng.random()) - int(share < excited)
            batch[count, AT_US] = int(hour * HOUR_US)
            batch[count, CENTS] = draw_cents(law, observed_sizes, rng)
            count += 1
    stream[0].hour, stream[0].due = hour, due
    return count
