"""The report of a comparison, with or without sweeps, made from its `study.json`.

Each section opens with its warnings and its verdict, and then gives the table and the charts.
"""

import shlex
from collections.abc import Iterator
from pathlib import Path

from twin.base.errors import TwinError
from twin.base.units import BASIS_POINT
from twin.base.wording import counted, listed, money
from twin.config.scenario import FORMAT
from twin.ledger.storage.run_reader import DamagedRunError
from twin.report.parts.page import render, write_page
from twin.report.parts.periods import periods_of, shading
from twin.report.run.verdict import in_bp
from twin.report.study import columns
from twin.report.study.charts import MOST_POLICIES, band_charts, comparison_charts
from twin.report.study.columns import StudyColumn, cell_row, columns_for
from twin.report.study.sections import CellResult, StudySection, sections_of
from twin.study.compare.stored_paths import broken_seals
from twin.study.results import PATHS_CSV, STUDY, Cell, NamedPath, Study, read_study

ROOM_BYTES = 3_500_000
MOST_CHARTED_SECTIONS = 12
MOST_BANDS = 40
_MOST_WORST = 15
_FIGURES = (
    "net_revenue_usd",
    "objective_usd",
    "mean_cash_usd",
    "peak_deviation_bp",
    "severe_depeg",
)
_QUANTILES = ("min", "p5", "p50", "p95", "max")


def write_study_page(folder: Path, path: Path) -> Path:
    study = read_study(folder)
    results = _results(study, folder)
    for problem in broken_seals(folder, study):
        raise DamagedRunError(f"{folder} fails its seal. {problem}")
    sections = sections_of(results)
    bands_each = MOST_BANDS // min(len(sections), MOST_CHARTED_SECTIONS)
    parts, room = [], ROOM_BYTES
    for index, section in enumerate(sections):
        part = _section(section, index, bands_each if index < MOST_CHARTED_SECTIONS else 0)
        room -= len(part.encode())
        if room < 0:
            break
        parts.append(part)
    return write_page(
        path,
        "study.html",
        study=study,
        names=list(dict.fromkeys(cell.scenario for _, cell in results)),
        swept=list(results[0].cell.sweep),
        failed=sum(len(cell.failures) for _, cell in results),
        sections=sections,
        parts=parts,
        paths_csv=PATHS_CSV,
    )


def _section(section: StudySection, index: int, most_bands: int) -> str:
    """Render one section of the page. If `most_bands` is 0, it has no charts at all."""
    distinct = [(section.name(result), result) for result in section.distinct()]
    banded = [(name, design, cell.bands) for name, (design, cell) in distinct if cell.bands]
    panels = []
    for name, design, bands in banded[:most_bands]:
        shades = shading(periods_of(design.scenario))
        panels.append((name, shades, band_charts(bands, design.scenario, shades)))
    named = [(name, result.cell) for name, result in distinct]
    worst = [
        (rank, name, path)
        for name, cell in named
        for rank, path in enumerate(cell.worst)
        if columns.is_notable(path)
    ]
    listed = sorted(worst, key=lambda row: row[0])[:_MOST_WORST]  # every row's worst comes first
    cells = [cell for _, cell in section.results]
    scenarios, shown = [design.scenario for design, _ in section.results], columns_for(cells)
    return render(
        "study_section.html",
        section=section,
        index=index,
        untested=columns.untested_words(key for scenario in scenarios for key in scenario.untested),
        reading=f"{_safety(named)} {_reading(named)}".strip(),
        columns=["Policy", *(column.heading for column in shown)],
        rows=list(_rows(section, shown)),
        key=columns.key_to(cells, (scenario.peg.severe / BASIS_POINT for scenario in scenarios)),
        in_bp=in_bp,
        charts=comparison_charts(section) if most_bands else [],
        uncharted_policies=max(len(section.curves()) - MOST_POLICIES, 0),
        panels=panels,
        unbanded=len(banded) - len(panels),
        worst=sorted(listed, key=lambda row: _badness(row[2]), reverse=True),
        unlisted=len(worst) - len(listed),
        failed=[(name, cell.failures) for name, cell in named if cell.failures],
        warnings=columns.gathered_warnings((name, cell.warnings) for name, cell in named),
        notes=columns.gathered_warnings((name, cell.notes) for name, cell in named),
    )


def _badness(path: NamedPath) -> tuple[float, float]:
    return path.late_payouts_usd or 0, path.peak_deviation_bp or 0


def _rows(section: StudySection, shown: list[StudyColumn]) -> Iterator[tuple[str, list[str]]]:
    """Each row's value of the swept key, and its cells. A policy that ignores it has one row."""
    for name, cells in section.curves():
        rows = [cell_row(cell.model_copy(update={"policy": name}), shown) for cell in cells]
        figures = [(cell.metrics, cell.differences, len(cell.failures)) for cell in cells]
        if len(cells) > 1 and all(each == figures[0] for each in figures):
            yield "each", rows[0]
        else:
            yield from zip(map(section.setting, cells), rows, strict=True)


def _safety(named: list[tuple[str, Cell]]) -> str:
    """Sum up a real reserve's late payouts, largest loss, lowest backing and broken rules."""
    cells = [(name, cell) for name, cell in named if cell.has_holdings and cell.runs]
    if not cells:
        return ""

    def ranked(figure: str, end: str) -> list[tuple[float, str]]:
        found = ((cell.metrics.get(figure), name) for name, cell in cells)
        ends = [(getattr(each, end), name) for each, name in found if each and each.count]
        return sorted(ends, key=lambda row: row[0], reverse=end == "max")

    def above_zero(figure: str) -> list[tuple[float, str]]:
        return [row for row in ranked(figure, "max") if row[0] > 0]

    late, losses = above_zero("late_payouts_usd"), above_zero("losses_usd")
    broke = [name for _, name in above_zero("breaches")]
    sentences = ["Nobody was paid late."]
    if late:
        names = _first_few([name for _, name in late])
        sentences = [f"{names} paid holders late: up to {money(late[0][0])} on one path."]
    sentences += [f"The largest loss was {money(usd)}, under {name}." for usd, name in losses[:1]]
    for backing, name in ranked("min_backing", "min")[:1]:
        sentences.append(f"The lowest backing was {backing:.2%}, under {name}.")
    sentences.append(f"{_first_few(broke)} broke a rule." if broke else "No rule was broken.")
    return " ".join(sentences)


def _first_few(names: list[str]) -> str:
    return listed(names if len(names) <= 5 else [*names[:4], counted(len(names) - 4, "other")])


def _reading(named: list[tuple[str, Cell]]) -> str:
    """Say which policy earned most, and which held the peg closest.

    A cell with failed paths is not ranked.
    """
    ranked = [
        (
            name,
            cell.metrics["net_revenue_usd"].mean or 0,
            cell.metrics["peak_deviation_bp"].max or 0,
        )
        for name, cell in named
        if not cell.failures
    ]
    if not ranked:
        return ""
    richest = max(ranked, key=lambda row: (row[1], -row[2]))
    safest = min(ranked, key=lambda row: (round(row[2], 1), -row[1]))

    def figures(row: tuple[str, float, float]) -> str:
        return f"{money(row[1])} on average, with a worst peak of {in_bp(row[2])}"

    if len(ranked) == 1:
        return f"{richest[0]} earned {figures(richest)}."
    if richest == safest:
        return f"{richest[0]} earned the most, and none held the peg closer: {figures(richest)}."
    return (
        f"{richest[0]} earned the most: {figures(richest)}. Of those that held the peg closest, "
        f"{safest[0]} did best: {figures(safest)}."
    )


def _results(study: Study, folder: Path) -> list[CellResult]:
    if study.cells is None and study.format != FORMAT:
        raise TwinError(
            f"the study in {folder} has not finished, and an earlier release began it, so it "
            f"cannot be resumed; run it afresh with: {study.command}"
        )
    if study.cells is None:
        raise TwinError(
            f"the study in {folder} has not finished, so it has no results; finish it with: "
            f"{study.command} --out {shlex.quote(str(folder))}"
        )
    cells = study.cells
    if (
        not cells
        or len(cells) != len(study.design)
        or not all(_is_whole(c, cells[0]) for c in cells)
    ):
        raise TwinError(f"{folder / STUDY}: some of its results are missing")
    return list(map(CellResult, study.design, cells))


def _is_whole(cell: Cell, first: Cell) -> bool:
    if bands := cell.bands:
        series = (
            t.get(name, ()) for t in (bands.deviation_bp, bands.cash_usd) for name in _QUANTILES
        )
        if any(len(values) != len(bands.hours) for values in series):
            return False
    figures = (cell.metrics.get(name) for name in _FIGURES if cell.runs)
    has_figures = all(s and None not in (s.mean, s.median, s.max) for s in figures)
    return has_figures and cell.sweep.keys() == first.sweep.keys()
