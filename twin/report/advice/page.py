"""A journal's report: the latest morning, its record through time, and the twin's own score."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from twin.audit.ties.entry_books import EntryBooks
from twin.base.remarks import part_remarks, unmarked
from twin.base.units import in_new_york
from twin.base.wording import listed
from twin.config.rules import RULES
from twin.ledger.storage.journal_entries import Journal
from twin.ledger.storage.journal_flows import flows_between
from twin.ledger.storage.morning import Morning
from twin.model.fedwire import close_of
from twin.report.advice.sections import break_words, clock, sections_of
from twin.report.parts import scales
from twin.report.parts.drawing import BLUE, GREEN, VERMILION, Chart, Layer, draw
from twin.report.parts.page import write_page

_LISTED = 60


class Score(NamedTuple):
    """The days whose close the journal has seen, and those whose outflow passed the bad day's."""

    days: int
    passed: int


def write_journal_page(journal: Journal, path: Path) -> Path:
    last, mornings = journal.advice[-1], [it.morning for it in journal.advice if it.morning]
    warnings, notes = part_remarks(last.spec.notes)
    return write_page(
        path,
        "journal.html",
        journal=journal,
        latest=f"{clock(in_new_york(last.time))} {in_new_york(last.time).year}",
        warnings=[*map(unmarked, warnings)],
        notes=notes,
        sections=sections_of(last.morning) if last.morning else [],
        earlier_entries=len(journal.advice) - len(mornings),
        charts=list(_charts(journal)),
        passed=[(it.at, words) for it in reversed(mornings) if (words := _passed(it))],
        breaks=[(it.at, break_words(each)) for it in reversed(mornings) for each in it.breaks],
        followed=Counter(each.outcome for it in mornings for each in it.followed),
        score=_score(journal, mornings),
        most=_LISTED,
    )


def _passed(morning: Morning) -> str:
    """The rules and limits that were past a level at the review, each with its colour."""
    law = (f"{RULES[it.rule].title} (red)" for it in morning.rules if it.status == "red")
    own = (
        f"Ours: {it.limit.title} ({it.status})"
        for it in morning.own_limits
        if it.status in ("amber", "red")
    )
    return listed([*law, *own])


def _score(journal: Journal, mornings: Sequence[Morning]) -> Score:
    """Set each day's first forecast of a bad day against the flows that later entries saw."""
    firsts = {it.cash_ladder[0].date: it for it in reversed(mornings)}
    days = passed = 0
    for date, morning in firsts.items():
        if later := next((it for it in journal.advice if it.time >= close_of(date)), None):
            minted, redeemed = flows_between(
                journal.flows.of(later.history), (), morning.at, close_of(date)
            )
            days += 1
            passed += (redeemed - minted) / 100 > morning.cash_ladder[0].bad_outflow_usd
    return Score(days, passed)


def _charts(journal: Journal) -> Iterator[Chart]:
    """The backing above the cash, on one axis of time. A red dot is a review with a red limit."""
    positions = [EntryBooks(given).position() for given in journal.advice]
    origin = journal.advice[0].time
    hours = np.array([(it.time - origin) / timedelta(hours=1) for it in journal.advice])
    time = scales.dates(origin, hours.item(-1) + 12, since=-12)
    backing = np.array(
        [100 * it.total_usd / it.supply_usd if it.supply_usd else np.nan for it in positions]
    )
    cash = np.array([it.cash_usd for it in positions])
    is_red = np.array([bool(it.morning and it.morning.passed_limits) for it in journal.advice])
    for title, scale, values, colour in (
        ("The backing", scales.percent("Reserve over supply", 0.2), backing, GREEN),
        ("The cash at the banks", scales.dollars(), cash, BLUE),
    ):
        layers = [Layer("line", hours, values, colour), Layer("dots", hours, values, colour)]
        if is_red.any():
            layers.append(
                Layer("dots", hours[is_red], values[is_red], VERMILION, "A rule or limit was red")
            )
        if np.isfinite(values).any():
            yield draw(title, time, scale, layers)
