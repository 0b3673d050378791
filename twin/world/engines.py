"""The two engines that bring mints and redemptions into a run. They write the same ledger.

`Simulation` starts one by name, and gets a function that runs the world until an event. Under
either, a noted Ctrl-C stops the run at the next event that is not a flow, which is before the
window is sealed.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count

import numpy as np
import simpy

from twin.base.units import MINT, NEVER_US, REDEMPTION
from twin.runtime.compiled import Integers, specialised
from twin.runtime.interrupts import stop_if_interrupted
from twin.world.clock import Process, Turn
from twin.world.market import Market
from twin.world.market_kernel import BATCH_ENDED, draw_panic, flow, run_until, step_grid

FlowBatches = Iterable[Integers]
RunUntil = Callable[[simpy.Event], object]
Engine = Callable[[Market, FlowBatches, FlowBatches], RunUntil]


def start_events(market: Market, mints: FlowBatches, redemptions: FlowBatches) -> RunUntil:
    """Start the engine in which each mint, redemption and step of the peg is a SimPy event."""
    clock, holders = market.clock, Holders(market)
    market.ledger.subscribers.append(stop_if_interrupted)
    clock.process(holders.arrive(mints, MINT, Turn.MINT))
    clock.process(holders.arrive(redemptions, REDEMPTION, Turn.REDEMPTION))
    clock.process(holders.watch_peg(clock.process(holders.panic())))
    clock.process(_step_peg(market))
    return clock.run


def start_fast(market: Market, mints: FlowBatches, redemptions: FlowBatches) -> RunUntil:
    """Start the engine that runs the flows in compiled code, between the other actors' events."""
    clock, ledger = market.clock, market.ledger
    ledger.subscribers.append(stop_if_interrupted)
    world = ledger.head, ledger.tape, ledger.marks, market.state, *market.laws, market.panic_rng
    sources = _then_nothing(mints), _then_nothing(redemptions)
    batches, cursors = [next(source) for source in sources], market.state["cursors"][0]
    advance = specialised(run_until, *world, batches[MINT], batches[REDEMPTION], 0)

    def run(stop: simpy.Event) -> None:
        reached_us, peek, step = -1, clock.peek, clock.step
        while stop.callbacks is not None:  # SimPy's `processed`, with no call
            if (next_us := int(peek())) <= reached_us:
                step()
            elif not (signals := advance(*world, batches[MINT], batches[REDEMPTION], next_us)):
                reached_us = next_us
            elif signals == BATCH_ENDED:
                side = MINT if cursors[MINT] == len(batches[MINT]) else REDEMPTION
                batches[side], cursors[side] = next(sources[side]), 0
            else:
                market.follow_up(signals)

    return run


ENGINES: dict[str, Engine] = {"events": start_events, "fast": start_fast}


class Holders:
    """Those who mint, those who redeem anyway, and those who redeem because the peg slipped."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._world = market.ledger.head, market.ledger.tape, market.state
        self._flow = specialised(flow, *self._world, 0, 0, 0)

    def arrive(self, arrivals: FlowBatches, side: int, turn: Turn) -> Process:
        until, record, rank = self._market.clock.until, self._flow, int(turn)
        head, tape, state = self._world
        for batch in arrivals:
            for time_us, cents in zip(*batch.T.tolist(), strict=True):
                yield until(time_us, rank)
                if signals := record(head, tape, state, time_us, side, cents):
                    self._market.follow_up(signals)

    def panic(self) -> Process:
        market, clock = self._market, self._market.clock
        inputs = market.state, market.laws.sides, market.laws.observed_sizes, market.panic_rng
        draw, next_us = specialised(draw_panic, *inputs), market.state["next_panic_us"]
        while True:
            try:
                yield clock.until(next_us.item(), Turn.PANIC)
            except simpy.Interrupt:
                continue
            cents = draw(*inputs)
            market.follow_up(self._flow(*self._world, clock.now_us, REDEMPTION, cents))

    def watch_peg(self, panic: simpy.Process) -> Process:
        """Break off the wait for the next panicked redemption when an earlier one falls due."""
        while True:
            yield self._market.panic_stirred
            panic.interrupt()


def _step_peg(market: Market) -> Process:
    ledger = market.ledger
    inputs = ledger.head, ledger.marks, market.state, market.laws.sides, market.laws.regimes
    step = specialised(step_grid, *inputs)
    for time_us in count(0, market.state["grid_us"].item()):
        yield market.clock.until(time_us, Turn.PEG_GRID)
        if signals := step(*inputs):
            market.follow_up(signals)


def _then_nothing(arrivals: FlowBatches) -> Iterator[Integers]:
    return chain(arrivals, [np.array([[NEVER_US, 0]])])
