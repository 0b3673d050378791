"""Screening a series of supply before its changes become flows.

Vendors miss a chain for a day, or write 0 for no value. Taken as it stands, that is a large
redemption and a mint to match.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from twin.base.units import DAY_US, HOUR_US
from twin.base.wording import counted
from twin.reading.flows.findings import Entry
from twin.reading.flows.history import nearest_cents
from twin.reading.flows.rows import FlowRows
from twin.reading.values.times import spell

_LEAST_DIP, _LEAST_LEAP = 0.02, 0.10  # of the supply
_TIMES_USUAL = 5
_NEIGHBOURS = 30
_BACK_WITHIN_US = 3 * DAY_US + HOUR_US  # from the last sound value to the next
_LONGEST_RUN = 48


class Snapshot(NamedTuple):
    """The supply at one time, as an exact amount, and the line that it came from."""

    time_us: int
    supply: int
    line: int


class _Excursion(NamedTuple):
    first: int
    after: int
    depth: int
    """How far it lies beyond both the values around it: negative for a dip."""


def without_zeros(
    rows: FlowRows, series: list[Snapshot], *, may_end_at_zero: bool
) -> list[Snapshot]:
    """Drop the supplies of 0 that stand for no value, with a note.

    A coin may begin or end at 0, if `may_end_at_zero`. It does not go there and come back.
    """
    filled = [index for index, each in enumerate(series) if each.supply] or [0]
    inside = range(filled[0], filled[-1]) if may_end_at_zero else range(len(series))
    zeros = {index for index in inside if not series[index].supply}
    if zeros:
        rows.notes.append(
            f"A supply of 0 is taken as no value, and left out: {counted(len(zeros), 'row')}, the "
            f"first on {spell(series[min(zeros)].time_us)}."
        )
    return [each for index, each in enumerate(series) if index not in zeros]


def doubt_zero_ends(rows: FlowRows, series: list[Snapshot]) -> None:
    """Doubt a supply that comes from 0 or goes to it, since 0 may stand for no value."""
    steps = [(a, b) for a, b in pairwise(series) if bool(a.supply) != bool(b.supply)]
    rows.doubt_rows(
        "zero-supply",
        "The supply begins or ends at 0, so the whole coin is taken as minted or redeemed. If 0 "
        "stands for no value, empty those cells.",
        [
            Entry(a.time_us, b.time_us + DAY_US, b.line, nearest_cents(a.supply + b.supply))
            for a, b in steps
        ],
    )


def screen_dips(rows: FlowRows, series: list[Snapshot]) -> list[Snapshot]:
    """Doubt each brief dip or leap of a supply, or drop them all under --skip-dips.

    They may be real, so they count unless the user leaves them out.
    """
    dips = sorted(_excursions(series))
    if dips and rows.options.skip_dips:
        days = ", ".join(spell(series[dip.first].time_us) for dip in dips)
        rows.notes.append(f"Dips and leaps are left out, as --skip-dips says, on {days}.")
        skipped = {index for dip in dips for index in range(dip.first, dip.after)}
        return [each for index, each in enumerate(series) if index not in skipped]
    for dip in dips:
        before, first, back = series[dip.first - 1], series[dip.first], series[dip.after]
        rows.doubt_rows(
            "dips",
            f"The supply dips or leaps, and is back within two days, on {spell(first.time_us)} "
            f"({dip.depth / before.supply:+.1%}). It counts as flows, but may be a glitch; if it "
            "is real, pass --accept dips.",
            [
                Entry(
                    before.time_us,
                    back.time_us + DAY_US - 1,
                    first.line,
                    nearest_cents(abs(dip.depth)),
                )
            ],
            to_settle="--skip-dips",
        )
    return series


def _excursions(series: Sequence[Snapshot]) -> list[_Excursion]:
    """The dips and leaps that are unusual for the series, with no two overlapping.

    Dips are chosen before leaps, and the deepest first: the values between two dips are no leap.
    """
    moves = [abs(after.supply - before.supply) for before, after in pairwise(series)]
    kept: list[_Excursion] = []
    taken: set[int] = set()
    for each in sorted(_candidates(series), key=lambda e: (e.depth > 0, -abs(e.depth))):
        around = moves[max(each.first - _NEIGHBOURS, 0) : each.first - 1]
        around += moves[each.after : each.after + _NEIGHBOURS]
        is_unusual = len(around) < 3 or abs(each.depth) > _TIMES_USUAL * median(around)
        is_deep = abs(each.depth) > _LEAST_LEAP * series[each.first - 1].supply
        if (is_unusual or (is_deep and each.depth < 0)) and taken.isdisjoint(
            range(each.first, each.after)
        ):
            kept.append(each)
            taken.update(range(each.first - 1, each.after + 1))
    return kept


def _candidates(series: Sequence[Snapshot]) -> Iterator[_Excursion]:
    for first, (before, now) in enumerate(pairwise(series), 1):
        if not before.supply or abs(now.supply - before.supply) < _LEAST_DIP * before.supply:
            continue
        low = high = now.supply
        for after in range(first + 1, min(first + _LONGEST_RUN + 1, len(series))):
            back = series[after]
            if back.time_us - before.time_us > _BACK_WITHIN_US:
                break
            lower, upper = sorted((before.supply, back.supply))
            if lower - high >= _LEAST_DIP * before.supply:
                yield _Excursion(first, after, high - lower)
            elif low - upper >= _LEAST_LEAP * before.supply:
                yield _Excursion(first, after, low - upper)
            low, high = min(low, back.supply), max(high, back.supply)
