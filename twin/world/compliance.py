"""Compliance: at each cut-off it reports the breaches that the ledger's watches have seen."""

import math

from twin.config.units import NEVER_US
from twin.ledger.events import BreachBegan, BreachEnded, Rule
from twin.ledger.head import WATCHED_RULES
from twin.ledger.ledger import Ledger
from twin.model.timetable import Timetable
from twin.world.clock import Clock, Process, Turn


class Compliance:
    """A rule that is broken and mended several times within one window makes one breach."""

    def __init__(self, clock: Clock, ledger: Ledger) -> None:
        self._clock, self._ledger = clock, ledger
        self._watches = ledger.head["watches"][0]
        self._began: dict[Rule, int] = {}

    def inspect_windows(self, timetable: Timetable) -> Process:
        for window in timetable.windows:
            yield self._clock.until(window.cutoff_us, Turn.COMPLIANCE)
            self.inspect(is_last=False)

    def inspect(self, is_last: bool) -> None:
        ledger, now_us = self._ledger, self._clock.now_us
        for index, watch in enumerate(self._watches.tolist()):
            rule, (is_broken, since_us, until_us, least, worst) = WATCHED_RULES[index], watch
            if since_us == NEVER_US:
                continue
            if rule not in self._began:
                self._began[rule] = ledger.append(now_us, BreachBegan(rule, since_us))
            if is_last or not is_broken:
                ended = BreachEnded(rule, since_us, None if is_broken else until_us, worst)
                ledger.append(now_us, ended, self._began.pop(rule))
                self._watches[index] = False, NEVER_US, 0, least, math.inf
