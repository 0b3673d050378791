"""The report of an assessment. Its first printed page has every answer, and the rest the detail."""

from datetime import date
from itertools import groupby
from operator import attrgetter
from pathlib import Path

from twin.assessment.results import Assessment
from twin.config.kinds import KINDS
from twin.report.assessment import answers
from twin.report.assessment.chart import reach_chart
from twin.report.assessment.rows import cell_words, rule_rows, stress_rows
from twin.report.assessment.verdict import untold
from twin.report.parts.page import write_page
from twin.report.run.verdict import share_words


def write_assessment_page(found: Assessment, path: Path) -> Path:
    by_outflow = groupby(found.grid.cells, attrgetter("outflow_7_days"))
    return write_page(
        path,
        "assessment.html",
        found=found,
        position=found.position,
        tone=_tone(found),
        titles={it.name: it.title for it in found.stresses},
        kinds=KINDS,
        mix=answers.mix_words(found),
        rules=rule_rows(found),
        chart=reach_chart(found),
        stresses=stress_rows(found),
        grid=[list(cells) for _, cells in by_outflow],
        tiles=answers.limit_tiles(found),
        changes=list(answers.change_words(found)),
        grounds=answers.grounds_words(found),
        has_run={it.run: (path.parent / it.run / path.name).exists() for it in found.stresses},
        cell_words=cell_words,
        breach_count=answers.breach_count,
        share_words=share_words,
        day=_day,
    )


def _tone(found: Assessment) -> str:
    if not found.ok or untold(found):
        return "untold" if found.ok else "fails"
    return "breaches" if any(it.outcome == "breaches" for it in found.stresses) else "passes"


def _day(day: date, form: str = "{0:%a} {0.day} {0:%b}") -> str:
    return form.format(day)
