"""The breaches of backing and of the share in cash that the books show, and their reports."""

import math

import numpy as np
from numpy.typing import NDArray

from twin.audit.bookkeeping import Stretch
from twin.audit.derive.agenda import Duty, Moment, Step
from twin.audit.derive.figures import near
from twin.audit.derive.interest import Interest
from twin.audit.derive.schedule import Schedule
from twin.audit.derive.transcript import Transcript
from twin.config.scenario import Scenario
from twin.config.units import BASIS_POINT, HOURS_PER_US, HOURS_PER_YEAR
from twin.ledger import accounts, events


class Floor:
    """A ratio that must stay at `least`. Between two reports, all its lapses make one breach."""

    def __init__(self, rule: str, least: float) -> None:
        self._rule, self._least = rule, least
        self._since_us: int | None = None
        self._mended_us: int | None = None
        self._began: int | None = None
        self._worst = math.inf

    def follow(self, times_us: NDArray[np.int64], ratios: NDArray[np.float64]) -> None:
        lapses = np.flatnonzero(ratios < self._least)
        if len(lapses):
            first, after = lapses.item(0), lapses.item(-1) + 1
            self._since_us = times_us.item(first) if self._since_us is None else self._since_us
            self._mended_us = times_us.item(after) if after < len(ratios) else None
            self._worst = min(self._worst, float(ratios.min()))
        elif len(ratios) and self._since_us is not None and self._mended_us is None:
            self._mended_us = times_us.item(0)

    def report(self, transcript: Transcript, *, is_last: bool) -> None:
        if self._since_us is None:
            return
        breach = {"rule": self._rule, "since_us": self._since_us}
        if self._began is None:
            transcript.expect(events.BreachBegan, **breach)
            self._began = transcript.seq
        if is_last or self._mended_us is not None:
            end = {"until_us": self._mended_us, "worst": near(self._worst, 1.0)}
            transcript.expect(events.BreachEnded, self._began, **breach, **end)
            self._since_us = self._mended_us = self._began = None
            self._worst = math.inf


class RuleWatch:
    """Both ratios are tested after every flow and posting, and reported at each cut-off."""

    def __init__(
        self, scenario: Scenario, schedule: Schedule, transcript: Transcript, interest: Interest
    ) -> None:
        self._schedule, self._transcript, self._interest = schedule, transcript, interest
        rules = scenario.rules_in_force
        backing = rules.min_backing and rules.min_backing - rules.backing_tolerance_bp * BASIS_POINT
        self._backing = Floor("backing", backing or -math.inf)
        self._cash_share = Floor("cash_share", rules.min_cash_share or -math.inf)
        if rules.min_backing or rules.min_cash_share:
            transcript.watchers.append(self._follow)

    def reports(self) -> Duty:
        for cutoff_us in self._schedule.cutoffs:
            yield Moment(cutoff_us, Step.COMPLIANCE)
            self.report(is_last=False)

    def report(self, *, is_last: bool) -> None:
        for floor in (self._backing, self._cash_share):
            floor.report(self._transcript, is_last=is_last)

    def _follow(self, stretch: Stretch) -> None:
        """The reserves count simple interest on the bills since it was last posted."""
        balances, posted_us = self._transcript.books.balances, self._interest.posted_us
        has_coins = stretch.supply > 0
        times_us, supply = stretch.times_us[has_coins], stretch.supply[has_coins]
        earning = balances[accounts.BILLS] + balances[accounts.UNSETTLED_TRADES]
        hourly = earning * (self._interest.bill_rate(posted_us) / HOURS_PER_YEAR)
        accrued = hourly * (times_us - posted_us) * HOURS_PER_US
        reserves = supply - balances[accounts.RETAINED_EARNINGS] + accrued
        self._backing.follow(times_us, reserves / supply)
        cash, has_any = stretch.usable[has_coins] + balances[accounts.FROZEN_CASH], reserves > 0
        self._cash_share.follow(times_us[has_any], cash[has_any] / reserves[has_any])
