"""Simulated time, in whole microseconds, and the order of what happens at one instant."""

from collections.abc import Generator
from enum import IntEnum, auto
from heapq import heappush
from typing import Any

import simpy

Process = Generator[simpy.Event, Any, None]


class Turn(IntEnum):
    """Who acts first at one instant. SimPy's own hand-offs, at 0 and 1, come before them all."""

    PEG_GRID = 2
    END = auto()
    DAY_CLOSE = auto()
    CLOSING_TESTS = auto()
    WIRES_CLOSE = auto()
    RECOVERY = auto()
    INCIDENT = auto()
    PEG_MARK = auto()
    DESK = auto()
    MATURITY = auto()
    CUTOFF = auto()
    SETTLEMENT = auto()
    PAYOUTS = auto()
    COMPLIANCE = auto()
    SEAL = auto()
    STATED_OUTFLOW = auto()
    MINT = auto()
    REDEMPTION = auto()
    PANIC = auto()


class _Alarm(simpy.Event):
    """A timeout with a priority of its own. A run makes millions, so `Clock.until` sets it up."""

    _value, _ok = None, True
    __init__ = object.__init__


class Clock(simpy.Environment):
    """A SimPy environment that counts microseconds, and orders simultaneous events by `Turn`."""

    @property
    def now_us(self) -> int:
        return self._now  # type: ignore[return-value]

    def until(self, time_us: int, turn: int) -> simpy.Event:
        """An event at that time and turn; or at once, if the time has passed."""
        alarm: simpy.Event = _Alarm()
        now_us = self._now
        alarm.env, alarm.callbacks = self, []
        entry = time_us if time_us > now_us else now_us, turn, next(self._eid), alarm
        heappush(self._queue, entry)  # type: ignore[misc]
        return alarm
