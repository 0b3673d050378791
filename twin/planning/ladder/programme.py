"""The ladder's linear programme: the moves that earn the most, after costs, within the constraints.

A move takes money from the deposits to one place, or back. Every constraint may fall short, at the
price of its rank, so there is always an answer, and it is the nearest one. Amounts are in percent
of the reserve and gains in basis points a year, which keeps the solver's numbers near 1.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.units import BASIS_POINT
from twin.control.observation import Observation
from twin.planning.ladder.constraints import Constraint, Rank
from twin.planning.ladder.linear import Optimum, Programme, Solver, solving
from twin.planning.ladder.places import Place
from twin.runtime.compiled import Floats, Integers, kernel

SMALLEST_PURCHASE = 1e-3  # of the reserve
_FRICTION_BP = 0.05  # so that nothing moves for no gain
_TIE_BP = 0.001
_NEGLIGIBLE = 1e-6
_ROUNDING_USD = 1.0  # kept back from the limit, since each trade is rounded to a cent
_AMPLE = 1e4  # percent: a bound that never binds, since the solver is quicker with one


class BestMix(NamedTuple):
    """The dollars to move into each place, given time, and what the constraints cost.

    `costs` is the income a year that each binding group forgoes. `shortfalls` is the dollars by
    which each unmet constraint falls short.
    """

    target: Floats
    costs: dict[str, float]
    shortfalls: dict[str, float]


class LadderProgramme:
    """The linear programme for one review, built from the places and the constraints."""

    def __init__(
        self,
        obs: Observation,
        places: Sequence[Place],
        constraints: Sequence[Constraint],
        switch_bp: float,
    ) -> None:
        self._obs, self._places, self._constraints = obs, places, constraints
        held = np.array([place.usd for place in places])
        self._unit = max(float(np.abs(held).sum()), 1.0) / 100
        buys = [index for index, place in enumerate(places) if place.can_buy]
        sales = [index for index, place in enumerate(places) if place.can_sell]
        self._where = np.array(buys + sales, np.int64)
        self._signs = np.array([1.0] * len(buys) + [-1.0] * len(sales))
        self._is_bill = np.array([places[index].kind == "bills" for index in buys + sales], bool)
        self._earnings = self._earnings_bp()
        weights = np.array([constraint.weights for constraint in constraints])
        least = np.array([constraint.least for constraint in constraints])
        rows = _rows(weights, self._where, self._signs, self._is_bill)
        most = np.where(self._signs > 0, _AMPLE, held[self._where] / self._unit)
        lacking = (least - (weights * held).sum(axis=1)) / self._unit
        penalties = [-float(each.rank) for each in constraints]
        limit = max(obs.bill_limit - _ROUNDING_USD, 0.0) / self._unit
        self.programme = Programme(
            gains=np.concatenate((self._earnings + self._preferences_bp(switch_bp), penalties)),
            most=np.concatenate((most, np.maximum(lacking, 0.0) + _AMPLE)),
            rows=rows,
            least=np.concatenate((lacking, [-limit])),
        )

    def moves(self) -> Floats:
        """The dollars to move into each place, as far as this cut-off's limit on bills allows."""
        with solving(self.programme) as solver:
            return self._by_place(self._without_odd_lots(solver, solver.solve()))

    def best_mix(self) -> BestMix:
        """Solve for the best mix with no limit on bills, and price its constraints."""
        with solving(self.programme) as solver:
            best, limit = solver.solve(), len(self._constraints)
            solver.set_least(limit, -_AMPLE)
            if best.prices[limit] > _NEGLIGIBLE:
                best = solver.solve()
            costs = self._costs(solver, best)
        shortfalls: dict[str, float] = {}
        for each, short in zip(self._constraints, best.x[len(self._where) :], strict=True):
            if short > _NEGLIGIBLE:
                shortfalls[each.name] = max(shortfalls.get(each.name, 0.0), short * self._unit)
        return BestMix(self._by_place(best), costs, shortfalls)

    def _costs(self, solver: Solver, best: Optimum) -> dict[str, float]:
        """For each group that binds, how much more a year would be earned without it."""
        numbered, least, costs = list(enumerate(self._constraints)), self.programme.least, {}
        binding = dict.fromkeys(c.group for row, c in numbered if best.prices[row] > _FRICTION_BP)
        for group in (group for group in binding if group != "payouts"):
            rows = [row for row, each in numbered if each.group == group]
            for row in rows:
                solver.set_least(row, -_AMPLE)
            gained = self._earnings * (solver.solve().x - best.x)[: len(self._where)]
            costs[group] = max(float(gained.sum()), 0.0) * self._unit * BASIS_POINT
            for row in rows:
                solver.set_least(row, least.item(row))
        return costs

    def _without_odd_lots(self, solver: Solver, step: Optimum) -> Optimum:
        """Solve again without the purchases of bills that are too small to be worth making."""
        smallest = 100 * SMALLEST_PURCHASE
        offered = (self._is_bill & (self._signs > 0)).nonzero()[0].tolist()
        while True:
            bought = step.x.tolist()
            too_small = [column for column in offered if bought[column] < smallest]
            if not any(bought[column] > _NEGLIGIBLE for column in too_small):
                return step
            for column in too_small:
                solver.set_most(column, 0.0)
                offered.remove(column)
            step = solver.solve()

    def _by_place(self, solution: Optimum) -> Floats:
        moved = self._signs * solution.x[: len(self._where)] * self._unit
        moves: Floats = np.bincount(self._where, moved, len(self._places)).astype(float)
        moves[0] = -moved.sum()
        return moves

    def _earnings_bp(self) -> Floats:
        """A move's yield over that of deposits, less the yield lost in dealing in bills."""
        obs, issuer = self._obs, self._obs.issuer
        rates = np.array([place.rate for place in self._places])
        impact = issuer.bill_impact * obs.bill_limit / 2  # that of a middling sale
        dealing = (
            self._is_bill * (issuer.bill_spread + impact * (self._signs < 0)) * obs.cost_factor
        )
        earned: Floats = (self._signs * (rates[self._where] - rates[0]) - dealing) / BASIS_POINT
        return earned

    def _preferences_bp(self, switch_bp: float) -> Floats:
        """Each move's gain apart from its yield: penalties on needless trades, and tie-breaks.

        Bills are kept to maturity, unless overnight money pays `switch_bp` more. Money waits a day
        at the banks on its way from repo to a bill, which the bill must repay. Of equal moves it
        takes the shorter bill, and the dealer furthest from its opening share.
        """
        places, mix = self._places, self._obs.issuer.opening_mix
        overnight = max(place.rate for place in places if place.kind != "bills")
        day_lost_bp = (overnight - places[0].rate) / BASIS_POINT
        preferences = []
        for index, sign in zip(self._where.tolist(), self._signs.tolist(), strict=True):
            place = places[index]
            above_bp = (place.rate - overnight) / BASIS_POINT
            if place.kind != "bills":
                opening = 100 * self._unit * mix.get(place.name, 0.0)
                preferences.append(-sign * _TIE_BP * 10 * place.usd / max(place.usd + opening, 1))
            elif sign < 0:
                reluctance_bp = Rank.SALE if above_bp > -switch_bp else 0
                preferences.append(-reluctance_bp - _TIE_BP * place.days)
            else:
                wait_bp = min(day_lost_bp / place.days, max(above_bp, 0.0))
                preferences.append(-wait_bp - _TIE_BP * place.days)
        return np.subtract(preferences, _FRICTION_BP, dtype=np.float64)


@kernel
def _rows(weights: Floats, where: Integers, signs: Floats, is_bill: NDArray[np.bool_]) -> Floats:
    """What each move adds to each constraint, and then a column for each constraint's shortfall.

    The last row is the limit on trades in bills.
    """
    count, moves = len(weights), len(where)
    rows = np.zeros((count + 1, moves + count))
    for move in range(moves):
        for row in range(count):
            rows[row, move] = (weights[row, where[move]] - weights[row, 0]) * signs[move]
        rows[count, move] = -1.0 if is_bill[move] else 0.0
    for row in range(count):
        rows[row, moves + row] = 1.0
    return rows
