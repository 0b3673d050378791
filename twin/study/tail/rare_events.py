"""The two events that `twin tail` can look for, and how near a path is to each.

An event says whether a finished run met it, which alone decides the estimate. Its other methods
only steer the search, so they may be rough.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from twin.base.errors import InputError
from twin.base.units import BASIS_POINT
from twin.config.scenario import Scenario
from twin.ledger.rows import Rows
from twin.ledger.summary import Summary
from twin.runtime.compiled import Floats

_EXCURSION_HOURS = (1.0, 3.0, 9.0)


class Course(NamedTuple):
    """A level by path and checkpoint. Its passing `threshold` approximates the event.

    After an excursion from checkpoint u to s, the level is `ends[s] + kept^(s − u)·starts[u]`.
    `spans` are the lengths of excursion worth trying, in checkpoints.
    """

    ends: Floats
    starts: Floats
    kept: float
    spans: tuple[int, ...]
    threshold: float


@dataclass(frozen=True)
class OutOfCash:
    """The event that cash falls below zero."""

    def __str__(self) -> str:
        return "runs out of cash"

    def happened(self, summary: Summary) -> bool:
        return summary.min_cash_usd < 0

    def pressure(self, readings: Rows) -> Floats:
        """The one figure that says most of how near the event is."""
        return -readings["cash"].astype(float)

    def course(self, readings: Rows, scenario: Scenario, step_hours: float) -> Course:
        """Return the level to forecast, which is the cash with its sign reversed."""
        ends = self.pressure(readings)
        return Course(ends, np.zeros_like(ends), kept=0.0, spans=(1,), threshold=0.0)

    def room(self, readings: Rows, scenario: Scenario) -> Floats:
        """The size of one redemption that would bring the event about, in dollars."""
        return -self.pressure(readings)


@dataclass(frozen=True)
class Depeg:
    """The event that the peak deviation from par passes `above_bp`."""

    above_bp: float

    def __str__(self) -> str:
        return f"passes {self.above_bp:g} bp"

    def happened(self, summary: Summary) -> bool:
        return summary.peak_deviation_bp > self.above_bp

    def pressure(self, readings: Rows) -> Floats:
        return readings["gap"].astype(float)

    def course(self, readings: Rows, scenario: Scenario, step_hours: float) -> Course:
        """Return the level to forecast: the deviation, had it followed the gap below zero too.

        That is counted from the excursion's start. It is never above the true deviation and, unlike
        that, it moves on paths that stay at par.
        """
        kept = math.exp(-scenario.relaxation * step_hours)
        followed = lfilter([1 - kept], [1, -kept], self.pressure(readings))
        spans = tuple(math.ceil(hours / step_hours) for hours in _EXCURSION_HOURS)
        starts = readings["deviation"] - followed
        return Course(followed, starts, kept, spans, self.above_bp * BASIS_POINT)

    def room(self, readings: Rows, scenario: Scenario) -> Floats:
        """Return the size of one redemption that would bring the event about, in dollars.

        The peg follows a shortfall only part of the way before the next sale ends it.
        """
        followed = -math.expm1(-scenario.relaxation * scenario.settlement.window_hours)
        gap = self.above_bp * BASIS_POINT / followed - self.pressure(readings)
        room: Floats = gap * readings["supply"]
        return room


RareEvent = OutOfCash | Depeg


def rare_event(above_bp: float | None) -> RareEvent:
    """A depeg past this level or, with none, running out of cash."""
    if above_bp is None:
        return OutOfCash()
    if not 0 < above_bp < 1 / BASIS_POINT:
        raise InputError(f"above_bp must be above 0 and below 10,000, not {above_bp:g}")
    return Depeg(float(above_bp))
