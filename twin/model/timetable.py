"""A run's cut-offs, settlement times and wire hours, on its own clock.

Every actor looks up here when it may act and when money can move. It is worked out once from the
scenario's calendar and outages.
"""

from bisect import bisect_left, bisect_right
from datetime import datetime, time, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.units import DAY_US, EASTERN, HOUR_US, MINUTE_US, NEVER_US, microseconds_between
from twin.config.scenario import Scenario
from twin.config.sections import Settlement
from twin.model.fedwire import calendar_days

LOOKAHEAD_DAYS = 28
_SPARE_DAYS = 60  # past the end, for the last review's view ahead and the last payout's deadline


class Window(NamedTuple):
    """A settlement window: when the policy reviews the reserve, and the cut-off for its order."""

    review_us: int
    cutoff_us: int


class DayClose(NamedTuple):
    """The end of a day on the Fedwire calendar: 18:45 Eastern, on business days and others."""

    time_us: int
    is_business_day: bool
    ends_month: bool
    """Whether it is the month's last business day."""


class Closure(NamedTuple):
    """An outage of a payment rail, on the run's clock."""

    rail: str
    since_us: int
    until_us: int
    announced: bool


class _Terms(NamedTuple):
    """All of a scenario that its timetable depends on."""

    origin: datetime
    days: float
    end_us: int
    settlement: Settlement
    closures: tuple[Closure, ...]
    lead_minutes: float
    payout_days: int


class Timetable:
    """When orders can be placed, trades settle and wires leave in one scenario."""

    def __init__(self, terms: _Terms) -> None:
        self.closures = terms.closures
        self._bill_closures = sorted(
            (c for c in self.closures if c.rail != "funds"), key=lambda c: c.since_us
        )
        self._window_us = round(terms.settlement.window_hours * HOUR_US)
        self._slices = terms.settlement.slices
        self._deadline_days = terms.payout_days
        self._business_days: tuple[NDArray[np.int64], NDArray[np.int64]] | None = None
        self._fund_us = round(terms.settlement.fund_minutes * MINUTE_US)
        self._repo_returns: dict[int, int] = {}
        self.day_closes: list[DayClose] = []
        self.business_midnights: list[int] = []
        self._business_closes: list[int] = []
        next_day = terms.settlement.lag == "next-day"
        if terms.settlement.calendar == "fedwire":
            by_day, wire_hours = self._fedwire_hours(terms)
            cutoffs = [cutoff for day in by_day for cutoff in day]
            # At the same cut-off of the next day, or at its last if that day closes early.
            later = [b[min(n, len(b) - 1)] for a, b in pairwise(by_day) for n in range(len(a))]
            soonest = _soonest_deliveries(by_day, terms)
        else:
            cutoffs = list(range(0, terms.end_us + _SPARE_DAYS * DAY_US, self._window_us))
            wire_hours, later = [(0, NEVER_US)], cutoffs[-(-DAY_US // self._window_us) :]
            soonest = cutoffs
        self._settlements = dict(zip(cutoffs, later if next_day else soonest, strict=False))
        self._cutoffs = list(self._settlements)
        self._cutoff_hours = tuple(cutoff / HOUR_US for cutoff in self._cutoffs)
        self._settlement_hours = tuple(at_us / HOUR_US for at_us in self._settlements.values())
        lead_us = round(terms.lead_minutes * MINUTE_US)
        self.windows = [Window(max(c - lead_us, 0), c) for c in cutoffs if c < terms.end_us]
        self.wire_hours = [span for span in self._less_outages(wire_hours) if span[1] > 0]

    def is_closed(self, time_us: int, known_at_us: int) -> bool:
        """Whether an outage stops bills at `time_us`, as far as anyone knows at `known_at_us`."""
        return bool(self._bill_closures) and any(
            c.since_us <= time_us < c.until_us and (c.announced or c.since_us <= known_at_us)
            for c in self._bill_closures
        )

    def next_open(self, time_us: int, known_at_us: int) -> int:
        """The first cut-off at or after `time_us` that is not known to be lost to an outage."""
        cutoffs, index = self._cutoffs, bisect_left(self._cutoffs, time_us)
        if self._bill_closures:
            while index < len(cutoffs) and self.is_closed(cutoffs[index], known_at_us):
                index += 1
        return cutoffs[index] if index < len(cutoffs) else max(cutoffs[-1], time_us)

    def first_cutoff(self, day: int, now_us: int) -> int:
        """The first cut-off to come, on or after this day, that is not known to be lost."""
        return self.next_open(max(day * DAY_US, now_us), now_us)

    def settlement_times(self, cutoff_us: int) -> list[int]:
        """When each slice of an order executed at this cut-off is due."""
        first = self._settlements[cutoff_us]
        if self._slices == 1:
            return [first]
        return [first + part * self._window_us // self._slices for part in range(self._slices)]

    def settles_at(self, due_us: int, known_at_us: int) -> int:
        """When a trade in bills settles: when due, or at the first cut-off after an outage."""
        closed = self._bill_closures and self.is_closed(due_us, known_at_us)
        return self.next_open(due_us, known_at_us) if closed else due_us

    def call_due(self, kind: str, cutoff_us: int) -> int:
        """When repo or a fund that is called at this cut-off is due as cash."""
        if kind == "repo":
            return self._repo_returns.get(cutoff_us, NEVER_US)
        return cutoff_us + self._fund_us

    def wired_at(self, due_us: int, known_at_us: int) -> int:
        """When called repo or fund money arrives. An outage of either rail delays it."""
        if not self.closures:
            return due_us
        while due_us < self._cutoffs[-1] and any(
            c.since_us <= due_us < c.until_us and (c.announced or c.since_us <= known_at_us)
            for c in self.closures
        ):
            due_us = self.next_open(due_us + 1, known_at_us)
        return due_us

    def arrives_at(self, holding: str, due_us: int, known_at_us: int) -> int:
        """When the cash of a trade in this holding moves, after any outage that delays it."""
        wait = self.settles_at if holding == "bills" else self.wired_at
        return wait(due_us, known_at_us)

    def business_closes(self, now_us: int, count: int) -> list[int]:
        """The closes of the next so many business days after today."""
        first = bisect_right(self.business_midnights, now_us)
        return self._business_closes[first : first + count]

    def sales_by(self, now_us: int, by_us: int) -> int:
        """The number of cut-offs after now whose sales of bills would be cash by then."""
        cutoffs = self._cutoffs[
            bisect_right(self._cutoffs, now_us) : bisect_right(self._cutoffs, by_us)
        ]
        usable = (cutoff for cutoff in cutoffs if not self.is_closed(cutoff, now_us))
        return sum(self.settles_at(self._settlements[it], now_us) <= by_us for it in usable)

    def next_close(self, now_us: int) -> int:
        """The coming close of a business day, today's included."""
        later = self._business_closes[bisect_right(self._business_closes, now_us) :][:1]
        return later[0] if later else NEVER_US

    def on_closing_day(self, now_us: int, at: time) -> int:
        """This time in New York on the business day of the coming close."""
        midnights = self.business_midnights[bisect_right(self._business_closes, now_us) :]
        seconds = 3600 * at.hour + 60 * at.minute + at.second
        return midnights[0] + 1_000_000 * seconds if midnights else NEVER_US

    def coming(self, cutoff_us: int, now_us: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The hours of four weeks' cut-offs from this one on, and when each one's order settles."""
        first = bisect_left(self._cutoffs, cutoff_us)
        last = bisect_right(self._cutoffs, self._view_until(cutoff_us, now_us))
        if not self._bill_closures:
            return self._cutoff_hours[first:last], self._settlement_hours[first:last]
        later, final = self._cutoffs[first + 1 : last], self._cutoffs[-1]
        cutoffs = [cutoff_us, *(c for c in later if c == final or not self.is_closed(c, now_us))]
        return (
            tuple(cutoff / HOUR_US for cutoff in cutoffs),
            tuple(self.settles_at(self._settlements[c], now_us) / HOUR_US for c in cutoffs),
        )

    def payout_deadlines(self, requested_us: NDArray[np.int64]) -> NDArray[np.int64]:
        """When each redemption must be paid by.

        On the Fedwire calendar, that is the close of wires on the last allowed business day after
        the day of the request.
        """
        if self._business_days is None:
            return requested_us + self._deadline_days * DAY_US
        midnights, closes = self._business_days
        following = np.searchsorted(midnights, requested_us, side="right")
        return closes[following + self._deadline_days - 1]

    def days_waited(self, requested_us: int, now_us: int) -> int:
        """The business days after that of a request which have closed by now."""
        if self._business_days is None:
            return (now_us - requested_us) // DAY_US
        first = bisect_right(self.business_midnights, requested_us)
        return max(bisect_right(self._business_closes, now_us) - first, 0)

    def wires_open_at(self, now_us: int) -> int:
        """The first moment from now on at which Fedwire Funds is open."""
        opens = (max(since, now_us) for since, until in self.wire_hours if until > now_us)
        return next(opens, NEVER_US)

    def _view_until(self, cutoff_us: int, now_us: int) -> int:
        """How far ahead a review sees: four weeks, or to a week past a known closure."""
        until_us = cutoff_us + LOOKAHEAD_DAYS * DAY_US
        for closure in self._bill_closures:
            if closure.since_us <= (until_us if closure.announced else now_us):
                until_us = max(until_us, closure.until_us + 7 * DAY_US)
        return until_us

    def _fedwire_hours(self, terms: _Terms) -> tuple[list[list[int]], list[tuple[int, int]]]:
        """Each trading day's cut-offs, and the hours of the wires. It notes the days' closes."""

        def clock(moment: datetime) -> int:
            return microseconds_between(terms.origin, moment)

        start, settlement = terms.origin.date(), terms.settlement
        until = start + timedelta(days=int(terms.days) + _SPARE_DAYS)
        days = calendar_days(start, until, settlement.cutoffs)
        business = [day for day in days if day.funds_open]
        wire_hours = [(clock(day.wire_hours[0]), clock(day.wire_hours[1])) for day in business]
        self.business_midnights = [
            clock(datetime.combine(d.date, time(), EASTERN)) for d in business
        ]
        self._business_closes = [closes for _, closes in wire_hours]
        self._business_days = np.array(self.business_midnights), np.array(self._business_closes)
        month_ends = {a.date for a, b in pairwise(business) if a.date.month != b.date.month}
        self.day_closes = [
            DayClose(close_us, day.funds_open, day.date in month_ends)
            for day in days
            if (close_us := clock(day.wire_hours[1])) < terms.end_us
        ]
        for day, following in pairwise(day for day in days if day.bills_settle):
            for cutoff in day.cutoffs:
                returns = day.date if cutoff.time() <= settlement.repo_cutoff else following.date
                due = datetime.combine(returns, settlement.repo_returns, EASTERN)
                self._repo_returns[clock(cutoff)] = clock(due)
        return [[*map(clock, day.cutoffs)] for day in days if day.cutoffs], wire_hours

    def _less_outages(self, spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
        for closure in (c for c in self.closures if c.rail != "securities"):
            spans = [
                (opens, closes)
                for since, until in spans
                for opens, closes in (
                    (since, min(until, closure.since_us)),
                    (max(since, closure.until_us), until),
                )
                if opens < closes
            ]
        return spans


def _soonest_deliveries(by_day: list[list[int]], terms: _Terms) -> list[int]:
    """When each cut-off's bills settle if they are traded for the same day.

    Fedwire Securities closes at 15:15, so a late trade waits for the next day's first cut-off.
    """

    def is_in_time(cutoff_us: int) -> bool:
        moment = terms.origin + timedelta(microseconds=cutoff_us)
        return moment.astimezone(EASTERN).time() <= terms.settlement.same_day_cutoff

    return [
        cutoff if is_in_time(cutoff) else tomorrow[0]
        for today, tomorrow in pairwise(by_day)
        for cutoff in today
    ]


def timetable_of(scenario: Scenario) -> Timetable:
    """The scenario's timetable. The paths of a study, and trials that are as long, share one."""
    origin = scenario.origin
    closures = (Closure(it.rail, *it.span_us(origin), it.announced) for it in scenario.outages)
    return _shared(
        _Terms(
            origin=origin,
            days=scenario.days,
            end_us=scenario.end_us,
            settlement=scenario.settlement,
            closures=tuple(closures),
            lead_minutes=scenario.desk.lead_minutes,
            payout_days=scenario.payout_days,
        )
    )


_shared = lru_cache(maxsize=64)(Timetable)
