"""Bounds on the peg's marks, from the books alone, without the market's forecast of flows.

The cash that holders want to see is somewhere from nothing to the whole supply. Put through the
peg's law with the recorded books and fees, those two give a lowest and a highest deviation at each
mark. The marks' times follow exactly.
"""

from collections.abc import Iterator
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from twin.audit.derive.books import Stretch
from twin.audit.derive.timetable import Schedule
from twin.audit.phrases import when
from twin.base.units import HOUR_US, MINUTE_US
from twin.config.scenario import Scenario
from twin.ledger.rows import Rows

_NOISE = 1e-8  # the simulator's exponential has ten digits
_Floats = NDArray[np.float64]
Finding = tuple[int, str]


class PegBounds:
    """Keeps the lowest and highest deviation that the books allow, and checks the marks."""

    def __init__(self, scenario: Scenario, schedule: Schedule) -> None:
        self._scenario = scenario
        self._grid_us = round(scenario.peg.step_minutes * MINUTE_US)
        every_us, end_us = round(scenario.peg.mark_minutes * MINUTE_US), scenario.end_us
        timed = -(-np.arange(every_us, end_us + 1, every_us) // self._grid_us) * self._grid_us
        reviews = [*map(schedule.review_time, schedule.cutoffs), end_us]
        self._due_us = np.sort(np.concatenate((timed[timed <= end_us], reviews)))
        self._times_us = [np.zeros(1, np.int64)]
        self._targets = [np.zeros((2, 1))]
        self._bounds = np.zeros(2)
        self._marked_us, self._deviation = 0, 0.0

    def follow(
        self, stretch: Stretch, expected_loss: int, reach: tuple[int, int], fee: float
    ) -> None:
        """Note where the deviation heads from each of these times on, at the least and the most.

        `reach` is the most and the least that holders count on beyond the cash.
        """
        needs = -stretch.usable - reach[0], stretch.supply - stretch.usable - reach[1]
        shortfalls = np.maximum(np.stack(needs), 0)
        fair = np.minimum((shortfalls + expected_loss) / np.maximum(stretch.supply, 1), 1.0)
        pull = self._scenario.peg.fee_effect / self._scenario.relaxation * fee
        self._times_us.append(stretch.times_us)
        self._targets.append(fair * (stretch.supply > 0) - pull)

    def first_fault(self, marks: Rows, until_us: int) -> Finding | None:
        """The number and fault of a window's first wrong mark, if there is one.

        A missing mark is reported at the next one, or at the last.
        """
        count = self._due_us.searchsorted(until_us, side="right")
        due_us, self._due_us = self._due_us[:count], self._due_us[count:]
        if not np.array_equal(marks["time_us"], due_us):
            return self._mistimed(marks, due_us)
        return min(self._faults(marks), key=itemgetter(0), default=None) if len(marks) else None

    def _mistimed(self, marks: Rows, due_us: NDArray[np.int64]) -> Finding:
        shared = min(len(marks), len(due_us))
        place = int(np.append(marks["time_us"][:shared] != due_us[:shared], True).argmax())
        seq = marks["seq"].item(min(place, len(marks) - 1)) if len(marks) else 0
        if place == len(due_us):
            return seq, "nothing calls for this mark of the peg"
        moment = when(self._scenario, due_us.item(place))
        return seq, f"the peg's mark of {moment} is not in its place, next to this one"

    def _faults(self, marks: Rows) -> Iterator[Finding]:
        scenario, deviations, peaks = self._scenario, marks["deviation"], marks["peak"]
        earlier = np.append(self._deviation, deviations[:-1])
        # A mark between two steps of the grid shows the peg as it stood at the last step.
        is_stepped = marks["time_us"] % self._grid_us == 0
        hours = (np.diff(marks["time_us"], prepend=self._marked_us) + self._grid_us) / HOUR_US
        lowest, highest = self._bounds_at(marks["time_us"])
        self._deviation = deviations.item(-1)
        tests = {
            "the deviation is less than the books and the fee allow": (
                is_stepped & (deviations < lowest - _NOISE)
            ),
            "the deviation is more than the books and the fee allow": (
                is_stepped & (deviations > highest + _NOISE)
            ),
            "the peak is less than the deviation": peaks
            < np.maximum(abs(deviations), abs(earlier)),
            "peg_penalty_usd does not fit the peak": _is_outside(
                marks["peg_penalty_usd"], scenario.peg_cost * peaks**2 * hours
            ),
            "fee_penalty_usd does not fit the largest fee": _is_outside(
                marks["fee_penalty_usd"], scenario.fee_cost * scenario.fees.max**2 * hours
            ),
        }
        for fault, is_wrong in tests.items():
            if is_wrong.any():
                yield marks["seq"].item(is_wrong.argmax()), f"in this mark of the peg, {fault}"

    def _bounds_at(self, marks_us: NDArray[np.int64]) -> _Floats:
        """The lowest and highest deviation at each mark.

        Each target pulls for as long as it holds, and what it did then fades up to the mark.
        """
        times_us, targets = np.concatenate(self._times_us), np.concatenate(self._targets, axis=1)
        kept = int(times_us.searchsorted(marks_us[-1], side="right")) - 1
        self._times_us, self._targets = [times_us[kept:]], [targets[:, kept:]]
        rate, bounds = self._scenario.relaxation / HOUR_US, []
        ends = times_us.searchsorted(marks_us, side="right").tolist()
        for start, end, mark_us in zip([1, *ends], ends, marks_us.tolist(), strict=False):
            edges = np.concatenate(([self._marked_us], times_us[start:end], [mark_us]))
            left = np.exp(rate * (edges - mark_us))
            self._bounds = self._bounds * left[0] + targets[:, start - 1 : end] @ np.diff(left)
            self._marked_us = mark_us
            bounds.append(self._bounds)
        return np.array(bounds).T


def _is_outside(penalties: _Floats, most: _Floats) -> NDArray[np.bool_]:
    return (penalties < 0) | (penalties > most * (1 + _NOISE))
