"""Simulated time, in whole microseconds, and the order of what happens at one instant."""

from collections.abc import Generator
from enum import IntEnum
from typing import Any

import simpy

Process = Generator[simpy.Event, Any, None]


class Turn(IntEnum):
    """Who acts first at one instant. SimPy's own hand-offs, at 0 and 1, come before them all."""

    PEG_GRID = 2
    END = 3
    WIRES_CLOSE = 4
    INCIDENT = 5
    PEG_MARK = 6
    DESK = 7
    CUTOFF = 8
    SETTLEMENT = 9
    PAYOUTS = 10
    COMPLIANCE = 11
    SEAL = 12
    MINT = 13
    REDEMPTION = 14
    PANIC = 15


class _Alarm(simpy.Event):
    """A timeout with a priority of its own."""

    def __init__(self, clock: "Clock", delay_us: float, turn: int) -> None:
        self.env, self.callbacks, self._value, self._ok = clock, [], None, True
        clock.schedule(self, turn, delay_us)  # type: ignore[arg-type]


class Clock(simpy.Environment):
    @property
    def now_us(self) -> int:
        return self._now  # type: ignore[return-value]

    def until(self, time_us: int, turn: int) -> simpy.Event:
        """An event at that time and turn; or at once, if the time has passed."""
        delay_us = time_us - self._now
        return _Alarm(self, delay_us if delay_us > 0 else 0, turn)
