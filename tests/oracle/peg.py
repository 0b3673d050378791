"""Bounds on the peg's marks, from the books alone, without the market's forecast of flows.

The cash that holders want to see is somewhere from nothing to the whole supply. Put through the
peg's law with the books and the fee, those two give a lowest and a highest deviation at each mark.
"""

import math

from tests.oracle.cents import Between
from twin.base.units import DAY_US, HOUR_US, MINUTE_US

NOISE = 1e-8  # the simulator's exponential has ten digits
FURTHEST_REACH_DAYS = 10  # no next business day is further off


class Peg:
    """Keeps the lowest and highest deviation that the books allow, and checks each mark."""

    def __init__(self, record, books):
        self._record, self._books, self._scenario = record, books, books.scenario
        self._grid_us = round(books.scenario.peg.step_minutes * MINUTE_US)
        self._relaxation = math.log(2) / books.scenario.peg.half_life_hours
        self._bounds = self._targets = 0.0, 0.0
        self._relaxed_us = self._marked_us = 0
        self.deviation = 0.0
        record.flow_listeners.append(lambda _: self.reprice())
        record.mark_listeners.append(self._check)

    def reprice(self):
        """Note where the deviation heads from now on, at the least and at the most.

        On a real reserve, holders also expect to lose whatever backing is lacking.
        """
        self._relax()
        books = self._books
        loss = books.expected_loss + (max(-books.surplus, 0) if self._scenario.holdings else 0)
        pull = self._scenario.peg.fee_effect / self._relaxation * books.fee

        def target(need, reach):
            lacking = max(need - books.usable_cash - reach, 0) + loss
            return (min(lacking / books.supply, 1.0) if books.supply else 0.0) - pull

        most, least = self._reach()
        self._targets = target(0, most), target(books.supply, least)

    def finish(self):
        """Check that the peg was marked on the grid at its intervals, at each review, and last."""
        schedule, end_us, grid_us = self._books.schedule, self._scenario.end_us, self._grid_us
        every_us = round(self._scenario.peg.mark_minutes * MINUTE_US)
        timed = (-(-it // grid_us) * grid_us for it in range(every_us, end_us + 1, every_us))
        due = [it for it in timed if it <= end_us] + [*map(schedule.review_time, schedule.cutoffs)]
        marked = [mark.time_us for mark in self._record.marks]
        assert marked == [*sorted(due), end_us], "the peg's marks are not at their times"

    def _reach(self):
        """The most and the least that holders can count on beyond the cash."""
        books = self._books
        if not self._scenario.holdings:
            return 0, 0
        coming = [*books.due_in.values(), *(-part.cents for part in books.pending)]
        last_day = self._record.now_us // DAY_US + FURTHEST_REACH_DAYS
        most = sum(books.overnight.values()) + sum(max(cents, 0) for cents in coming)
        most += sum(lot.face for lot in books.lots.values() if lot.day <= last_day)
        most += books.loans.on_facilities + sum(100 * it.limit for it in self._scenario.facilities)
        return most, -math.inf if books.is_shut else sum(min(cents, 0) for cents in coming)

    def _relax(self):
        now_us = self._record.now_us
        left = math.exp(-self._relaxation * (now_us - self._relaxed_us) / HOUR_US)
        pairs = zip(self._bounds, self._targets, strict=True)
        self._bounds = [target + (bound - target) * left for bound, target in pairs]
        self._relaxed_us = now_us

    def _check(self, mark):
        self._relax()
        scenario, require, (lowest, highest) = self._scenario, self._record.require, self._bounds
        # A mark between two steps of the grid shows the peg as it stood at the last step.
        if mark.time_us % self._grid_us == 0:
            require(mark.deviation, Between(lowest - NOISE, highest + NOISE))
        require(mark.peak, Between(max(abs(mark.deviation), abs(self.deviation)), math.inf))
        hours = (mark.time_us - self._marked_us + self._grid_us) / HOUR_US * (1 + NOISE)
        require(mark.peg_penalty_usd, Between(0, scenario.peg_cost * mark.peak**2 * hours))
        require(mark.fee_penalty_usd, Between(0, scenario.fee_cost * scenario.fees.max**2 * hours))
        self.deviation, self._marked_us = mark.deviation, mark.time_us
