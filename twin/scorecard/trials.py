"""The runs of a scorecard beyond its ordinary paths, and the rows that a study keeps of them.

They are numbered after the study's own cells: first each entrant's cases, and then, for the
confirmation of a sweep, all of those again on fresh paths.
"""

from collections.abc import Sequence
from typing import NamedTuple

from twin.scorecard.cases import Case, cases_for
from twin.scorecard.gauge import gauge
from twin.study.design import PlannedCell

FRESH_PATHS = 1_000_000
"""The first of the paths that no study's ordinary days can reach."""


class Entrant(NamedTuple):
    """A row of the scorecard: its ordinary days and its cases, each with its number."""

    label: str
    ordinary: tuple[int, PlannedCell]
    cases: list[tuple[int, PlannedCell, Case]]

    @property
    def cells(self) -> dict[int, PlannedCell]:
        return dict([self.ordinary, *((number, cell) for number, cell, _ in self.cases)])


class Field:
    """All who are ranked. `reserves` are the cells on which the stresses are staged, if any are."""

    def __init__(self, cells: Sequence[PlannedCell], reserves: Sequence[PlannedCell]) -> None:
        self.entrants: list[Entrant] = []
        self._count, seen = len(cells), list[object]()
        for index, cell in enumerate(cells):
            # A policy that lacks the swept parameter is the same at each point.
            what = cell.design.label, cell.design.policy, cell.design.scenario
            if what not in seen:
                seen.append(what)
                cases = self._cases(reserves[index]) if reserves else []
                self.entrants.append(Entrant(_label(cell, cells), (index, cell), cases))

    def afresh(self, entrant: Entrant) -> Entrant:
        """The same entrant on paths that took no part in the ranking."""

        def moved(number: int, cell: PlannedCell) -> tuple[int, PlannedCell]:
            paths = range(FRESH_PATHS + cell.paths.start, FRESH_PATHS + cell.paths.stop)
            return self._count + number, cell._replace(paths=paths)

        cases = [(*moved(number, cell), case) for number, cell, case in entrant.cases]
        return Entrant(entrant.label, moved(*entrant.ordinary), cases)

    def _cases(self, reserve: PlannedCell) -> list[tuple[int, PlannedCell, Case]]:
        found = []
        for case in cases_for(reserve.spec.scenario, reserve.spec.seed):
            cell = reserve._replace(
                spec=reserve.spec.model_copy(update={"scenario": case.scenario}),
                options=[*reserve.options, "--case", case.word],
                paths=range(1) if reserve.spec.is_backtest else range(case.number, case.number + 1),
                gauge=gauge,
            )
            found.append((self._count, cell, case))
            self._count += 1
        return found


def _label(cell: PlannedCell, cells: Sequence[PlannedCell]) -> str:
    """The policy's label, with the swept values if that does not tell its rows apart."""
    alike = (it.design for it in cells if it.design.label == cell.design.label)
    if all(it.scenario == cell.design.scenario for it in alike):
        return cell.design.label
    settings = ", ".join(f"{key} = {value}" for key, value in cell.design.sweep.items())
    return f"{cell.design.label} ({settings})"
