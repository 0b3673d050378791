"""The compiled heart of a run: what one flow, or one step of the grid, does to the world.

Both engines call these functions in the same order, and so write the same ledger.
"""

import math
from typing import Any

import numpy as np
from numba.typed import List

from twin.config.units import HOUR_US, HOURS_PER_US, MINT, NEVER_US, REDEMPTION
from twin.ledger.accounts import SUPPLY
from twin.ledger.head import record_flow, record_mark, usable_cash
from twin.model.compiled import Floats, Integers, Record, Records, inlined, kernel, layout
from twin.model.decay import decayed
from twin.model.filter import estimate
from twin.model.flow_law import baseline_at, branching_at, draw_cents
from twin.model.hawkes import AT_US, CENTS, count_offspring
from twin.model.peg import PEG, cash_needed, fair_deviation, relax

TAPE_FULL, QUEUE_STARTED, PANIC_STIRRED, BATCH_ENDED = 1, 2, 4, 8
"""What a kernel tells its caller, as bits."""

MARKET = layout(
    integers="""is_recorded stepped_us next_cutoff_us grid_us next_grid_us mark_us next_mark_us
                panic_due next_panic_us""",
    floats="feedback peg_cost fee_cost expected_loss panic_hazard",
    peg=PEG,
    sides=(layout(floats="size decay mean_delay baseline branching excitation"), 2),
    cursors=("i8", 2),
)
"""`panic_hazard` is what is left of the current unit-exponential threshold."""

Held = Any


@kernel
def hold(rng: np.random.Generator) -> Held:
    """A generator in a list of one, in which form it passes to a kernel twenty times faster."""
    held = List()
    held.append(rng)
    return held


@inlined
def flow(
    heads: Records, tape: Records, markets: Records, time_us: int, side: int, cents: int
) -> int:
    """One mint or redemption."""
    return _flow(heads[0], tape, markets[0], time_us, side, cents)


@inlined
def reprice(heads: Records, markets: Records, time_us: int, news: tuple[float, float, int]) -> int:
    """Step the peg after an event from outside: the fee, the expected loss and the next cut-off."""
    market = markets[0]
    _pass_time(market, time_us)
    market.peg.fee, market.expected_loss, market.next_cutoff_us = news
    _revalue(heads[0], market, time_us)
    return PANIC_STIRRED if market.panic_hazard < 0 else 0


@inlined
def step_grid(
    heads: Records, marks: Records, markets: Records, sides: Records, regimes: Records
) -> int:
    """Step the peg with no flow, take up the regimes now in force, and mark it when that is due."""
    market, time_us = markets[0], markets[0].next_grid_us
    market.next_grid_us += market.grid_us
    _pass_time(market, time_us)
    for side in (MINT, REDEMPTION):
        market.sides[side].baseline = baseline_at(sides[side], regimes, time_us / HOUR_US)
        market.sides[side].branching = branching_at(sides[side], regimes, time_us / HOUR_US)
    _revalue(heads[0], market, time_us)
    if time_us >= market.next_mark_us:
        market.next_mark_us += market.mark_us
        mark_peg(heads, marks, markets, time_us)
    return PANIC_STIRRED if market.panic_hazard < 0 else 0


@inlined
def mark_peg(heads: Records, marks: Records, markets: Records, time_us: int) -> None:
    """Write the peg into the ledger as it stands. Reading it does not step it."""
    market = markets[0]
    peg = market.peg
    peg_penalty = market.peg_cost * peg.squared_deviation_hours
    fee_penalty = market.fee_cost * peg.squared_fee_hours
    record_mark(heads[0], marks, time_us, (peg.deviation, peg.peak, peg_penalty, fee_penalty))
    peg.peak, peg.squared_deviation_hours, peg.squared_fee_hours = abs(peg.deviation), 0.0, 0.0


@kernel
def stir_panic(markets: Records, held_rng: Held) -> bool:
    """For each threshold that the deviation has crossed, one more holder is about to redeem.

    It returns whether one of them comes before all those who already were.
    """
    market, rng = markets[0], held_rng[0]
    before_us = market.next_panic_us
    while market.panic_hazard < 0:
        market.panic_hazard += rng.standard_exponential()
        market.panic_due += 1
        market.next_panic_us = min(market.next_panic_us, _first_of(market, 1, rng))
    return bool(market.next_panic_us < before_us)


@kernel
def draw_panic(markets: Records, sides: Records, observed_sizes: Floats, held_rng: Held) -> int:
    """The size of the panicked redemption now due. Its offspring join those about to redeem."""
    market, rng = markets[0], held_rng[0]
    branching = market.sides[REDEMPTION].branching
    market.panic_due += count_offspring(branching, math.exp(-branching), rng.random()) - 1
    _pass_time(market, market.next_panic_us)
    market.next_panic_us = (
        _first_of(market, market.panic_due, rng) if market.panic_due else NEVER_US
    )
    return draw_cents(sides[REDEMPTION], observed_sizes, rng)


@kernel
def run_until(
    heads: Records,
    tape: Records,
    marks: Records,
    markets: Records,
    sides: Records,
    regimes: Records,
    observed_sizes: Floats,
    held_rng: Held,
    mints: Integers,
    redemptions: Integers,
    until_us: int,
) -> int:
    """Every grid step up to `until_us` and every flow before it, in the order of `Turn`.

    It returns early, with the reason, when its caller has something to do.
    """
    head, market = heads[0], markets[0]
    cursors = market.cursors
    while cursors[MINT] < len(mints) and cursors[REDEMPTION] < len(redemptions):
        mint, redemption = cursors[MINT], cursors[REDEMPTION]
        side = int(redemptions[redemption, AT_US] < mints[mint, AT_US])
        time_us = min(redemptions[redemption, AT_US], mints[mint, AT_US])
        cents = redemptions[redemption, CENTS] * side + mints[mint, CENTS] * (1 - side)
        if market.next_grid_us <= min(time_us, market.next_panic_us, until_us):
            signals = step_grid(heads, marks, markets, sides, regimes)
        elif min(time_us, market.next_panic_us) >= until_us:
            return 0
        else:
            if market.next_panic_us < time_us:
                time_us, side = market.next_panic_us, REDEMPTION
                cents = draw_panic(markets, sides, observed_sizes, held_rng)
            else:
                cursors[side] += 1
            signals = _flow(head, tape, market, time_us, side, cents)
        if signals & PANIC_STIRRED:
            stir_panic(markets, held_rng)
        if signals & ~PANIC_STIRRED:
            return signals & ~PANIC_STIRRED
    return BATCH_ENDED


@inlined
def _flow(head: Record, tape: Records, market: Record, time_us: int, side: int, cents: int) -> int:
    _pass_time(market, time_us)
    starts_queue = record_flow(head, tape, time_us, side, cents)
    truth = market.sides[side]
    truth.excitation += truth.branching * truth.decay
    _revalue(head, market, time_us)
    return int(
        TAPE_FULL * (head.flow_rows == len(tape))
        + QUEUE_STARTED * starts_queue
        + PANIC_STIRRED * (market.panic_hazard < 0)
    )


@inlined
def _pass_time(market: Record, time_us: int) -> None:
    hours = (time_us - market.stepped_us) * HOURS_PER_US
    market.stepped_us = time_us
    mints, redemptions = market.sides[MINT], market.sides[REDEMPTION]
    feedback = market.feedback * redemptions.mean_delay
    # The deviation at the step's start, so that a flow need not wait for the last one's result.
    panic_rate = feedback * market.peg.deviation * market.peg.deviation
    market.panic_hazard -= feedback * hours * relax(market.peg, hours)
    mints.excitation *= decayed(mints.decay * hours)
    kept = decayed(redemptions.decay * hours)
    redemptions.excitation = redemptions.excitation * kept + panic_rate * (1 - kept)


@inlined
def _revalue(head: Record, market: Record, time_us: int) -> None:
    if market.is_recorded:
        outflow = _filtered_outflow(head, time_us)
    else:
        mints, redemptions = market.sides[MINT], market.sides[REDEMPTION]
        outflow = redemptions.size * (redemptions.baseline + redemptions.excitation)
        outflow -= mints.size * (mints.baseline + mints.excitation)
    horizon = max(market.peg.least_horizon, (market.next_cutoff_us - time_us) * HOURS_PER_US)
    supply = -0.01 * head.balances[SUPPLY]
    shortfall = cash_needed(outflow, horizon, supply) - 0.01 * usable_cash(head)
    market.peg.fair = fair_deviation(shortfall, market.expected_loss, supply)


@kernel
def _filtered_outflow(head: Record, time_us: int) -> float:
    mints = estimate(head.filters[MINT], time_us)
    redemptions = estimate(head.filters[REDEMPTION], time_us)
    return redemptions.intensity * redemptions.size - mints.intensity * mints.size


@kernel
def _first_of(market: Record, holders: int, rng: np.random.Generator) -> int:
    """When the first of so many holders redeems, each after an Exp(θ) wait."""
    hours = rng.standard_exponential() * market.sides[REDEMPTION].mean_delay / holders
    return int(market.stepped_us + 1 + int(hours * HOUR_US))
