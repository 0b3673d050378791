"""The times that follow from a scenario: its cut-offs, wire hours, outages and deadlines."""

from bisect import bisect_left, bisect_right
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

from twin.base.units import DAY_US, EASTERN, HOUR_US, MINUTE_US, NEVER_US, microseconds_between
from twin.model.fedwire import calendar_days, settling_day

DAYS_PAST_THE_END = 60  # for the last orders' settlements and the last payouts' deadlines


class Close(NamedTuple):
    """The end of a day, business or not: 18:45 in New York."""

    time_us: int
    is_business_day: bool
    ends_month: bool


class Schedule:
    """When orders are struck, cash moves and payouts fall due.

    `cutoffs` and `closes` are those within the run, even if they are lost to an outage.
    """

    def __init__(self, scenario):
        self._scenario, settlement = scenario, scenario.settlement
        self._window_us = round(settlement.window_hours * HOUR_US)
        self._outages = [(outage, *outage.span_us(scenario.origin)) for outage in scenario.outages]
        self._is_fedwire = settlement.calendar == "fedwire"
        self.lead_us = round(scenario.desk.lead_minutes * MINUTE_US)
        if self._is_fedwire:
            last = scenario.start + timedelta(days=int(scenario.days) + DAYS_PAST_THE_END)
            days = calendar_days(scenario.start, last, settlement.cutoffs)
            business = [day for day in days if day.funds_open]
            trading = [[*map(self._clock, day.cutoffs)] for day in days if day.cutoffs]
            next_days = {
                cutoff_us: tomorrow[: place + 1][-1]  # its last, if tomorrow closes early
                for today, tomorrow in pairwise(trading)
                for place, cutoff_us in enumerate(today)
            }
            hours = [tuple(map(self._clock, day.wire_hours)) for day in business]
            self._midnights = [self._in_new_york(day.date, time()) for day in business]
            self._business_closes = [closes_us for _, closes_us in hours]
            self.closes = [it for it in self._closes(days) if it.time_us < scenario.end_us]
        else:
            last_us = scenario.end_us + DAYS_PAST_THE_END * DAY_US
            lag_us = len(range(0, DAY_US, self._window_us)) * self._window_us
            next_days = {at_us: at_us + lag_us for at_us in range(0, last_us, self._window_us)}
            hours, self.closes = [(0, NEVER_US)], []
        self._all_cutoffs = list(next_days)
        self._settlements = next_days if settlement.lag == "next-day" else {}
        if settlement.calendar == "fedwire" and settlement.lag == "same-day":
            for day in (day for day in days if day.cutoffs):
                last_us = self._in_new_york(day.date, settlement.same_day_cutoff)
                late = [at_us for at_us in map(self._clock, day.cutoffs) if at_us > last_us]
                morning = self._in_new_york(settling_day(day.date + timedelta(1)), time())
                first_us = next((it for it in self._all_cutoffs if it > morning), NEVER_US)
                self._settlements |= dict.fromkeys(late, first_us)
        self.cutoffs = [it for it in self._all_cutoffs if it < scenario.end_us]
        self.wire_hours = [part for span in hours for part in self._between_outages(*span)]

    def review_time(self, cutoff_us):
        return max(cutoff_us - self.lead_us, 0)

    def is_known_lost(self, time_us, now_us, spared="funds"):
        """Whether `time_us` is in an outage that has begun or been announced by `now_us`.

        Outages of the `spared` rail are ignored: by default the wires, which bills do not need.
        """
        return any(
            since_us <= time_us < until_us and (outage.announced or since_us <= now_us)
            for outage, since_us, until_us in self._outages
            if outage.rail != spared
        )

    def due_times(self, cutoff_us):
        """When the cash moves for each slice of an order that is struck at this cut-off."""
        first_us = self._settlements.get(cutoff_us, cutoff_us)
        slices = self._scenario.settlement.slices
        return tuple(first_us + self._window_us * part // slices for part in range(slices))

    def next_cutoff(self, time_us, now_us):
        """The first cut-off from `time_us` on with no known outage; failing that, the last."""
        for cutoff_us in self._all_cutoffs[bisect_left(self._all_cutoffs, time_us) :]:
            if not self.is_known_lost(cutoff_us, now_us):
                return cutoff_us
        return max(self._all_cutoffs[-1], time_us)

    def paid_at(self, day, now_us):
        """When what falls due on that day of the run is expected as cash."""
        return self.next_cutoff(max(day * DAY_US, now_us), now_us)

    def moves_at(self, holding, due_us, now_us):
        """When cash that is due then is expected to move. Overnight money needs both rails."""
        if holding == "bills":
            is_lost = self.is_known_lost(due_us, now_us)
            return self.next_cutoff(due_us, now_us) if is_lost else due_us
        while due_us < self._all_cutoffs[-1] and self.is_known_lost(due_us, now_us, spared=None):
            due_us = self.next_cutoff(due_us + 1, now_us)
        return due_us

    def call_due(self, kind, cutoff_us):
        """When repo or a fund that is called at this cut-off is due back."""
        terms = self._scenario.settlement
        if kind == "fund":
            return cutoff_us + round(terms.fund_minutes * MINUTE_US)
        called = self._scenario.moment(cutoff_us).astimezone(EASTERN)
        days_later = 1 if called.time() > terms.repo_cutoff else 0
        day = settling_day(called.date() + timedelta(days_later))
        return self._in_new_york(day, terms.repo_returns)

    def close_after(self, business_days, time_us):
        """The close of that business day after the day of `time_us`, on Fedwire's calendar."""
        return self._business_closes[bisect_right(self._midnights, time_us) + business_days - 1]

    def deadline(self, asked_us, days):
        """By when a redemption must be paid, given so many business days."""
        return self.close_after(days, asked_us) if self._is_fedwire else asked_us + days * DAY_US

    def _closes(self, days):
        month_ends = {(d.date.year, d.date.month): d.date for d in days if d.funds_open}.values()
        for day in days:
            yield Close(self._clock(day.wire_hours[1]), day.funds_open, day.date in month_ends)

    def _between_outages(self, opens_us, closes_us):
        """The parts of a day's wire hours that no outage takes, and that reach into the run."""
        parts = []
        outages = sorted(span for outage, *span in self._outages if outage.rail != "securities")
        for since_us, until_us in outages:
            parts.append((opens_us, min(since_us, closes_us)))
            opens_us = max(opens_us, until_us)
        parts.append((opens_us, closes_us))
        return [(since_us, until_us) for since_us, until_us in parts if max(since_us, 0) < until_us]

    def _in_new_york(self, day, time_of_day):
        return self._clock(datetime.combine(day, time_of_day, EASTERN))

    def _clock(self, moment):
        return microseconds_between(self._scenario.origin, moment)
