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
from twin.reading.flows.findings import Entry
from twin.reading.flows.history import PendingFlow, ValueDated, nearest_cents
from twin.reading.flows.rows import ALWAYS_US, FlowRows
from twin.reading.flows.vocabulary import DONE_WORDS, ORDINARY_WORDS
from twin.reading.values.columns import simplify
from twin.reading.values.remarks import unknown_words
from twin.reading.values.times import TimeReader


class FlowStatus(Enum):
    """What became of a row's flow."""

    DONE = "done"
    FAILED = "failed"
    PENDING = "pending"
    UNPAID = "unpaid"
    """Its dollars did not arrive. A redemption's coins may be gone, and its dollars still owed."""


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
_WORD_OF_FAILURE = re.compile(
    rf"({_FAILURE})(l?ed|d|ped|ure|al|ion|lation)?|insufficient|timed|timeout|gas|energy|main"
    "|execution|balance|compliance|user|invalid|limit|bad|outof(gas|energy)"
)
_OF_THE_DOLLARS = re.compile("return|pay|wire|bank|fiat|settle|funds|ach$")
_UNPAID = "unpaid"
_ANSWERS = "0", "1", "true", "false", "yes", "no"


@cache
def _status_of(cell: str) -> FlowStatus | None:
    word = simplify(cell)
    status = next((status for status, words in _WORDINGS.items() if words.fullmatch(word)), None)
    if status is FlowStatus.FAILED and word not in _ANSWERS:
        # "Rejected, then resubmitted" may have taken place, as may "Returned and paid".
        unknown = unknown_words(cell, ORDINARY_WORDS - DONE_WORDS - {"sent", "ok"})
        if not all(map(_WORD_OF_FAILURE.fullmatch, unknown)):
            return None
        return FlowStatus.UNPAID if _OF_THE_DOLLARS.search(word) else status
    return status


def _worded_status_of(cell: str) -> FlowStatus | None:
    """The status in a cell, unless it is a plain yes or no, which could answer anything."""
    return None if simplify(cell) in _ANSWERS else _status_of(cell)


def holds_outcomes(cells: list[str]) -> bool:
    """Whether most cells are words such as "Settled"."""
    return 2 * sum(_worded_status_of(cell) is not None for cell in cells) > len(cells)


def holds_statuses(cells: list[str]) -> bool:
    """Whether every cell is a word that says that a flow did or did not take place."""
    return all(simplify(cell).isalpha() and _status_of(cell) for cell in set(cells))


def screen_statuses(rows: FlowRows, *amount_roles: str) -> None:
    """Leave out the rows that failed, and mark the pending ones in the column `is_pending`.

    Those stay until `take_pending`, so that their times and amounts are read as the others' are.
    """
    roles = [role for role in rows.columns if role.partition(" ")[0] in ("status", "result")]
    if not roles:
        return
    for role in roles:
        names_success = any(_status_of(cell) is FlowStatus.DONE for cell in set(rows[role]))
        rows.convert(role, partial(_read_status, may_be_empty=not names_success))
    by_row = list(zip(*(rows.columns.pop(role) for role in roles), strict=True))
    if undone := sum(any(it is not FlowStatus.DONE for it in each) for each in by_row):
        rows.notes.append(f"Left out as failed, cancelled or pending: {counted(undone, 'row')}.")
    is_asked = not rows.options.accepts(_UNPAID)
    rows.columns["is_unpaid"] = [is_asked and FlowStatus.UNPAID in each for each in by_row]
    pairs = zip(by_row, rows["is_unpaid"], strict=True)
    rows.columns["is_pending"] = [FlowStatus.PENDING in each or unpaid for each, unpaid in pairs]
    if any(rows["is_pending"]) and "value_date" in rows:
        _convert_value_dates(rows)
    dropped = {FlowStatus.FAILED} if is_asked else {FlowStatus.FAILED, FlowStatus.UNPAID}
    rows.keep([dropped.isdisjoint(each) for each in by_row])
    _fill_pending(rows, amount_roles)


def _read_status(cell: str, *, may_be_empty: bool) -> FlowStatus:
    """Read a status. An empty one is a success only in a column that marks nothing but the rest."""
    if may_be_empty and not cell.strip():
        return FlowStatus.DONE
    if status := _status_of(cell):
        return status
    raise BadCellError("does not say if the flow took place: write completed, pending or failed")


def _convert_value_dates(rows: FlowRows) -> None:
    """Add the column `pending_until`: a pending row's value date as written, where it is clear."""
    day_in = _value_date_reader(rows["value_date"] + rows["time"], rows)
    days: list[date | None] = [None] * len(rows.lines)
    unclear = []
    for index in compress(range(len(days)), rows["is_pending"]):
        cell = rows["value_date"][index]
        days[index] = day_in(cell)
        if days[index] is None and not is_blank(cell):
            unclear.append(Entry(*ALWAYS_US, rows.lines[index], None))
    rows.columns["pending_until"] = days
    text = f"Column {rows.titles['value_date']} has no clear date for a pending flow."
    rows.doubt_rows("pending-value-date", text, unclear)


def value_dated(rows: FlowRows) -> ValueDated | None:
    """The rows that have a clear value date, if there is such a column."""
    if "value_date" not in rows:
        return None
    days = map(_value_date_reader(rows["value_date"], rows), rows["value_date"])
    flows = zip(rows["time"], rows["is_redemption"], rows["amount"], days, strict=True)
    dated = [(*flow, nearest_cents(amount), day.toordinal()) for *flow, amount, day in flows if day]
    return np.array(dated, np.int64).reshape(-1, 4)


def _value_date_reader(samples: list[str], rows: FlowRows) -> Callable[[str], date | None]:
    read = TimeReader(samples, UTC, rows.options.day_first)

    @cache
    def day_in(cell: str) -> date | None:
        try:
            return read.day_as_written(cell)
        except (BadCellError, AmbiguousCellError):
            return None

    return day_in


def _fill_pending(rows: FlowRows, amount_roles: Sequence[str]) -> None:
    """Doubt the pending rows that have no amount, and mark those with no time as `is_undated`.

    These are still owed, so they borrow another row's time until `take_pending`.
    """
    has_digit, times = re.compile(r"\d").search, rows["time"]
    stand_in = next(filter(has_digit, times), "")
    wanted, is_undated = [True] * len(times), [False] * len(times)
    for index in compress(range(len(times)), rows["is_pending"]):
        wanted[index] = any(has_digit(rows[role][index]) for role in amount_roles)
        if not has_digit(times[index]):
            times[index], is_undated[index] = stand_in, True
    rows.columns["is_undated"] = is_undated
    lacking = [line for line, has_amount in zip(rows.lines, wanted, strict=True) if not has_amount]
    rows.doubt_rows(
        "pending-amount",
        "A pending row has no amount, so what is owed may be more than is shown.",
        [Entry(*ALWAYS_US, line, None) for line in lacking],
    )
    rows.keep(wanted)


def take_pending(
    rows: FlowRows, *sides_and_amounts: tuple[Sequence[bool], Sequence[int]]
) -> tuple[PendingFlow, ...]:
    """Remove the pending rows, and return their flows in order of time.

    Each pair has, for every row, whether it is a redemption and its exact amount.
    """
    is_pending = rows.columns.pop("is_pending", [])
    if not any(is_pending):
        return ()
    value_dates = rows.columns.pop("pending_until", None)
    unpaid = set(compress(rows.lines, rows["is_unpaid"]))
    is_undated, first_us = rows["is_undated"], min(rows["time"])
    pending = [
        PendingFlow(
            time_us=first_us if is_undated[index] else rows["time"][index],
            is_redemption=is_redemption[index],
            amount_cents=nearest_cents(amounts[index]),
            value_date=value_dates[index] if value_dates else None,
            line=rows.lines[index],
            is_dated=not is_undated[index],
        )
        for is_redemption, amounts in sides_and_amounts
        for index in compress(range(len(is_pending)), is_pending)
        if amounts[index] and (is_redemption[index] or rows.lines[index] not in unpaid)
    ]
    rows.doubt_rows(
        _UNPAID,
        "A redemption's payment failed or came back, and is taken as still owed. If it was paid "
        "later, write completed; accept this if the holder has the coins back.",
        [
            Entry(*ALWAYS_US, flow.line, flow.amount_cents)
            for flow in pending
            if flow.line in unpaid
        ],
    )
    undated = (flow for flow in pending if flow.is_redemption and not flow.is_dated)
    rows.doubt_rows(
        "pending-undated",
        "A pending redemption has no time of request, and is taken as owed.",
        [Entry(*ALWAYS_US, flow.line, flow.amount_cents) for flow in undated],
    )
    rows.keep([not each for each in is_pending])
    return tuple(sorted(pending, key=lambda flow: (flow.time_us, flow.line)))
