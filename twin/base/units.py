"""Units. The ledger keeps whole microseconds and cents; the model speaks in hours and dollars."""

import operator
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone
from functools import reduce
from zoneinfo import ZoneInfo

MINUTE_US = 60_000_000
HOUR_US = 60 * MINUTE_US
DAY_US = 24 * HOUR_US
HOURS_PER_US = 1 / HOUR_US
NEVER_US = 2**62
HOURS_PER_WEEK = 168
HOURS_PER_YEAR = 8760
BASIS_POINT = 1e-4
MINT, REDEMPTION = 0, 1  # the two sides, as numbers in arrays
EASTERN = ZoneInfo("America/New_York")
UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_cents(usd: float) -> int:
    return round(usd * 100)


def microseconds_between(start: datetime, end: datetime) -> int:
    """Elapsed time, also across a change of the clocks."""
    return (end.astimezone(UTC) - start.astimezone(UTC)) // timedelta(microseconds=1)


def added(values: Iterable[float]) -> float:
    """The sum from left to right. Python's own `sum` rounds floats otherwise from 3.12 on."""
    return reduce(operator.add, values, 0.0)


def in_new_york(moment: datetime) -> datetime:
    """The same moment in New York, with a fixed offset from UTC."""
    local = moment.astimezone(EASTERN)
    return local.astimezone(timezone(local.utcoffset() or timedelta()))
