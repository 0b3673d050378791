"""The document of a journal: the latest morning, the record through time, and the twin's score."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from twin.advice.entry_books import EntryBooks
from twin.advice.figures import Morning
from twin.advice.journal import Journal
from twin.advice.kept_flows import flows_between
from twin.base.units import in_new_york
from twin.base.wording import listed, part_remarks
from twin.config.rules import RULES
from twin.ledger.storage.run_reader import DamagedRunError
from twin.model.fedwire import close_of
from twin.report.advice.morning import break_words, desk_title, morning_blocks
from twin.report.parts import scales
from twin.report.parts.chart import BLUE, GREEN, VERMILION, Chart, Layer
from twin.report.parts.document import (
    Block,
    Detail,
    Document,
    Facts,
    Notes,
    Section,
    Text,
    code,
    doubts,
    left_out,
    warnings,
)

_LISTED = 60


def journal_document(folder: Path, entries: int | None) -> Document:
    journal = Journal.read(folder, entries)
    if journal.fault:
        raise DamagedRunError(journal.fault)
    title = desk_title(in_new_york(journal.advice[-1].time))
    return Document(title, _blocks(journal), "Journal of advice")


def _blocks(journal: Journal) -> Iterator[Block]:
    last = journal.advice[-1]
    warning_lines, note_lines = part_remarks(last.spec.notes)
    policy = f"policy {last.spec.policy.name}"
    yield Text(
        f"Entry {len(journal.advice)} · New York time, but for the charts · {policy}", "small"
    )
    yield doubts(last.spec.doubts)
    yield warnings(warning_lines)
    if last.morning:
        yield from morning_blocks(last.morning, "The position")
    yield Section("The record", _record(journal))
    yield Notes(note_lines, "How the latest files were read")
    checks = ". ", code("twin audit verify"), " checks the journal."
    yield Text(("Digest ", code(journal.digest or ""), *checks), "small")


def _record(journal: Journal) -> Iterator[Block]:
    latest_first = [it.morning for it in reversed(journal.advice) if it.morning]
    passed = [(it.at, words) for it in latest_first if (words := _passed(it))]
    breaks = [(it.at, break_words(each)) for it in latest_first for each in it.breaks]
    yield Detail(_charts(journal))
    yield Section("Reviews at which a rule or limit was passed", _dated(passed, "reviews"))
    yield Section("Breaks", _dated(breaks, "breaks"))
    followed, score = _followed(latest_first), _score(journal, latest_first)
    yield Section("How much of the advice was followed", [Text(followed)], id="followed")
    yield Section("How the twin itself has done", [Text(score)], id="score")


def _dated(lines: Sequence[tuple[datetime, str]], what: str) -> Iterator[Block]:
    if not lines:
        yield Text("None.")
    yield Facts([(f"{at:%a %Y-%m-%d %H:%M}", words) for at, words in lines[:_LISTED]])
    yield left_out(len(lines) - _LISTED, f"earlier {what}", "twin audit explain shows each entry.")


def _followed(mornings: Sequence[Morning]) -> str:
    counts = Counter(trade.outcome for it in mornings for trade in it.followed)
    if not counts:
        return "No advised trade has yet been looked for in a later entry's holdings."
    told = (
        f"Of {counts.total()} advised trades, {counts['done']} were done, "
        f"{counts['partly done']} partly done and {counts['not done']} not done."
    )
    if counts["cannot tell"]:
        told += f" The holdings could not show the other {counts['cannot tell']}."
    return told


def _passed(morning: Morning) -> str:
    """The rules and limits that were past a level at the review, each with its colour."""
    law = (f"{RULES[it.rule].title} (red)" for it in morning.rules if it.status == "red")
    own = (
        f"Ours: {it.limit.title} ({it.status})"
        for it in morning.own_limits
        if it.status in ("amber", "red")
    )
    return listed([*law, *own])


def _score(journal: Journal, latest_first: Sequence[Morning]) -> str:
    """Set each day's first forecast of a bad day against the flows that later entries saw."""
    firsts = {it.cash_ladder[0].date: it for it in latest_first}
    days = passed = 0
    for date, morning in firsts.items():
        if later := next((it for it in journal.advice if it.time >= close_of(date)), None):
            minted, redeemed = flows_between(
                journal.flows.of(later.history), (), morning.at, close_of(date)
            )
            days += 1
            passed += (redeemed - minted) / 100 > morning.cash_ladder[0].bad_outflow_usd
    if not days:
        return "No forecast's day has closed yet."
    few = " So few days cannot tell a good forecast from a poor one." if days < 100 else ""
    return (
        f"The real net outflow passed the forecast bad day on {passed} of {days} days, or "
        f"{passed / days:.1%}, against the 1% promised. On Basel's traffic light that is "
        f"{traffic_light(passed, days)}.{few}"
    )


def traffic_light(misses: int, days: int) -> str:
    """Basel's colour for a 99% forecast, by the chance that a true one has no more misses."""
    from scipy.special import bdtr  # slow to load, and no other page needs it

    chance = bdtr(misses, days, 0.01)
    return "green" if chance < 0.95 or not misses else "yellow" if chance < 0.9999 else "red"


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
            yield Chart(title, time, scale, layers)
