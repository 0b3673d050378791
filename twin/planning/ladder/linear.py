"""A linear programme, and HiGHS to solve it. It knows nothing of reserves."""

from typing import NamedTuple

import highspy
import numpy as np

from twin.base.errors import TwinError
from twin.runtime.compiled import Floats

_OPTIONS: dict[str, bool | str | float] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    # Its own shaking of the gains grows with the largest, and would drown the smallest.
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}
_OPTIMAL = highspy.HighsModelStatus.kOptimal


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

    def __init__(self, programme: Programme) -> None:
        gains, most, rows, least = programme
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        columns, places = np.nonzero(rows.T)
        starts = columns.searchsorted(np.arange(len(gains)))
        self._highs.passModel(
            *(len(gains), len(least), len(places)),
            *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(-gains, np.zeros(len(gains)), most, least, np.full(len(least), np.inf)),
            *(starts.astype(np.int32), places.astype(np.int32), rows[places, columns]),
            np.zeros(len(gains), np.int32),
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
