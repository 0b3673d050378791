"""The times that follow from a scenario: its cut-offs, wire hours, outages and deadlines."""

from bisect import bisect_left
from datetime import datetime, time, timedelta

import numpy as np
from numpy.typing import NDArray

from twin.config.scenario import Scenario
from twin.config.units import DAY_US, EASTERN, HOUR_US, MINUTE_US, NEVER_US, microseconds_between
from twin.model.fedwire import calendar_days

_DAYS_PAST_THE_END = 60  # for the last orders' settlements and the last payouts' deadlines
_USUAL_DEADLINE_DAYS = 2

Span = tuple[int, int]


class Schedule:
    """`cutoffs` are those within the run, whether or not an outage takes them."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, settlement = scenario, scenario.settlement
        self._window_us = round(settlement.window_hours * HOUR_US)
        self._deadline_days = scenario.rules_in_force.payout_deadline_days or _USUAL_DEADLINE_DAYS
        self._outages = [(outage, *outage.span_us(scenario.origin)) for outage in scenario.outages]
        self._is_fedwire = settlement.calendar == "fedwire"
        self.lead_us = round(scenario.desk.lead_minutes * MINUTE_US)
        if self._is_fedwire:
            last = scenario.start + timedelta(days=int(scenario.days) + _DAYS_PAST_THE_END)
            days = calendar_days(scenario.start, last, settlement.cutoffs)
            business = [day for day in days if day.funds_open]
            self._all_cutoffs = [self._clock(cutoff) for day in days for cutoff in day.cutoffs]
            self._cutoffs_a_day = len(settlement.cutoffs)
            hours = [(self._clock(d.wire_hours[0]), self._clock(d.wire_hours[1])) for d in business]
            midnights = [datetime.combine(day.date, time(), EASTERN) for day in business]
            self._midnights = np.array(list(map(self._clock, midnights)))
            self._closes = np.array([closes for _, closes in hours])
        else:
            last_us = scenario.end_us + _DAYS_PAST_THE_END * DAY_US
            self._all_cutoffs = list(range(0, last_us, self._window_us))
            self._cutoffs_a_day = len(range(0, DAY_US, self._window_us))
            hours = [(0, NEVER_US)]
        self.cutoffs = self._all_cutoffs[: bisect_left(self._all_cutoffs, scenario.end_us)]
        self.wire_hours = [part for span in hours for part in self._between_outages(span)]

    def review_time(self, cutoff_us: int) -> int:
        return max(cutoff_us - self.lead_us, 0)

    def is_known_lost(self, cutoff_us: int, now_us: int) -> bool:
        """Whether an outage that has begun, or was announced, stops bills at that time."""
        return any(
            since_us <= cutoff_us < until_us and (outage.announced or since_us <= now_us)
            for outage, since_us, until_us in self._outages
            if outage.rail != "funds"
        )

    def due_times(self, cutoff_us: int) -> tuple[int, ...]:
        """When the cash moves for each slice of an order that is struck at this cut-off."""
        settlement = self._scenario.settlement
        place = bisect_left(self._all_cutoffs, cutoff_us)
        first_us = self._all_cutoffs[place + self._cutoffs_a_day * (settlement.lag == "next-day")]
        slices = range(settlement.slices)
        return tuple(first_us + self._window_us * part // len(slices) for part in slices)

    def reopening(self, now_us: int) -> int:
        """The first cut-off from now on that is not known to be lost."""
        later = self._all_cutoffs[bisect_left(self._all_cutoffs, now_us) :]
        return next((c for c in later if not self.is_known_lost(c, now_us)), NEVER_US)

    def deadlines(self, asked_us: NDArray[np.int64]) -> NDArray[np.int64]:
        """By when each redemption must be paid. The day of the request does not count."""
        if not self._is_fedwire:
            return asked_us + self._deadline_days * DAY_US
        days_begun = self._midnights.searchsorted(asked_us, side="right")
        return np.asarray(self._closes[days_begun + self._deadline_days - 1])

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
