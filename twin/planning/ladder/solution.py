"""Solving the programme for one review, in tickets that are worth sending."""

import math
from collections.abc import Sequence

from twin.planning.ladder.linear import Solver, solving
from twin.planning.ladder.needs import Aims, Cause, Need, Needs, Rank, rounding_usd
from twin.planning.ladder.outlook import Move, Outlook

NOISE = 1e-8  # of the reserve
_TICKETS_FOR_YIELD = 4  # how many of the smallest it takes to be worth trading for yield alone


class Solution:
    """The programme for one review, and the dollars of each of its columns in the best plan."""

    def __init__(self, outlook: Outlook, aims: Aims) -> None:
        self.outlook, self.moves = outlook, [*outlook.trades, *outlook.wires]
        asked = Needs(outlook, aims)
        self.needs = list(asked)
        self.floor_usd, self.safe_usd = asked.floor_usd, asked.safe_usd
        obs = outlook.obs
        whole = obs.issuer.smallest_ticket * (outlook.total_usd + outlook.owed_usd)
        self.smallest_usd = max(whole + obs.lot_usd, 0.01)  # so it still is, once rounded
        self.rows: list[tuple[int, Need]] = []
        self._shortfalls: list[tuple[int, float]] = []
        """The column of each shortfall, and its rank."""
        programme, rounding = outlook.programme, rounding_usd(outlook)
        for need in (need for need in self.needs if need.figure.terms):
            asks = need._replace(room=0.0) if outlook.given_time else need
            row, shortfalls = programme.ask(need.figure, asks.floors(rounding))
            self.rows.append((row, need))
            self._shortfalls += shortfalls
        with solving(programme) as solver:
            self.x = solver.solve() if outlook.given_time else self._in_whole_tickets(solver)
            if obs.lot_usd and not outlook.given_time and (full := self._full_banks(rounding)):
                for row in full:
                    solver.set_floor(row, programme.rows[row][1] + rounding)
                self.x = self._in_whole_tickets(solver)  # moves that were left out stay out
        if not (outlook.given_time or self._is_worth_a_morning()):
            self.x = [0.0] * len(self.x)

    def made(self) -> list[tuple[Move, float]]:
        """The moves that are made, each with its dollars. Sales come first, and wires last."""
        least = max(NOISE * self.outlook.total_usd, 0.005)
        made = [(move, self.x[move.column]) for move in self.moves if self.x[move.column] >= least]
        return sorted(made, key=lambda it: (it[0].kind == "deposit", it[0].sign))

    def shortfalls(self) -> dict[Cause, float]:
        """The most dollars by which each cause's needs stay unmet, if that is worth a ticket."""
        short: dict[Cause, float] = {}
        for need in (need for need in self.needs if need.is_an_aim):
            if (usd := need.level - need.figure.at(self.x)) >= self.smallest_usd:
                short[need.cause] = max(short.get(need.cause, 0.0), usd)
        return short

    def _full_banks(self, rounding: float) -> list[int]:
        """The rows of banks that take a wire, and that its rounding could leave too full."""
        made = (move for move, _ in self.made())
        arriving = [move.column for move in made if move.kind == "deposit" and move.sign > 0]
        return [
            row
            for row, need in self.rows
            if need.cause.kind == "counterparty" and need.scale < 0
            if any(need.figure.terms.get(column) for column in arriving)
            if need.figure.at(self.x) < min(need.figure.now, need.level) + rounding
        ]

    def _is_worth_a_morning(self) -> bool:
        """Whether the plan mends a need, or else moves enough to be made for its yield alone."""
        moved = max((usd for _, usd in self.made()), default=0.0)
        return moved >= _TICKETS_FOR_YIELD * self.smallest_usd or any(
            need.rank and need.figure.now < min(need.level, need.figure.at(self.x) - 1)
            for need in self.needs
        )

    def _in_whole_tickets(self, solver: Solver) -> list[float]:
        """Solve, with each move either nothing or at least the smallest ticket.

        Small ones are left out, unless that does harm or leaves a rule broken: then the largest is
        rounded up. A holding that is smaller than a ticket is sold only to pay holders.
        """
        most, noise = self.outlook.programme.most, NOISE * self.outlook.total_usd
        x, undecided = solver.solve(), [move.column for move in self.moves]
        while small := [it for it in undecided if noise < x[it] < self.smallest_usd - noise]:
            unused = [it for it in undecided if x[it] < self.smallest_usd - noise]
            solver.bound(unused, [0.0] * len(unused), [0.0] * len(unused))
            without, largest = solver.solve_if_possible(), max(small, key=x.__getitem__)
            is_crumb = most[largest] < self.smallest_usd
            if without is None or self._worsens(
                x, without, Rank.PAYOUTS if is_crumb else Rank.HARM, noise
            ):
                solver.bound(unused, [0.0] * len(unused), [most[it] for it in unused])
                solver.bound([largest], [min(self.smallest_usd, most[largest])], [most[largest]])
                opposite = self._opposite(largest)
                solver.bound(opposite, [0.0] * len(opposite), [0.0] * len(opposite))
                if not (forced := solver.solve_if_possible()):
                    return without or [0.0] * len(x)
                x, decided = forced, {largest, *opposite}
            else:
                x, decided = without, set(unused)
            undecided = [it for it in undecided if it not in decided]
        return x

    def _opposite(self, column: int) -> list[int]:
        """The move, if any, that would undo this one."""
        (own,) = (move for move in self.moves if move.column == column)
        return [
            it.column
            for it in self.moves
            if (it.name, it.days, -it.sign) == (own.name, own.days, own.sign)
        ]

    def _worsens(
        self, x: Sequence[float], other: Sequence[float], least: Rank, noise: float
    ) -> bool:
        worse = ((other[it] - x[it]) * rank for it, rank in self._shortfalls if rank >= least)
        return math.fsum(worse) > noise * least
