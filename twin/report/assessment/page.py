"""The report of an assessment. Its first printed page is for a board, and the rest is detail."""

from datetime import date
from itertools import groupby
from operator import attrgetter
from pathlib import Path

from twin.assessment.results import Assessment
from twin.config.kinds import KINDS
from twin.report.assessment import answers, rows
from twin.report.assessment.chart import reach_chart
from twin.report.assessment.findings import stress_remarks
from twin.report.assessment.loss_bars import loss_bars
from twin.report.assessment.weaknesses import cents_words, weakness_words
from twin.report.parts.page import write_page
from twin.report.run.verdict import share_words


def write_assessment_page(found: Assessment, path: Path) -> Path:
    by_outflow = groupby(found.grid.cells, attrgetter("outflow_7_days"))
    grid, stresses = [list(cells) for _, cells in by_outflow], rows.stress_rows(found)
    return write_page(
        path,
        "assessment.html",
        found=found,
        position=found.position,
        tone=_tone(found),
        also=[weakness_words(it, found) for it in found.weaknesses[1:]],
        titles={it.name: it.title for it in found.stresses},
        kinds=KINDS,
        mix=answers.mix_words(found),
        rules=rows.rule_rows(found),
        limits=list(rows.limit_rows(found)),
        losses=loss_bars(found),
        chart=reach_chart(found),
        stresses=stresses,
        columns=rows.differing_columns(stresses),
        stress_remarks=list(stress_remarks(found)),
        grid=grid,
        grid_is_alike=len({tuple(it.outcome for it in cells) for cells in grid}) == 1 < len(grid),
        tiles=answers.limit_tiles(found),
        changes=list(answers.change_words(found)),
        since=list(rows.change_rows(found)),
        grounds=answers.grounds_words(found),
        has_run={run: (path.parent / run).is_dir() for run in found.runs},
        cell_words=rows.cell_words,
        cents_words=cents_words,
        breach_count=answers.breach_count,
        share_words=share_words,
        day=_day,
    )


def _tone(found: Assessment) -> str:
    """The colour of the verdict. Format 1 has no grade, and is never shown as sound."""
    if found.grade:
        return found.grade
    return "unknown" if found.ok else "unsafe"


def _day(day: date, form: str = "{0:%a} {0.day} {0:%b}") -> str:
    return form.format(day)
