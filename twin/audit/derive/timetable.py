"""The times that follow from a scenario: its cut-offs, wire hours, outages and deadlines."""

from bisect import bisect_left
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.units import DAY_US, EASTERN, HOUR_US, MINUTE_US, NEVER_US, microseconds_between
from twin.config.scenario import Scenario
from twin.model.fedwire import CalendarDay, calendar_days, settling_day

_DAYS_PAST_THE_END = 60  # for the last orders' settlements and the last payouts' deadlines

Span = tuple[int, int]


class Close(NamedTuple):
    """The end of a day, business or not: 18:45 in New York."""

    time_us: int
    is_business_day: bool
    ends_month: bool


class Schedule:
    """The run's calendar: when orders are struck, cash moves and payouts fall due.

    `cutoffs` and `closes` are those within the run, even if they are lost to an outage.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, settlement = scenario, scenario.settlement
        self._window_us = round(settlement.window_hours * HOUR_US)
        self._deadline_days = scenario.payout_days
        self._outages = [(outage, *outage.span_us(scenario.origin)) for outage in scenario.outages]
        self._is_fedwire = settlement.calendar == "fedwire"
        self.lead_us = round(scenario.desk.lead_minutes * MINUTE_US)
        self.closes: list[Close] = []
        if self._is_fedwire:
            last = scenario.start + timedelta(days=int(scenario.days) + _DAYS_PAST_THE_END)
            days = calendar_days(
                scenario.start, last, settlement.cutoffs, scenario.laws.early_closes
            )
            business = [day for day in days if day.funds_open]
            trading = [[*map(self._clock, day.cutoffs)] for day in days if day.cutoffs]
            next_days = {
                cutoff_us: tomorrow[: place + 1][-1]  # its last, if tomorrow closes early
                for today, tomorrow in pairwise(trading)
                for place, cutoff_us in enumerate(today)
            }
            hours = [(self._clock(d.wire_hours[0]), self._clock(d.wire_hours[1])) for d in business]
            midnights = [datetime.combine(day.date, time(), EASTERN) for day in business]
            self._midnights = np.array(list(map(self._clock, midnights)))
            self._closes = np.array([closes for _, closes in hours])
            self.closes = self._days_closes(days)
        else:
            last_us = scenario.end_us + _DAYS_PAST_THE_END * DAY_US
            lag_us = len(range(0, DAY_US, self._window_us)) * self._window_us
            next_days = {at_us: at_us + lag_us for at_us in range(0, last_us, self._window_us)}
            hours = [(0, NEVER_US)]
        self._all_cutoffs = list(next_days)
        self._settlements = next_days if settlement.lag == "next-day" else {}
        self.cutoffs = self._all_cutoffs[: bisect_left(self._all_cutoffs, scenario.end_us)]
        self.wire_hours = [part for span in hours for part in self._between_outages(span)]

    def review_time(self, cutoff_us: int) -> int:
        return max(cutoff_us - self.lead_us, 0)

    def is_known_lost(self, time_us: int, now_us: int, spared: str = "funds") -> bool:
        """Whether `time_us` is in an outage that has begun or been announced by `now_us`.

        Outages of the `spared` rail are ignored: by default the wires, which bills do not need.
        """
        return any(
            since_us <= time_us < until_us and (outage.announced or since_us <= now_us)
            for outage, since_us, until_us in self._outages
            if outage.rail != spared
        )

    def due_times(self, cutoff_us: int) -> tuple[int, ...]:
        """When the cash moves for each slice of an order that is struck at this cut-off."""
        settlement = self._scenario.settlement
        first_us = self._settlements.get(cutoff_us, cutoff_us)
        slices = range(settlement.slices)
        return tuple(first_us + self._window_us * part // len(slices) for part in slices)

    def next_cutoff(self, time_us: int, now_us: int) -> int:
        """The first cut-off from `time_us` on with no known outage; failing that, the last."""
        cutoffs = self._all_cutoffs
        for place in range(bisect_left(cutoffs, time_us), len(cutoffs)):
            if not self.is_known_lost(cutoffs[place], now_us):
                return cutoffs[place]
        return max(cutoffs[-1], time_us)

    def moves_at(self, holding: str, due_us: int, now_us: int) -> int:
        """When cash that is due then is expected to move. Overnight money needs both rails."""
        if holding == "bills":
            is_lost = self.is_known_lost(due_us, now_us)
            return self.next_cutoff(due_us, now_us) if is_lost else due_us
        last_us = self._all_cutoffs[-1]
        while due_us < last_us and self.is_known_lost(due_us, now_us, spared=""):
            due_us = self.next_cutoff(due_us + 1, now_us)
        return due_us

    def call_due(self, kind: str, cutoff_us: int) -> int:
        """When repo or a fund that is called at this cut-off is due back."""
        terms = self._scenario.settlement
        if kind == "fund":
            return cutoff_us + round(terms.fund_minutes * MINUTE_US)
        called = self._scenario.moment(cutoff_us).astimezone(EASTERN)
        days_later = 1 if called.time() > terms.repo_cutoff else 0
        day = settling_day(called.date() + timedelta(days_later))
        return self._clock(datetime.combine(day, terms.repo_returns, EASTERN))

    def close_after(self, business_days: int, now_us: int) -> int:
        """The close of that business day after today. The continuous calendar has none."""
        if not self._is_fedwire:
            return now_us
        return int(self._closes[self._midnights.searchsorted(now_us, "right") + business_days - 1])

    def deadlines(self, asked_us: NDArray[np.int64], days: int = 0) -> NDArray[np.int64]:
        """By when each redemption must be paid, in so many business days or else the rule's.

        The day of the request does not count.
        """
        days = days or self._deadline_days
        if not self._is_fedwire:
            return asked_us + days * DAY_US
        days_begun = self._midnights.searchsorted(asked_us, side="right")
        return np.asarray(self._closes[days_begun + days - 1])

    def _days_closes(self, days: list[CalendarDay]) -> list[Close]:
        month_ends = {(d.date.year, d.date.month): d.date for d in days if d.funds_open}.values()
        closes = (
            Close(self._clock(day.wire_hours[1]), day.funds_open, day.date in month_ends)
            for day in days
        )
        return [close for close in closes if close.time_us < self._scenario.end_us]

    def _between_outages(self, hours: Span) -> list[Span]:
        """The parts of a day's wire hours that no outage takes, and that reach into the run."""
        opens_us, closes_us = hours
        parts = []
        for since_us, until_us in sorted(o[1:] for o in self._outages if o[0].rail != "securities"):
            parts.append((opens_us, min(since_us, closes_us)))
            opens_us = max(opens_us, until_us)
        parts.append((opens_us, closes_us))
        return [(since_us, until_us) for since_us, until_us in parts if max(since_us, 0) < until_us]

    def _clock(self, moment: datetime) -> int:
        return microseconds_between(self._scenario.origin, moment)
