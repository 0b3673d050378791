"""The breaches of the rules that the books show, and when each must be reported.

Backing, and a share in cash that must always hold, are watched at every flow and posting. The
other rules are tested at the inspections: the cut-offs, and the closes of business days.
"""

import math

import numpy as np
from numpy.typing import NDArray

from twin.audit.derive.agenda import Duty, Moment, Step
from twin.audit.derive.agreement import near
from twin.audit.derive.books import Stretch
from twin.audit.derive.context import Setting
from twin.audit.derive.interest import Accrual
from twin.audit.derive.notices import Notices
from twin.audit.derive.rules import MEASURES, is_past, tests_of
from twin.audit.derive.transcript import Transcript
from twin.base.units import BASIS_POINT
from twin.config.limits import Bound
from twin.config.rules import RULES, Rule
from twin.ledger import accounts, events


class _Breach:
    """One breach, from a rule's first lapse until it is reported as over.

    Further lapses meanwhile are part of it.
    """

    def __init__(self, rule: Rule, since_us: int, limit: int | None = None) -> None:
        self.mended_us: int | None = None
        self._fields = {"rule": rule, "since_us": since_us, "limit": limit}
        self._sign = -1 if RULES[rule].is_ceiling else 1
        self._began: int | None = None
        self._worst = math.inf

    def worsen(self, value: float) -> None:
        self._worst = min(self._worst, self._sign * value)

    def report(self, transcript: Transcript, *, is_last: bool) -> bool:
        """Expect the breach's events that are now due. Returns whether it is over."""
        if self._began is None:
            transcript.expect(events.BreachBegan, **self._fields)
            self._began = transcript.seq
        if is_over := is_last or self.mended_us is not None:
            end = {"until_us": self.mended_us, "worst": near(self._sign * self._worst)}
            transcript.expect(events.BreachEnded, self._began, **self._fields, **end)
        return is_over


class RuleWatch:
    """Tests the rules as the run goes, and expects an event for each breach.

    `min_backing` is the lowest backing so far, for the summary, whether or not a rule sets one.
    """

    def __init__(self, setting: Setting, accrual: Accrual) -> None:
        self.min_backing: float | None = None
        self._setting, self._transcript, self._accrual = setting, setting.transcript, accrual
        scenario, rules = setting.scenario, setting.scenario.rules_in_force
        self._is_of_supply = rules.cash_share_of == "supply"
        self._floors: dict[Rule, float] = {}
        if least := rules.min_backing:
            self._floors["backing"] = least - rules.backing_tolerance_bp * BASIS_POINT or -math.inf
        self._at_close = self._at_cutoff = tests_of(setting)
        if rules.shares_tested != "at-close":
            self._floors |= {"cash_share": rules.min_cash_share} if rules.min_cash_share else {}
        elif scenario.settlement.calendar == "fedwire":
            self._at_cutoff = [t for t in self._at_close if RULES[t.rule].unit != "share"]
        self._watched: dict[str, _Breach] = {}
        self._tested: dict[Bound, _Breach] = {}
        share = rules.notice_share
        self._notices = None if share is None else Notices(share, setting.transcript)
        setting.transcript.watchers.append(self._follow)

    def at_cutoffs(self) -> Duty:
        for cutoff_us in self._setting.schedule.cutoffs:
            yield Moment(cutoff_us, Step.COMPLIANCE)
            self._inspect(self._at_cutoff)

    def at_closes(self) -> Duty:
        if self._at_close or self._setting.scenario.holdings:
            for close in self._setting.schedule.closes:
                yield Moment(close.time_us, Step.CLOSING_TESTS)
                self._inspect(self._at_close if close.is_business_day else [])

    def finish(self) -> None:
        self._inspect([], is_last=True)
        for breach in self._tested.values():
            breach.report(self._transcript, is_last=True)

    def _inspect(self, tests: list[Bound], *, is_last: bool = False) -> None:
        for rule in self._floors:
            if (it := self._watched.get(rule)) and it.report(self._transcript, is_last=is_last):
                del self._watched[rule]
        for test in tests:
            self._test(test)
        if self._notices:
            self._notices.report()
        if tally := self._transcript.books.take_short_mints():
            self._transcript.expect(events.MintsWhileShort, None, **tally)

    def _test(self, test: Bound) -> None:
        """Test one rule, and begin or end its breach. One that cannot be measured is not broken."""
        transcript, now_us = self._transcript, self._transcript.now_us
        has_any = transcript.books.reserve_cents > 0
        value = MEASURES[test.rule](self._setting, test) if has_any else None
        if value is not None and is_past(value, test):
            breach = self._tested.setdefault(test, _Breach(test.rule, now_us, test.limit))
            breach.worsen(value)
            breach.report(transcript, is_last=False)
        elif mended := self._tested.pop(test, None):
            mended.mended_us = now_us
            mended.report(transcript, is_last=False)

    def _follow(self, stretch: Stretch) -> None:
        """Watch the backing and the share in cash through a stretch.

        With no supply or no reserves to divide by, a rule is neither broken nor mended.
        """
        books, (times_us, _, cash, supply, _) = self._transcript.books, stretch
        if not supply.all():
            times_us, cash, supply = (it[supply > 0] for it in (times_us, cash, supply))
        if not len(supply):
            return
        reserves = supply + books.surplus_cents + self._accrual.unposted(times_us)
        backing = reserves / supply
        lowest = float(backing.min())
        self.min_backing = lowest if self.min_backing is None else min(self.min_backing, lowest)
        self._watch("backing", times_us, backing)
        if "cash_share" in self._floors:
            if not self._setting.scenario.holdings:
                cash = cash + books.balances[accounts.FROZEN_CASH]
            has_any = reserves > 0
            whole = supply if self._is_of_supply else reserves
            self._watch("cash_share", times_us[has_any], cash[has_any] / whole[has_any])

    def _watch(self, rule: Rule, times_us: NDArray[np.int64], ratios: NDArray[np.float64]) -> None:
        if rule not in self._floors or not len(ratios):
            return
        if len(lapses := np.flatnonzero(ratios < self._floors[rule])):
            breach = self._watched.setdefault(rule, _Breach(rule, times_us.item(lapses[0])))
            after = lapses.item(-1) + 1
            breach.mended_us = times_us.item(after) if after < len(ratios) else None
            breach.worsen(float(ratios.min()))
        elif rule in self._watched and self._watched[rule].mended_us is None:
            self._watched[rule].mended_us = times_us.item(0)
