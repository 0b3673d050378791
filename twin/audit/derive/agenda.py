"""What is due next in a run, and the order of what is due at one instant.

A duty is a generator, such as the desk's round of reviews. It yields the moment at which it next
has something to do, and the agenda resumes it then.
"""

import heapq
from collections.abc import Iterator
from enum import IntEnum, auto
from itertools import count
from typing import NamedTuple


class Step(IntEnum):
    """The order in which duties run at one instant. The usual flows come after all of these."""

    OPENING = auto()
    END = auto()
    DAY_CLOSE = auto()
    CLOSING_TESTS = auto()
    WIRES_CLOSE = auto()
    RECOVERY = auto()
    INCIDENT = auto()
    DESK = auto()
    MATURITY = auto()
    CUTOFF = auto()
    SETTLEMENT = auto()
    PAYOUTS = auto()
    COMPLIANCE = auto()
    SEAL = auto()
    STATED_OUTFLOW = auto()


class Moment(NamedTuple):
    time_us: int
    step: Step


Duty = Iterator[Moment]


class Agenda:
    """The queue of waiting duties, by time and step. Ties go in the order of arrival."""

    def __init__(self) -> None:
        self._waiting: list[tuple[Moment, int, Duty]] = []
        self._tickets = count()
        self._now_us = 0

    def add(self, duty: Duty) -> None:
        """Run the duty up to its next wait. One that waits for the past is due at once."""
        if moment := next(duty, None):
            due = Moment(max(moment.time_us, self._now_us), moment.step)
            heapq.heappush(self._waiting, (due, next(self._tickets), duty))

    def take(self) -> tuple[Moment, Duty]:
        moment, _, duty = heapq.heappop(self._waiting)
        self._now_us = moment.time_us
        return moment, duty
