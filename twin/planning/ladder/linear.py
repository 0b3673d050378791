"""A linear programme, and HiGHS to solve it. It knows nothing of reserves."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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
_BY_ROW, _MINIMISE = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
_AMPLE = 1e4  # units: a bound that never binds, since the solver is quicker with one
_IDLE: list[highspy.Highs] = []


class Figure(NamedTuple):
    """A sum that the columns change: its value if all are 0, and what a unit of each adds."""

    now: float
    terms: dict[int, float]

    def plus(self, other: "Figure", times: float = 1.0) -> "Figure":
        terms = dict(self.terms)
        for column, weight in other.terms.items():
            terms[column] = terms.get(column, 0.0) + times * weight
        return Figure(self.now + times * other.now, terms)

    def times(self, factor: float) -> "Figure":
        terms = {column: factor * weight for column, weight in self.terms.items()}
        return Figure(factor * self.now + 0.0, terms)

    def at(self, x: Sequence[float]) -> float:
        return self.now + math.fsum([x[column] * weight for column, weight in self.terms.items()])


NOTHING = Figure(0.0, {})


class Programme:
    """A linear programme as it is built: choose the columns so as to gain the most.

    The solver works in multiples of `unit`, which should keep its numbers near 1.
    """

    def __init__(self, unit: float) -> None:
        self.unit = unit
        self.gains: list[float] = []
        self.least: list[float] = []
        self.most: list[float] = []
        self.rows: list[tuple[dict[int, float], float, float]] = []

    def column(self, gain: float, most: float = math.inf, least: float = 0.0) -> int:
        self.gains.append(gain)
        self.least.append(least)
        self.most.append(most)
        return len(self.gains) - 1

    def require(self, figure: Figure, least: float, most: float) -> None:
        self.rows.append((figure.terms, least - figure.now, most - figure.now))

    def ask(
        self, figure: Figure, floors: Sequence[tuple[float, float]]
    ) -> tuple[int, list[tuple[int, float]]]:
        """Ask that a figure is above some floors, the highest first, each at a price if not.

        Returns the row's number, and for each floor the column of the shortfall, with its price.
        """
        terms, shortfalls, price, last = figure.terms.copy(), [], 0.0, len(floors)
        for place, (floor, more) in enumerate(floors, 1):
            price += more
            if (width := floor - floors[place][0] if place < last else math.inf) > 0:
                terms[column := self.column(-price, width)] = 1.0
                shortfalls.append((column, price))
        self.rows.append((terms, floors[0][0] - figure.now, math.inf))
        return len(self.rows) - 1, shortfalls

    def named(self, figure: Figure) -> Figure:
        """The same figure as one column, so that many rows can use it and stay short."""
        column = self.column(0.0, least=-math.inf)
        self.rows.append(({**figure.terms, column: -1.0}, 0.0, 0.0))
        return Figure(figure.now, {column: 1.0})


class Solver:
    """Solves one programme with HiGHS, again and again as its bounds change.

    After a change it starts from its last solution, which is far quicker.
    """

    def __init__(self, programme: Programme, highs: highspy.Highs) -> None:
        self._highs, self._unit = highs, programme.unit
        starts, columns, weights = list[int](), list[int](), list[float]()
        for terms, _, _ in programme.rows:
            starts.append(len(columns))
            columns += terms
            weights += terms.values()
        _, row_least, row_most = zip(*programme.rows, strict=True)
        count = len(programme.gains)
        highs.passModel(
            *(count, len(starts), len(columns), _BY_ROW, _MINIMISE, 0.0),
            -np.array(programme.gains),
            self._bounds(programme.least),
            self._bounds(programme.most),
            np.array(row_least) / self._unit,
            np.array(row_most) / self._unit,
            np.array(starts, np.int32),
            np.array(columns, np.int32),
            np.array(weights),
            np.zeros(count, np.int32),
        )

    def solve(self) -> list[float]:
        """The best value of each column."""
        if (x := self.solve_if_possible()) is None:
            status = self._highs.modelStatusToString(self._highs.getModelStatus())
            raise TwinError(f"HiGHS found no plan: {status}")
        return x

    def solve_if_possible(self) -> list[float] | None:
        self._highs.run()
        if self._highs.getModelStatus() != _OPTIMAL:  # a warm start can stall on rounding
            self._highs.clearSolver()
            self._highs.run()
        if self._highs.getModelStatus() != _OPTIMAL:
            return None
        return [self._unit * value for value in self._highs.getSolution().col_value]

    def prices(self) -> list[float]:
        """For each row of the last solution, the gain from asking one unit less of it."""
        return list(self._highs.getSolution().row_dual)

    def bound(self, columns: Sequence[int], least: Sequence[float], most: Sequence[float]) -> None:
        places = np.array(columns, np.int32)
        self._highs.changeColsBounds(len(places), places, self._bounds(least), self._bounds(most))

    def set_gains(self, columns: Sequence[int], gain: float) -> None:
        places = np.array(columns, np.int32)
        self._highs.changeColsCost(len(places), places, np.full(len(places), -gain))

    def set_floor(self, row: int, least: float) -> None:
        self._highs.changeRowBounds(row, least / self._unit, np.inf)

    def drop(self, rows: Sequence[int]) -> None:
        """Ask nothing more of these rows."""
        for row in rows:
            self.set_floor(row, -math.inf)

    def _bounds(self, values: Sequence[float]) -> Floats:
        return np.maximum(np.minimum(np.divide(values, self._unit), _AMPLE), -_AMPLE, dtype=float)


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
