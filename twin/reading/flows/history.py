"""A coin's recorded mints and redemptions, in whole cents."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import accumulate
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from twin.base.doubts import Doubt
from twin.base.errors import InputError
from twin.reading.flows.findings import Findings, total_usd
from twin.reading.values.times import to_microseconds

EXACT_DECIMALS = 18
EXACT_DOLLAR = 10**EXACT_DECIMALS
"""Exact amounts are integers, of which this many make a dollar."""
_CENT: int = EXACT_DOLLAR // 100
_NO_FINDINGS = Findings()
_EARLIEST_US, _LATEST_US = -(2**62), 2**62

Resolution = Literal["events", "daily", "net"]
ValueDated = NDArray[np.int64]
"""A row a flow: its time, 1 for a redemption or else 0, its cents, and its value date's ordinal."""


@dataclass(frozen=True)
class PendingFlow:
    """A mint or a redemption that has been requested, and has yet to take place."""

    time_us: int
    is_redemption: bool
    amount_cents: int
    value_date: date | None
    """The day on which its cash is to move, if the file says."""
    line: int
    is_dated: bool = True
    """If its row has no time, it has the file's first, and is pending in every period."""


@dataclass(frozen=True)
class LeftOut:
    """The events of a file that are no flows for one reason. `why` is a phrase, in lower case."""

    why: str
    events: int
    usd: float


@dataclass(frozen=True)
class ExactFlows:
    """Flows as a layout yields them: in any order, and not yet rounded."""

    resolution: Resolution
    times_us: Sequence[int]
    is_redemption: Sequence[bool]
    amounts: Sequence[int]
    file_rows: Sequence[int]
    opening_supply_usd: float | None = None
    observed_us: tuple[int, int] | None = None
    pending: tuple[PendingFlow, ...] = ()
    value_dated: ValueDated | None = None


@dataclass(frozen=True, eq=False)
class FlowHistory:
    """Flows in order of time; at one instant mints come first, and smaller flows before larger.

    Each flow's part of a cent is carried to the next on its side, so a side's total is its
    exact total rounded once. Daily and net totals are already spread into hourly flows.
    """

    times_us: NDArray[np.int64]
    is_redemption: NDArray[np.bool_]
    amount_cents: NDArray[np.int64]
    carried: NDArray[np.int64]
    """The part of a cent that each flow hands on, as an exact amount."""
    file_rows: NDArray[np.int64]
    """How many of the file's entries begin at each flow: 1 for an event, 0 within a spread."""
    resolution: Resolution
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    name: str
    sha256: str
    opening_supply_usd: float | None = None
    """The supply before the first flow, if the file is a series of supply."""
    observed_us: tuple[int, int] | None = None
    """From when until when such a series shows the coin, its days with no change included."""
    pending: tuple[PendingFlow, ...] = ()
    """The file's pending flows, in order of time. They are in none of the arrays."""
    value_dated: ValueDated | None = None
    """Those of the whole file's completed flows that say when their cash moved."""
    findings: Findings = _NO_FINDINGS

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """The doubts about the whole file, and about the rows of these flows' own period."""
        return self.findings.doubts()

    @property
    def left_out(self) -> tuple[LeftOut, ...]:
        """The events of that period which have amounts, and are no flows."""
        reasons = self.findings.set_apart
        return tuple(LeftOut(why, len(rows), total_usd(rows)) for why, rows in reasons)

    def between(self, since: datetime | None, until: datetime | None) -> "FlowHistory":
        """The flows from `since` to just before `until`, rounded as if there were no others."""
        if since and until and until <= since:
            raise InputError(f"--to ({until:%Y-%m-%d %H:%M}) must be after --from")
        since_us = to_microseconds(since) if since else _EARLIEST_US
        until_us = to_microseconds(until) if until else _LATEST_US
        first, last = np.searchsorted(self.times_us, (since_us, until_us))
        kept = slice(first, last)
        cents, carried = self.amount_cents[kept].copy(), self.carried[kept].copy()
        for side in (~self.is_redemption, self.is_redemption):
            if len(earlier := self.carried[:first][side[:first]]):
                whole, part = np.divmod(carried[side[kept]] - earlier[-1] + _CENT // 2, _CENT)
                cents[side[kept]] += np.diff(whole, prepend=0)
                carried[side[kept]] = part - _CENT // 2
        opening = self.opening_supply_usd
        if opening is not None:
            signs = np.where(self.is_redemption[:first], -1, 1)
            opening += int(signs @ self.amount_cents[:first]) / 100
        observed = self.observed_us
        return replace(
            self,
            observed_us=observed and (max(observed[0], since_us), min(observed[1], until_us)),
            findings=self.findings.between(since_us, until_us),
            pending=tuple(
                flow
                for flow in self.pending
                if since_us <= flow.time_us < until_us or not flow.is_dated
            ),
            times_us=self.times_us[kept],
            is_redemption=self.is_redemption[kept],
            amount_cents=cents,
            carried=carried,
            file_rows=self.file_rows[kept],
            opening_supply_usd=opening,
        )


def nearest_cents(amount: int) -> int:
    """An exact amount in whole cents."""
    return (amount + _CENT // 2) // _CENT


def round_to_cents(
    flows: ExactFlows, notes: tuple[str, ...], warnings: tuple[str, ...], name: str, sha256: str
) -> FlowHistory:
    """Sort exact flows into a history in whole cents, carrying each remainder to the next flow."""
    times = np.array(flows.times_us, np.int64)
    sides = np.array(flows.is_redemption, np.bool_)
    order = _sort(times, sides, flows.amounts)
    sides = sides[order]
    cents, carried = np.zeros((2, len(order)), np.int64)
    for side in (~sides, sides):
        amounts = map(flows.amounts.__getitem__, order[side].tolist())
        totals = list(accumulate(amounts, initial=_CENT // 2))
        cents[side] = np.diff(np.array([total // _CENT for total in totals], np.int64))
        carried[side] = np.array([total % _CENT for total in totals], np.int64)[1:] - _CENT // 2
    rows = np.array(flows.file_rows, np.int64)[order]
    history = FlowHistory(
        times[order], sides, cents, carried, rows, flows.resolution, notes, warnings, name, sha256
    )
    return replace(
        history,
        opening_supply_usd=flows.opening_supply_usd,
        observed_us=flows.observed_us,
        pending=flows.pending,
        value_dated=flows.value_dated,
    )


def _sort(
    times: NDArray[np.int64], sides: NDArray[np.bool_], amounts: Sequence[int]
) -> NDArray[np.intp]:
    """The indices that sort the flows by time, side and amount, whatever the order of the rows."""
    instants = 2 * times + sides
    order = np.argsort(instants, kind="stable")
    same = np.diff(instants[order]) == 0
    tied = np.flatnonzero(np.append(same, False) | np.append(False, same))
    if len(tied):
        by_amount = np.array(sorted(order[tied].tolist(), key=amounts.__getitem__))
        order[tied] = by_amount[np.argsort(instants[by_amount], kind="stable")]
    return order
