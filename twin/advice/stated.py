"""What the desk states beside its files: the time of its holdings, and its pending redemptions."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from typing import TypeGuard, cast

from twin.advice.balances import DatedFlow, HeldBills
from twin.advice.doubting import is_withheld
from twin.advice.ties import REMEMBERED
from twin.base.doubts import Doubt, accepted_by_code, to_accept
from twin.base.errors import InputError
from twin.base.units import EASTERN, to_cents
from twin.base.wording import money
from twin.config.scenario import Scenario
from twin.model.fedwire import close_of, closes_after
from twin.reading.files.cells import AmbiguousCellError, BadCellError
from twin.reading.flows.history import FlowHistory
from twin.reading.holdings.records import Holdings
from twin.reading.values.amounts import NumberReader
from twin.reading.values.options import parse_date
from twin.reading.values.times import to_datetime, to_microseconds
from twin.runs.options import Pending, When, zoned_time

_OVERDUE = "overdue-redemption"
_FURTHEST_DUE = timedelta(days=366)
_LOT_SHARE, _LEAST_LOT, _MOST_LOT = 1e-4, 100, 1e6


def time_of(given: When | None) -> datetime | None:
    """The time in a date or a time that the user gave; None if it is a date alone."""
    if isinstance(given, datetime) or (isinstance(given, str) and re.search(r"\d:\d\d", given)):
        return zoned_time(given)
    return None


def holdings_time(
    file: Holdings | None, stated: datetime | None, at: datetime, flows: FlowHistory
) -> datetime | None:
    """The time from which the holdings are rolled forward; None if they are taken as they are.

    A day's totals are spread until midnight UTC, and that day's closing holdings have all of them.
    """
    if file is None:
        return None
    if file.as_of > at.astimezone(UTC).date() or (stated and stated > at):
        raise InputError(
            f"{file.name} is as of {stated.isoformat() if stated else file.as_of}, after the "
            f"review at {at.isoformat()}: pass a later --at, or earlier holdings"
        )
    if stated is None and file.as_of >= at.astimezone(EASTERN).date():
        return None
    midnight = datetime.combine(file.as_of + timedelta(days=1), time(), UTC)
    drawn_up = stated or (close_of(file.as_of) if flows.resolution == "events" else midnight)
    return drawn_up if drawn_up < at else None


def completed_in(flows: FlowHistory, at: datetime) -> Iterator[DatedFlow]:
    """The file's recent completed flows, each due as its value date began, if that has come."""
    if (rows := flows.value_dated) is None:
        return
    today = at.astimezone(EASTERN).date().toordinal()
    is_recent = (rows[:, 3] <= today) & (rows[:, 3] > today - REMEMBERED.days)
    for time_us, is_redemption, cents, day in sorted(
        rows[is_recent & (rows[:, 0] < to_microseconds(at))].tolist()
    ):
        requested, start = (
            to_datetime(time_us),
            datetime.combine(date.fromordinal(day), time(), EASTERN),
        )
        yield DatedFlow(requested, max(start, requested), cents, bool(is_redemption))


def as_first_stated(
    given: Iterable[DatedFlow], earlier: Sequence[DatedFlow]
) -> Iterator[DatedFlow]:
    """These pending flows, each with its first time if the last entry had it, due at that time."""
    left = list(earlier)
    for flow in given:
        same = next((it for it in left if replace(it, requested=flow.requested) == flow), None)
        if same:
            left.remove(same)
        yield same or flow


def pending_in(flows: FlowHistory, at: datetime) -> Iterator[DatedFlow]:
    """The file's flows that are pending at the review, however old they are.

    If nothing was completed after the review, a pending row with a later time is booked ahead.
    """
    known = known_at(flows, at)
    for row in flows.pending if len(known.times_us) == len(flows.times_us) else known.pending:
        booked = to_datetime(row.time_us)
        due = _due(row.value_date or (booked if booked > at else None), at)
        yield DatedFlow(min(booked, at), due, row.amount_cents, row.is_redemption)


def unsettled_in(flows: FlowHistory, at: datetime) -> Iterator[Doubt]:
    """A doubt if some flows count as completed, and their cash moves after today."""
    if (rows := flows.value_dated) is None:
        return
    today = at.astimezone(EASTERN).date().toordinal()
    if cents := int(rows[(rows[:, 3] > today) & (rows[:, 0] < to_microseconds(at)), 2].sum()):
        text = (
            f"{flows.name} has {money(cents / 100)} of flows that count as done, with a value date "
            "after today. If their cash has yet to move, write pending as their status."
        )
        yield accepted_by_code("later-value-date", text, cents / 100, flows.name)


def overdue_in(flows: FlowHistory, at: datetime, payout_days: int) -> Iterator[Doubt]:
    """A doubt for each pending redemption that is past its value date, or else its deadline."""
    for row in (row for row in known_at(flows, at).pending if row.is_redemption and row.is_dated):
        asked_on = to_datetime(row.time_us).astimezone(EASTERN).date()
        deadline = closes_after(datetime.combine(asked_on, time.max, EASTERN), payout_days)[-1]
        if (close_of(row.value_date) if row.value_date else deadline) < at:
            yield Doubt(
                code=_OVERDUE,
                text=f"{flows.name}, line {row.line}: a redemption of "
                f"{money(row.amount_cents / 100)} is overdue, and still pending. "
                "It is counted as owed now; if it was paid or cancelled, correct its status.",
                to_settle=to_accept(_OVERDUE),
                usd=row.amount_cents / 100,
                file=flows.name,
                line=row.line,
            )


def known_at(flows: FlowHistory, at: datetime) -> FlowHistory:
    """The flows up to a review, with any that were requested at that very time."""
    return flows.between(None, at + timedelta(microseconds=1))


def pending_given(
    given: Pending | Sequence[Pending], supply: float, at: datetime
) -> Iterator[DatedFlow]:
    """The redemptions of `--pending`, each taken to be requested now."""
    for each in [given] if _is_one(given) else cast("Sequence[Pending]", given):
        amount, _, text = each.partition("@") if isinstance(each, str) else (each, "", "")
        amount, when = each if isinstance(each, tuple | list) else (amount, text.strip() or None)
        try:
            due = time_of(when) or (when and parse_date(when))
        except InputError as error:
            raise InputError(f"--pending: {error}") from None
        yield DatedFlow(at, _due(due or None, at), _cents(amount, supply), is_redemption=True)


def _is_one(given: object) -> TypeGuard[Pending]:
    """Whether this is one redemption, alone or paired with its time, and not several."""
    if isinstance(given, tuple) and len(given) == 2:
        when = given[1]
        return when is None or isinstance(when, date) or bool(re.match(r"\d{4}-\d\d-", str(when)))
    return isinstance(given, str | int | float)


def round_lot_usd(scenario: Scenario) -> float:
    """The multiple in which tickets are written: the desk's own, or a power of ten to suit."""
    if not scenario.holdings:
        return 0.0
    suited = 10.0 ** round(math.log10(_LOT_SHARE * scenario.reserve.supply))
    stated = scenario.desk.round_lot
    return min(max(suited, _LEAST_LOT), _MOST_LOT) if stated is None else stated


def _due(due: datetime | date | None, at: datetime) -> datetime:
    """A value date's time is the close of its wires. With none, or one in the past, it is now."""
    if due is None:
        return at
    moment = due if isinstance(due, datetime) else close_of(due)
    if moment > at + _FURTHEST_DUE:
        raise InputError(
            f"a pending flow is due on {moment.date()}, over a year from now: correct its date"
        )
    if not isinstance(due, datetime) and moment > at:
        (moment,) = closes_after(moment - timedelta(hours=1), 1)
    return max(moment, at)


def _cents(amount: object, supply: float) -> int:
    text = str(amount).strip()
    try:
        number = float(NumberReader([text], None, commas_part=True)(text.removesuffix("%").strip()))
    except (BadCellError, AmbiguousCellError):
        number = math.nan
    if not 0 < number < math.inf:
        raise InputError(f"--pending: {text!r} is not an amount like 4e7, 40,000,000 or 12%")
    if number < 1 and not text.endswith("%"):
        raise InputError(
            f"--pending: {text} is under a dollar; write a share like {100 * number:g}%"
        )
    return to_cents(number * supply / 100 if text.endswith("%") else number)


def bills_in(holdings: Holdings | None, *, in_doubt: bool) -> tuple[HeldBills, ...]:
    """The rows of dated bills that are in doubt, or that are not, whatever their order."""
    lots = (
        HeldBills(row.cusip, row.maturity, (row.face_cents or 0) / 100 or None, row.cents / 100)
        for row in (holdings.rows if holdings else ())
        if row.kind == "bills" and row.maturity and is_withheld(row) == in_doubt
    )
    return tuple(sorted(lots, key=lambda lot: (lot.maturity, lot.cusip or "", lot.usd)))
