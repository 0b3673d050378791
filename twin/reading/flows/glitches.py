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
from twin.reading.values.rows import FileRows
from twin.reading.values.times import spell

_LEAST_DIP, _LEAST_LEAP = 0.02, 0.10  # of the supply
_TIMES_USUAL = 5
_NEIGHBOURS = 30
_BACK_WITHIN_US = 3 * DAY_US + HOUR_US  # from the last sound value to the next
_LONGEST_RUN = 48
_LISTED = 20


class Snapshot(NamedTuple):
    """The supply at one time, as an exact amount, and the line that it came from."""

    time_us: int
    supply: int
    line: int


class Dips(NamedTuple):
    """The time of each dip or leap of a supply, and its depth as a share of that."""

    depths: tuple[tuple[int, float], ...] = ()
    are_skipped: bool = False

    def between(self, since_us: int, until_us: int) -> "Dips":
        """The dips that move the flows of a period, if only on their way back."""
        kept = (each for each in self.depths if since_us - 2 * DAY_US < each[0] <= until_us)
        return self._replace(depths=tuple(kept))

    def warnings(self) -> tuple[str, ...]:
        if not self.depths:
            return ()
        largest = sorted(sorted(self.depths, key=lambda each: -abs(each[1]))[:_LISTED])
        listed = ", ".join(f"{spell(time_us)} ({depth:+.1%})" for time_us, depth in largest)
        more = f", and {len(self.depths) - _LISTED} smaller" if self.depths[_LISTED:] else ""
        outcome = (
            "They are left out, as --skip-dips says."
            if self.are_skipped
            else "They may be glitches, yet count as flows; pass --skip-dips to leave them out."
        )
        found = f"The supply dips or leaps, and is back within two days, on {listed}{more}."
        return (f"{found} {outcome}",)


class _Excursion(NamedTuple):
    first: int
    after: int
    depth: int
    """How far it lies beyond both the values around it: negative for a dip."""


def without_zeros(
    rows: FileRows, series: list[Snapshot], *, may_end_at_zero: bool
) -> list[Snapshot]:
    """Drop the supplies of 0 that stand for no value, with a warning.

    A coin may begin or end at 0, if `may_end_at_zero`. It does not go there and come back.
    """
    filled = [index for index, each in enumerate(series) if each.supply] or [0]
    inside = range(filled[0], filled[-1]) if may_end_at_zero else range(len(series))
    zeros = {index for index in inside if not series[index].supply}
    if zeros:
        rows.warnings.append(
            f"A supply of 0 is taken as no value, and left out: {counted(len(zeros), 'row')}, the "
            f"first on {spell(series[min(zeros)].time_us)}."
        )
    kept = [each for index, each in enumerate(series) if index not in zeros]
    if kept[1:] and not (kept[0].supply and kept[-1].supply):
        rows.warnings.append(
            "The supply begins or ends at 0, so the whole coin is taken as minted or redeemed. "
            "If 0 stands for no value, empty those cells."
        )
    return kept


def screen_dips(series: list[Snapshot], *, skip: bool) -> tuple[list[Snapshot], Dips]:
    """Find the brief dips and leaps of a supply, and drop them from the series if `skip`.

    They may be real, so they count unless the user leaves them out.
    """
    found = sorted(_excursions(series))
    depths = tuple((series[e.first].time_us, e.depth / series[e.first - 1].supply) for e in found)
    skipped = {index for each in found for index in range(each.first, each.after) if skip}
    return [each for index, each in enumerate(series) if index not in skipped], Dips(depths, skip)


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
