"""The days and hours on which dollars and bills can move in the United States."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import NamedTuple

from twin.base.errors import InputError
from twin.base.units import EASTERN

FIRST_YEAR, LAST_YEAR = 1999, 2100  # the years for which `holidays` knows both calendars
_WIRES_OPEN, WIRES_CLOSE = time(21), time(18, 45)
_DAY = timedelta(days=1)
_EARLY_CLOSE = time(14)
_TUESDAY, _THURSDAY = 1, 3
_LONGEST_WEEKLY_DAYS = {_TUESDAY: 17 * 7, _THURSDAY: 26 * 7}
_A_YEAR_BILL, _YEAR_BILLS_APART = date(2026, 8, 6), 28  # one's maturity, and the days between two


class CalendarDay(NamedTuple):
    """One day: whether Fedwire Funds is open, whether bills settle, and its cut-offs."""

    date: date
    funds_open: bool
    bills_settle: bool
    cutoffs: tuple[datetime, ...]

    @property
    def wire_hours(self) -> tuple[datetime, datetime]:
        """When Fedwire opens and closes for this business day. It opens on the evening before."""
        opens = datetime.combine(self.date - _DAY, _WIRES_OPEN, EASTERN)
        return opens, datetime.combine(self.date, WIRES_CLOSE, EASTERN)


def calendar_days(first: date, until: date, cutoffs: Sequence[time]) -> list[CalendarDay]:
    """The Fedwire calendar for each day from `first` up to, and not including, `until`."""
    if until <= first:
        raise InputError(f"the end, {until}, must be after the beginning, {first}")
    for year in (first.year, (until - _DAY).year):
        if not FIRST_YEAR <= year <= LAST_YEAR:
            raise InputError(
                f"the holidays of {year} are unknown: the Fedwire calendar covers "
                f"{FIRST_YEAR} to {LAST_YEAR}"
            )
    days = []
    for day in (first + offset * _DAY for offset in range((until - first).days)):
        fed_shut, bonds_shut = _holidays(day.year)
        todays = cutoffs
        if cutoffs and day in _half_days(day.year):
            todays = [cutoff for cutoff in cutoffs if cutoff <= _EARLY_CLOSE] or [_EARLY_CLOSE]
        funds_open = day.weekday() < 5 and day not in fed_shut
        bills_settle = funds_open and day not in bonds_shut
        times = (datetime.combine(day, cutoff, EASTERN) for cutoff in todays if bills_settle)
        days.append(CalendarDay(day, funds_open, bills_settle, tuple(times)))
    return days


def close_of(day: date) -> datetime:
    """The end of a day's wires, at which a statement of that day is drawn up."""
    return datetime.combine(day, WIRES_CLOSE, EASTERN)


def business_days(first: date, until: date) -> list[date]:
    """The days on which Fedwire Funds is open, from `first` up to, and not including, `until`."""
    return (
        [it.date for it in calendar_days(first, until, ()) if it.funds_open]
        if first < until
        else []
    )


def closes_after(moment: datetime, count: int) -> list[datetime]:
    """The closes of the next so many business days, today's included if it is still to come."""
    today = moment.astimezone(EASTERN).date()
    closes = map(close_of, business_days(today, today + (2 * count + 10) * _DAY))
    return [close for close in closes if close > moment][:count]


@cache
def settling_day(day: date) -> date:
    """The first day, on or after `day`, on which bills settle."""
    while day.weekday() >= 5 or any(day in shut for shut in _holidays(day.year)):
        day += _DAY
    return day


def weekly_maturities(after: date, weeks: int) -> list[date]:
    """The days on which the next so many Thursdays' bills mature."""
    first = after + ((_THURSDAY - after.weekday() - 1) % 7 + 1) * _DAY
    return [settling_day(first + 7 * week * _DAY) for week in range(weeks)]


@cache
def bill_maturity(today: date, days: int) -> date:
    """The maturity date of the longest bill with at most `days` left, or else of the shortest.

    Bills mature on Tuesdays and Thursdays, or on the next business day after a holiday. As they
    are issued, Tuesday's run to 17 weeks, Thursday's to 26, and one Thursday in four to 52.
    """

    def is_issued(day: date) -> bool:
        if day.weekday() not in _LONGEST_WEEKLY_DAYS:
            return False
        is_weekly = (day - today).days <= _LONGEST_WEEKLY_DAYS[day.weekday()]
        return is_weekly or (day - _A_YEAR_BILL).days % _YEAR_BILLS_APART == 0

    near = range(max(days - _YEAR_BILLS_APART - 9, 1), max(days, 0) + 8)
    offered = [settling_day(day) for left in near if is_issued(day := today + left * _DAY)]
    return max((day for day in offered if (day - today).days <= days), default=offered[0])


@cache
def _holidays(year: int) -> tuple[set[date], set[date]]:
    """A year's holidays: those of the Federal Reserve, and those of the bond market."""
    # Imported here: it takes a while, and the continuous calendar has no use for it.
    from dateutil.easter import easter
    from holidays import financial_holidays

    good_friday = easter(year) - 2 * _DAY  # in some years it trades until noon, but nothing settles
    bonds_shut = {*financial_holidays("XSIF", years=year), good_friday}
    return set(financial_holidays("XFED", years=year)), bonds_shut


@cache
def _half_days(year: int) -> set[date]:
    """The days of a year on which the bond market closes early."""
    from holidays import financial_holidays

    return set(financial_holidays("XSIF", years=year, categories="half_day"))
