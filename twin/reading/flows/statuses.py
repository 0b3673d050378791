"""Telling from a row's status whether its flow took place, failed, or is still pending.

Only flows that took place are history. A status that is not known here is a bad row.
"""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, date
from enum import Enum
from functools import cache, partial
from itertools import compress

import numpy as np

from twin.base.wording import counted
from twin.reading.files.cells import AmbiguousCellError, BadCellError, is_blank
from twin.reading.flows.history import PendingFlow, ValueDated, nearest_cents
from twin.reading.values.columns import simplify
from twin.reading.values.rows import FileRows
from twin.reading.values.times import TimeReader, to_datetime


class FlowStatus(Enum):
    """What became of a row's flow."""

    DONE = "done"
    FAILED = "failed"
    PENDING = "pending"


_WAITING = "pending|requested|scheduled|awaiting|inprogress|processing|queued|initiated|submitted"
_FAILURE = (
    "fail|error|revert|revers|cancel|reject|declin|denied|void|return|refund|expire|drop|abort"
    "|unsuccessful|outof|timedout"
)
_WORDINGS = {
    FlowStatus.DONE: re.compile(
        "1|true|yes|ok|done|paid|final|finali[sz]ed|success|successful|succeeded|complete"
        "|completed|confirmed|settled|executed|processed|posted|booked|cleared|mined|fulfilled"
    ),
    # "Refund pending" does not say if the flow itself took place, nor does "Pending reversal".
    FlowStatus.FAILED: re.compile(rf"0|false|no|({_FAILURE})(?!.*({_WAITING}|retr)).*"),
    FlowStatus.PENDING: re.compile(
        rf"({_WAITING}|waiting|unconfirmed)(?!.*({_FAILURE}|complete|done)).*"
        "|new|open|created|onhold|inprocess|intransit|inflight|unsettled|actionrequired"
        "|(approval|payment|settlement)pending"
    ),
}
_ANSWERS = "0", "1", "true", "false", "yes", "no"
_CLOCK_AFTER_DATE = re.compile(r"[T ]\d\d?:\d\d.*")


@cache
def _status_of(cell: str) -> FlowStatus | None:
    word = simplify(cell)
    return next((status for status, words in _WORDINGS.items() if words.fullmatch(word)), None)


def _worded_status_of(cell: str) -> FlowStatus | None:
    """The status in a cell, unless it is a plain yes or no, which could answer anything."""
    return None if simplify(cell) in _ANSWERS else _status_of(cell)


def holds_outcomes(cells: list[str]) -> bool:
    """Whether most cells are words such as "Settled"."""
    return 2 * sum(_worded_status_of(cell) is not None for cell in cells) > len(cells)


def holds_statuses(cells: list[str]) -> bool:
    """Whether every cell is a word that says that a flow did or did not take place."""
    return all(simplify(cell).isalpha() and _status_of(cell) for cell in set(cells))


def screen_statuses(rows: FileRows, *amount_roles: str) -> None:
    """Leave out the rows that failed, and mark the pending ones in the column `is_pending`.

    Those stay until `take_pending`, so that their times and amounts are read as the others' are.
    """
    _warn_of_unused_statuses(rows)
    roles = [role for role in rows.columns if role.partition(" ")[0] in ("status", "result")]
    if not roles:
        return
    for role in roles:
        names_success = any(_status_of(cell) is FlowStatus.DONE for cell in set(rows[role]))
        rows.convert(role, partial(_read_status, may_be_empty=not names_success))
    by_row = list(zip(*(rows.columns.pop(role) for role in roles), strict=True))
    if undone := sum(any(it is not FlowStatus.DONE for it in each) for each in by_row):
        remarks = rows.warnings if 2 * undone > len(by_row) else rows.notes
        remarks.append(f"Left out as failed, cancelled or pending: {counted(undone, 'row')}.")
    rows.columns["is_pending"] = [FlowStatus.PENDING in each for each in by_row]
    if any(rows["is_pending"]) and "value_date" in rows:
        _convert_value_dates(rows)
    rows.keep([FlowStatus.FAILED not in each for each in by_row])
    _drop_unfilled_pending(rows, amount_roles)


def _read_status(cell: str, *, may_be_empty: bool) -> FlowStatus:
    """Read a status. An empty one is a success only in a column that marks nothing but the rest."""
    if may_be_empty and not cell.strip():
        return FlowStatus.DONE
    if status := _status_of(cell):
        return status
    raise BadCellError("does not say if the flow took place: write completed, pending or failed")


def _warn_of_unused_statuses(rows: FileRows) -> None:
    for role in (role for role in rows.columns if role.startswith("unused_status")):
        statuses = map(cache(_worded_status_of), rows[role])
        if undone := sum(it in (FlowStatus.FAILED, FlowStatus.PENDING) for it in statuses):
            rows.warnings.append(
                f"Column {rows.titles[role]} says failed, cancelled or pending in "
                f"{counted(undone, 'row')}, which count all the same. If it is the flows' own "
                "status, rename it Status."
            )


def _convert_value_dates(rows: FileRows) -> None:
    """Add the column `pending_until`: a pending row's value date as written, where it is clear."""
    day_in = _value_date_reader(rows["value_date"] + rows["time"], rows)
    days: list[date | None] = [None] * len(rows.lines)
    unclear = []
    for index in compress(range(len(days)), rows["is_pending"]):
        cell = rows["value_date"][index]
        days[index] = day_in(cell)
        if days[index] is None and not is_blank(cell):
            unclear.append(rows.lines[index])
    rows.columns["pending_until"] = days
    if unclear:
        rows.warnings.append(
            f"Column {rows.titles['value_date']} has no clear date in "
            f"{counted(len(unclear), 'pending row')}, the first at {rows.where(unclear[0])}."
        )


def value_dated(rows: FileRows) -> ValueDated | None:
    """The rows that have a clear value date, if there is such a column."""
    if "value_date" not in rows:
        return None
    days = map(_value_date_reader(rows["value_date"], rows), rows["value_date"])
    flows = zip(rows["time"], rows["is_redemption"], rows["amount"], days, strict=True)
    dated = [(*flow, nearest_cents(amount), day.toordinal()) for *flow, amount, day in flows if day]
    return np.array(dated, np.int64).reshape(-1, 4)


def _value_date_reader(samples: list[str], rows: FileRows) -> Callable[[str], date | None]:
    read = TimeReader(samples, UTC, rows.options.day_first)

    @cache
    def day_in(cell: str) -> date | None:
        try:
            return to_datetime(read(_CLOCK_AFTER_DATE.sub("", cell))).date()
        except (BadCellError, AmbiguousCellError):
            return None

    return day_in


def _drop_unfilled_pending(rows: FileRows, amount_roles: Sequence[str]) -> None:
    """Leave out the pending rows that have no time or no amount yet, with a warning."""
    is_unfilled = [False] * len(rows.lines)
    for index in compress(range(len(rows.lines)), rows["is_pending"]):
        amounts = "".join(rows[role][index] for role in amount_roles)
        is_unfilled[index] = not all(re.search(r"\d", it) for it in (rows["time"][index], amounts))
    if lines := list(compress(rows.lines, is_unfilled)):
        rows.warnings.append(
            f"Not in the pending totals, for lack of a time or an amount: "
            f"{counted(len(lines), 'pending row')}, the first at {rows.where(lines[0])}."
        )
        rows.keep([not unfilled for unfilled in is_unfilled])


def take_pending(
    rows: FileRows, *sides_and_amounts: tuple[Sequence[bool], Sequence[int]]
) -> tuple[PendingFlow, ...]:
    """Remove the pending rows, and return their flows in order of time.

    Each pair has, for every row, whether it is a redemption and its exact amount.
    """
    is_pending = rows.columns.pop("is_pending", [])
    value_dates = rows.columns.pop("pending_until", None)
    pending = [
        PendingFlow(
            time_us=rows["time"][index],
            is_redemption=is_redemption[index],
            amount_cents=nearest_cents(amounts[index]),
            value_date=value_dates[index] if value_dates else None,
            line=rows.lines[index],
        )
        for is_redemption, amounts in sides_and_amounts
        for index in compress(range(len(is_pending)), is_pending)
        if amounts[index]
    ]
    rows.keep([not each for each in is_pending])
    return tuple(sorted(pending, key=lambda flow: (flow.time_us, flow.line)))
