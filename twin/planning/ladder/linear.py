"""A linear programme, and HiGHS to solve it. It knows nothing of reserves."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from twin.base.errors import TwinError
from twin.runtime.compiled import Floats, kernel

_OPTIONS: dict[str, bool | str | float] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    # Its own shaking of the gains grows with the largest, and would drown the smallest.
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}
_OPTIMAL = highspy.HighsModelStatus.kOptimal
_BY_COLUMN, _MINIMISE = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
_IDLE: list[highspy.Highs] = []


class Programme(NamedTuple):
    """A linear programme: maximise gains·x, with 0 ≤ x ≤ most and rows·x ≥ least."""

    gains: Floats
    most: Floats
    rows: Floats
    least: Floats


class Optimum(NamedTuple):
    """The solution of a programme.

    `prices` are the dual: the gain from each unit by which a row's `least` is lowered.
    """

    x: Floats
    prices: Floats


class Solver:
    """Solves one programme with HiGHS, again and again as its bounds change.

    After a change of bounds it starts from its last solution, which is far quicker.
    """

    def __init__(self, programme: Programme, highs: highspy.Highs) -> None:
        gains, most, rows, least = programme
        self._highs = highs
        count, (starts, places, values) = len(gains), _by_column(rows)
        self._highs.passModel(
            *(count, len(least), len(values), _BY_COLUMN, _MINIMISE, 0.0),
            *(-gains, np.zeros(count), most, least, np.full(len(least), np.inf)),
            *(starts, places, values, np.zeros(count, np.int32)),
        )

    def solve(self) -> Optimum:
        self._highs.run()
        if self._highs.getModelStatus() != _OPTIMAL:  # a warm start can stall on rounding
            self._highs.clearSolver()
            self._highs.run()
            if (status := self._highs.getModelStatus()) != _OPTIMAL:
                raise TwinError(f"HiGHS found no plan: {self._highs.modelStatusToString(status)}")
        found = self._highs.getSolution()
        return Optimum(np.array(found.col_value), np.array(found.row_dual))

    def set_least(self, row: int, least: float) -> None:
        self._highs.changeRowBounds(row, least, np.inf)

    def set_most(self, column: int, most: float) -> None:
        self._highs.changeColBounds(column, 0.0, most)


@contextmanager
def solving(programme: Programme) -> Iterator[Solver]:
    """A solver for this programme, to be used within the block.

    Setting HiGHS up takes as long as a solution, so an idle one is used again. A new programme
    clears all that it knew of the last.
    """
    try:
        highs = _IDLE.pop()
    except IndexError:
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
    yield Solver(programme, highs)
    _IDLE.append(highs)


@kernel
def _by_column(rows: Floats) -> tuple[NDArray[np.int32], NDArray[np.int32], Floats]:
    """A matrix as HiGHS takes it: where each column starts, and each entry's row and value."""
    starts, places = np.empty(rows.shape[1], np.int32), np.empty(rows.size, np.int32)
    values, count = np.empty(rows.size), 0
    for column in range(rows.shape[1]):
        starts[column] = count
        for row in range(rows.shape[0]):
            if rows[row, column]:
                places[count], values[count] = row, rows[row, column]
                count += 1
    return starts, places[:count], values[:count]
