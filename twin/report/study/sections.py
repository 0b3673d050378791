"""A study's cells, arranged for reading: a section for each scenario, a curve for each policy."""

from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

from twin.config.scenario import Scenario
from twin.report.study.text import cell_title
from twin.study.results import Cell, CellDesign


class CellResult(NamedTuple):
    """A cell's design, paired with its results."""

    design: CellDesign
    cell: Cell


@dataclass(frozen=True)
class StudySection:
    """Cells that differ only in their policy, and in the value of any swept `key`."""

    title: str
    key: str | None
    results: list[CellResult]

    @property
    def scenario(self) -> Scenario:
        return self.results[0].design.scenario

    def setting(self, cell: Cell) -> str:
        """Return the cell's value of the swept key as text, or "" with no sweep."""
        return str(cell.sweep[self.key]) if self.key else ""

    def name(self, result: CellResult) -> str:
        """Name a result by its policy, adding the swept value if the scenario varies."""
        varies = any(other.design.scenario != self.scenario for other in self.results)
        suffix = f" ({self.key} = {self.setting(result.cell)})" if self.key and varies else ""
        return result.cell.policy + suffix

    def distinct(self) -> list[CellResult]:
        """List the results by policy, once for one that lacks the swept parameter."""
        results = chain.from_iterable(self._by_policy().values())
        return list({_identity(result.design): result for result in results}.values())

    def curves(self) -> list[tuple[str, list[Cell]]]:
        """Each policy's name, and its cells."""
        return [(name, [r.cell for r in of]) for (name, _), of in self._by_policy().items()]

    def _by_policy(self) -> dict[tuple[str, str | None], list[CellResult]]:
        swept = f"{self.key}=".removeprefix("policy.")
        groups: dict[tuple[str, str | None], list[CellResult]] = {}
        for result in self.results:
            parts = (part for part in result.cell.policy.split(",") if not part.startswith(swept))
            policy = ",".join(parts), result.design.policy.source_sha256
            groups.setdefault(policy, []).append(result)
        return groups


def sections_of(results: list[CellResult]) -> list[StudySection]:
    """Group the results into sections: one for each scenario and value of the other keys.

    Of several swept keys, the one with the most values runs along the curves.
    """
    keys = results[0].cell.sweep
    key = max(keys, key=lambda k: len({str(r.cell.sweep[k]) for r in results}), default=None)
    sections: dict[Any, StudySection] = {}
    for result in results:
        others = {name: value for name, value in result.cell.sweep.items() if name != key}
        title = cell_title(result.cell.model_copy(update={"sweep": others}))
        # Two files can have one name. They are told apart by all that the sweep leaves alone.
        unswept = result.design.scenario.model_dump_json(exclude={(key or "").partition(".")[0]})
        sections.setdefault((title, unswept), StudySection(title, key, [])).results.append(result)
    return list(sections.values())


def _identity(design: CellDesign) -> str:
    return design.model_dump_json(exclude={"sweep"})
