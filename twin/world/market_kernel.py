"""The compiled heart of a run: what one flow, or one step of the grid, does to the world.

Both engines call these functions in the same order, and so write the same ledger.
"""

import math
from typing import Any

import numpy as np
from numba.typed import List

from twin.base.units import HOUR_US, HOURS_PER_US, HOURS_PER_WEEK, MINT, NEVER_US, REDEMPTION
from twin.ledger.accounts import SUPPLY
from twin.ledger.running_totals import is_refusing_mints, record_flow, record_mark, usable_cash
from twin.model.decay import decayed
from twin.model.filter import estimate
from twin.model.flow_law import branching_at, draw_cents, in_regimes, mean_weight
from twin.model.hawkes import AT_US, CENTS, count_offspring
from twin.model.peg import PEG, cash_needed, fair_deviation, relax
from twin.runtime.compiled import Floats, Integers, Record, Records, inlined, kernel, layout, rarely

TAPE_FULL, QUEUE_STARTED, PANIC_STIRRED, BATCH_ENDED = 1, 2, 4, 8
"""What a kernel tells its caller, as bits."""

MARKET = layout(
    integers="""is_recorded stepped_us next_cutoff_us grid_us next_grid_us mark_us next_mark_us
                panic_due next_panic_us is_paused""",
    floats="""feedback peg_cost fee_cost expected_loss panic_hazard
              within_reach stated_outflow need""",
    peg=PEG,
    sides=(
        layout(floats="size per_cent decay mean_delay level weight baseline branching excitation"),
        2,
    ),
    cursors=("i8", 2),
)
"""`panic_hazard` is what is left of the current unit-exponential threshold.

A side's `baseline` is its `level` times its `weight`, the weekly profile's mean over the horizon.
Where sizes follow the supply, `per_cent` times the supply in cents scales them; else it is 0.
"""

STATED = 2
"""In place of a side: a redemption that the scenario states, with its own size and no offspring."""
_LARGEST_SCALED_CENTS = 1e14


GeneratorHandle = Any


@kernel
def hold(rng: np.random.Generator) -> GeneratorHandle:
    """Wrap a generator in a list of one, which passes to a kernel twenty times faster."""
    held = List()
    held.append(rng)
    return held


@inlined
def flow(
    heads: Records, tape: Records, markets: Records, time_us: int, side: int, cents: int
) -> int:
    """Record one mint or redemption, and reprice the peg. Returns signals for the caller."""
    return _flow(heads[0], tape, markets[0], time_us, min(side, REDEMPTION), cents, side != STATED)


@inlined
def reprice(
    heads: Records,
    markets: Records,
    time_us: int,
    news: tuple[float, float, int, float, float, bool],
) -> int:
    """Step the peg after an event from outside.

    The `news` is the fee, the expected loss, the next cut-off, the dollars within reach, the stated
    outflow an hour, and whether the usual flows pause.
    """
    market = markets[0]
    _pass_time(market, time_us)
    market.peg.fee, market.expected_loss, market.next_cutoff_us = news[:3]
    market.within_reach, market.stated_outflow, is_paused = news[3:]
    if is_paused and not market.is_paused:  # The offspring of earlier flows pause too.
        market.sides[MINT].excitation = market.sides[REDEMPTION].excitation = 0.0
    market.is_paused = is_paused
    _weigh(heads[0], market, time_us)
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
        law, hour = sides[side], time_us / HOUR_US
        market.sides[side].level = in_regimes(law.baseline, law, regimes, hour)
        market.sides[side].branching = branching_at(law, regimes, hour)
    _weigh(heads[0], market, time_us)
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
    cover = 0.01 * usable_cash(heads[0]) + market.within_reach
    usd = peg_penalty, fee_penalty, market.need, cover
    record_mark(heads[0], marks, time_us, (peg.deviation, peg.peak), usd)
    peg.peak, peg.squared_deviation_hours, peg.squared_fee_hours = abs(peg.deviation), 0.0, 0.0


@kernel
def stir_panic(markets: Records, held_rng: GeneratorHandle) -> bool:
    """Schedule one panicked redemption for each threshold that the deviation has crossed.

    Returns whether the next panicked redemption now comes sooner than it did.
    """
    market, rng = markets[0], held_rng[0]
    before_us = market.next_panic_us
    while market.panic_hazard < 0:
        market.panic_hazard += rng.standard_exponential()
        market.panic_due += 1
        market.next_panic_us = min(market.next_panic_us, _first_of(market, 1, rng))
    return bool(market.next_panic_us < before_us)


@kernel
def draw_panic(
    markets: Records, sides: Records, observed_sizes: Floats, held_rng: GeneratorHandle
) -> int:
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
    held_rng: GeneratorHandle,
    mints: Integers,
    redemptions: Integers,
    until_us: int,
) -> int:
    """Run each grid step up to `until_us` and each flow before it, in the order of `Turn`.

    It returns early, with the reason, when its caller has something to do.
    """
    head, market = heads[0], markets[0]
    mint, redemption = market.cursors[MINT], market.cursors[REDEMPTION]
    signals = 0
    while not signals:
        if mint == len(mints) or redemption == len(redemptions):
            signals = BATCH_ENDED
            break
        side = int(redemptions[redemption, AT_US] < mints[mint, AT_US])
        time_us = min(redemptions[redemption, AT_US], mints[mint, AT_US])
        cents = redemptions[redemption, CENTS] * side + mints[mint, CENTS] * (1 - side)
        if rarely(market.next_grid_us <= min(time_us, market.next_panic_us, until_us)):
            signals = step_grid(heads, marks, markets, sides, regimes)
        elif min(time_us, market.next_panic_us) >= until_us:
            break
        else:
            if rarely(market.next_panic_us < time_us):
                time_us, side = market.next_panic_us, REDEMPTION
                cents = draw_panic(markets, sides, observed_sizes, held_rng)
            else:
                mint, redemption = mint + 1 - side, redemption + side
            signals = _flow(head, tape, market, time_us, side, cents, True)
        if rarely(signals & PANIC_STIRRED):
            stir_panic(markets, held_rng)
            signals &= ~PANIC_STIRRED
    market.cursors[MINT], market.cursors[REDEMPTION] = mint, redemption
    return signals


@inlined
def _flow(
    head: Record, tape: Records, market: Record, time_us: int, side: int, cents: int, is_usual: bool
) -> int:
    _pass_time(market, time_us)
    truth = market.sides[side]
    if truth.per_cent and is_usual:
        scale = truth.per_cent * -head.balances[SUPPLY]
        cents = int(min(cents * scale + 0.5, _LARGEST_SCALED_CENTS))
    starts_queue = record_flow(head, tape, time_us, side, cents)
    truth.excitation += truth.branching * truth.decay * is_usual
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
    coins = -head.balances[SUPPLY]
    if rarely(market.is_recorded):
        outflow = _filtered_outflow(head, market, time_us)
    else:
        outflow = true_outflow(market, coins)
        if is_refusing_mints(head):
            outflow += _expected(market.sides[MINT], coins)
    supply = 0.01 * coins
    market.need = cash_needed(outflow, _horizon(market, time_us), supply)
    shortfall = market.need - 0.01 * usable_cash(head) - market.within_reach
    market.peg.fair = fair_deviation(shortfall, market.expected_loss, supply)


@inlined
def true_outflow(market: Record, coins: int) -> float:
    """The peg law's Q: the net dollars an hour that the market expects to leave."""
    usual = _expected(market.sides[REDEMPTION], coins) - _expected(market.sides[MINT], coins)
    return float(usual + market.stated_outflow)


@inlined
def _expected(truth: Record, coins: int) -> float:
    """One side's dollars an hour."""
    size = truth.size * truth.per_cent * coins if truth.per_cent else truth.size
    return float(size * (truth.baseline + truth.excitation))


@inlined
def _horizon(market: Record, time_us: int) -> float:
    return float(max(market.peg.least_horizon, (market.next_cutoff_us - time_us) * HOURS_PER_US))


@inlined
def _weigh(head: Record, market: Record, time_us: int) -> None:
    """Scale each baseline by its weekly profile's mean over the horizon: weekends are quiet."""
    hour = time_us * HOURS_PER_US
    for side in (MINT, REDEMPTION):
        truth, known = market.sides[side], head.filters[side]
        if known.is_seasonal:
            truth.weight = mean_weight(known.profile, hour, hour + _horizon(market, time_us))
        truth.baseline = 0.0 if market.is_paused else truth.level * truth.weight


@kernel
def _filtered_outflow(head: Record, market: Record, time_us: int) -> float:
    """The net outflow an hour as the filter estimates it, for a backtest has no true intensities.

    The filter sees stated outflows, so they are not added to it.
    """
    outflow, hour = 0.0, int(time_us * HOURS_PER_US) % HOURS_PER_WEEK
    for side, sign in ((REDEMPTION, 1), (MINT, -1)):
        known = head.filters[side]
        seen = estimate(known, time_us)
        to_mean = seen.baseline * (market.sides[side].weight - known.profile[hour])
        outflow += sign * (seen.intensity + to_mean) * seen.size
    if market.is_paused:
        return float(market.stated_outflow)
    return float(max(outflow, market.stated_outflow) if market.stated_outflow else outflow)


@kernel
def _first_of(market: Record, holders: int, rng: np.random.Generator) -> int:
    """When the first of so many holders redeems, each after an Exp(θ) wait."""
    hours = rng.standard_exponential() * market.sides[REDEMPTION].mean_delay / holders
    return int(market.stepped_us + 1 + int(hours * HOUR_US))
