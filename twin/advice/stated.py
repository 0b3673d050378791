"""What the desk states beside its files: the time of its holdings, and its pending redemptions."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta

from twin.base.errors import InputError
from twin.base.units import EASTERN, to_cents
from twin.base.wording import counted, money
from twin.config.scenario import Scenario
from twin.ledger.storage.stated_balances import DatedFlow
from twin.model.fedwire import business_days, close_of, closes_after
from twin.reading.files.cells import AmbiguousCellError, BadCellError
from twin.reading.flows.history import FlowHistory
from twin.reading.holdings.reader import Holdings
from twin.reading.values.amounts import NumberReader
from twin.reading.values.options import parse_date, parse_time
from twin.reading.values.times import to_datetime

When = datetime | date | str
Pending = float | str | tuple[float | str, When | None]
"""Dollars or a share such as "12%", alone, as "AMOUNT@TIME", or paired with its time."""

_STALE_BUSINESS_DAYS = 10
_FURTHEST_DUE = timedelta(days=366)
_LOT_SHARE, _LEAST_LOT, _MOST_LOT = 1e-4, 100, 1e6


def time_of(given: When | None) -> datetime | None:
    """The time in a date or a time that the user gave; None if it is a date alone."""
    if isinstance(given, datetime):
        return given if given.tzinfo else given.replace(tzinfo=UTC)
    return parse_time(given) if isinstance(given, str) and re.search(r"\d:\d\d", given) else None


def holdings_time(file: Holdings | None, stated: datetime | None, at: datetime) -> datetime | None:
    """The time from which the holdings are rolled forward; None if they are taken as they are."""
    if file is None:
        return None
    if file.as_of > at.astimezone(UTC).date() or (stated and stated > at):
        raise InputError(
            f"{file.name} is as of {stated.isoformat() if stated else file.as_of}, after the "
            f"review at {at.isoformat()}: pass a later --at, or earlier holdings"
        )
    drawn_up = stated or close_of(file.as_of)
    return drawn_up if drawn_up < at else None


def pending_in(flows: FlowHistory, at: datetime) -> tuple[list[DatedFlow], list[str]]:
    """The file's flows that are pending at the review, and a warning of any that are too old."""
    fresh, stale, today = [], [], at.astimezone(EASTERN).date()
    for row in flows.between(None, at + timedelta(microseconds=1)).pending:
        requested = to_datetime(row.time_us)
        age = business_days(
            max(requested.astimezone(EASTERN).date(), today - timedelta(days=30)), today
        )
        if len(age) > _STALE_BUSINESS_DAYS:
            stale.append(row)
        else:
            due = _due(row.value_date, at)
            fresh.append(DatedFlow(requested, due, row.amount_cents, row.is_redemption))
    if not stale:
        return fresh, []
    return fresh, [
        f"{flows.name} has {counted(len(stale), 'pending row')} over {_STALE_BUSINESS_DAYS} "
        f"business days old, for {money(sum(it.amount_cents for it in stale) / 100)}, the first "
        f"at line {stale[0].line}. Such a row is left out: if it is still owed, give it as "
        "--pending."
    ]


def pending_given(
    given: Pending | Sequence[Pending], supply: float, at: datetime
) -> Iterator[DatedFlow]:
    """The redemptions of `--pending`, each taken to be requested now."""
    for each in [given] if isinstance(given, str | int | float) else given:
        amount, _, text = each.partition("@") if isinstance(each, str) else (each, "", "")
        amount, when = each if isinstance(each, tuple | list) else (amount, text.strip() or None)
        try:
            due = time_of(when) or (when and parse_date(when))
        except InputError as error:
            raise InputError(f"--pending: {error}") from None
        yield DatedFlow(at, _due(due or None, at), _cents(amount, supply), is_redemption=True)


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
