"""The custodian of a real reserve: it collects what matures, and closes each day's books.

At the close of a month's last business day it also pays the earnings out, as issuers do.
"""

from twin.base.units import DAY_US, to_cents
from twin.config.scenario import Scenario
from twin.ledger.accounts import PAYOUTS_DUE, RETAINED_EARNINGS, SUPPLY
from twin.ledger.events import EarningsDistributed
from twin.ledger.ledger import Ledger
from twin.model.timetable import timetable_of
from twin.world.clock import Clock, Process, Turn
from twin.world.interest import Interest


class Custodian:
    def __init__(
        self, scenario: Scenario, clock: Clock, ledger: Ledger, interest: Interest
    ) -> None:
        """Note the opening surplus, so the reserve must just have been opened."""
        self._clock, self._ledger, self._interest = clock, ledger, interest
        self._timetable = timetable_of(scenario)
        self._opening_supply = to_cents(scenario.reserve.supply)
        self._opening_surplus = max(ledger.position.surplus_cents, 0)

    def collect_maturities(self) -> Process:
        """Collect maturing bills, and settle the trades that were unsettled at the start.

        Each is paid at the first open cut-off on or after its date.
        """
        ledger, portfolio = self._ledger, self._ledger.portfolio
        for window in self._timetable.windows:
            now_us, today = window.cutoff_us, window.cutoff_us // DAY_US
            yield self._clock.until(now_us, Turn.MATURITY)
            if self._timetable.is_closed(now_us, now_us):
                continue
            for due in portfolio.due_by(today):
                self._interest.post(now_us)
                ledger.append(now_us, due)

    def close_days(self) -> Process:
        """Post interest at each day's close, and pay out the earnings at each month's end."""
        for close in self._timetable.day_closes:
            yield self._clock.until(close.time_us, Turn.DAY_CLOSE)
            self._interest.post(close.time_us)
            if close.ends_month and (cents := self._distributable()) > 0:
                self._ledger.append(close.time_us, EarningsDistributed(cents))

    def _distributable(self) -> int:
        """The earnings to pay out: the surplus above its opening ratio, as far as there is cash."""
        ledger, balances = self._ledger, self._ledger.balances
        if balances[PAYOUTS_DUE] or ledger.head["wires_closed"].item():
            return 0
        surplus = min(-balances[RETAINED_EARNINGS], ledger.position.surplus_cents)
        kept = -(balances[SUPPLY] * self._opening_surplus // self._opening_supply)
        return min(surplus - kept, ledger.position.cash_cents - ledger.withheld_cents)
