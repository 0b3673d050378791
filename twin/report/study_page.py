"""The report of a comparison, with or without sweeps."""

import shlex
from collections.abc import Iterator
from pathlib import Path

from twin.config.errors import TwinError
from twin.config.wording import AT_PAR_BP, basis_points, money
from twin.report.page import render, write_page
from twin.report.periods import periods_of, shading
from twin.report.study_charts import MOST_POLICIES, band_charts, comparison_charts
from twin.report.study_sections import Result, Section, sections_of
from twin.report.study_text import COLUMNS, cell_row
from twin.study.results import PATHS_CSV, STUDY, Cell, Study, read_study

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


def _section(section: Section, index: int, most_bands: int) -> str:
    """With no room for bands, a section has no charts at all."""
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
        if (path.peak_deviation_bp or 0) >= AT_PAR_BP
    ]
    listed = sorted(worst, key=lambda row: row[0])[:_MOST_WORST]  # every row's worst comes first
    return render(
        "study_section.html",
        section=section,
        index=index,
        reading=_reading(named),
        columns=COLUMNS,
        rows=list(_rows(section)),
        charts=comparison_charts(section) if most_bands else [],
        uncharted_policies=max(len(section.curves()) - MOST_POLICIES, 0),
        panels=panels,
        unbanded=len(banded) - len(panels),
        worst=sorted(listed, key=lambda row: -(row[2].peak_deviation_bp or 0)),
        unlisted=len(worst) - len(listed),
        failed=[(name, cell.failures) for name, cell in named if cell.failures],
        notes=list(dict.fromkeys(f"{c.policy}: {note}" for _, c in named for note in c.warnings)),
    )


def _rows(section: Section) -> Iterator[tuple[str, list[str]]]:
    """Each row's value of the swept key, and its cells. A policy that ignores it has one row."""
    for name, cells in section.curves():
        rows = [cell_row(cell.model_copy(update={"policy": name})) for cell in cells]
        figures = [(cell.metrics, cell.differences, len(cell.failures)) for cell in cells]
        if len(cells) > 1 and all(each == figures[0] for each in figures):
            yield "each", rows[0]
        else:
            yield from zip(map(section.setting, cells), rows, strict=True)


def _reading(named: list[tuple[str, Cell]]) -> str:
    """The two ends of the trade-off. A cell with failed paths is not ranked against the others."""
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
        return f"{money(row[1])} on average, with a worst peak of {basis_points(row[2])}"

    if len(ranked) == 1:
        return f"{richest[0]} earned {figures(richest)}."
    if richest == safest:
        return f"{richest[0]} earned the most, and none held the peg closer: {figures(richest)}."
    return (
        f"{richest[0]} earned the most: {figures(richest)}. Of those that held the peg closest, "
        f"{safest[0]} did best: {figures(safest)}."
    )


def _results(study: Study, folder: Path) -> list[Result]:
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
    return list(map(Result, study.design, cells))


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
