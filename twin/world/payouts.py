"""The payout desk: it works the queue of redemptions while Fedwire Funds is open."""

import math
from typing import cast

import numpy as np

from twin.base.units import HOUR_US, MINUTE_US, NEVER_US, to_cents
from twin.config.scenario import Scenario
from twin.ledger import events
from twin.ledger.accounts import CASH, CREDIT_DRAWN, MINT_WIRES_DUE, PAYOUTS_DUE
from twin.ledger.ledger import Ledger
from twin.ledger.loans import Credit, pledge_for
from twin.ledger.rows import Rows
from twin.model.timetable import timetable_of
from twin.world.clock import Clock, Process, Turn
from twin.world.market import Market


class PayoutDesk:
    """Pays queued redemptions oldest first, from cash and then from the facilities.

    A redemption that meets open wires, no queue and enough cash is paid as it is recorded, and
    never comes here.
    """

    def __init__(self, scenario: Scenario, clock: Clock, ledger: Ledger, market: Market) -> None:
        self._clock, self._ledger, self._market = clock, ledger, market
        self._timetable = timetable_of(scenario)
        self._retry_us = round(scenario.payouts.retry_minutes * MINUTE_US)
        self._credit_line = to_cents(scenario.payouts.credit_line)
        self._line = Credit("", "", 0.0, 0.0, None, scenario.payouts.credit_rate, 0.0, math.inf)
        self._has_deadline = scenario.rules_in_force.payout_deadline_days is not None
        self._overdue: tuple[int, int] | None = None  # since when, and the breach's event
        self._longest_wait_us = 0
        self._closures = [(0, 0)]  # each time that the wires closed, and opened again
        self._charges_waits = bool(scenario.holdings and scenario.objective.wait_cost_bp)

    def work_queue(self) -> Process:
        """Open and close the wires, and while they are open retry the queue at intervals."""
        clock, ledger = self._clock, self._ledger
        for opens_us, closes_us in [*self._timetable.wire_hours, (NEVER_US, NEVER_US)]:
            if opens_us > 0:
                ledger.append(clock.now_us, events.WiresClosed())
                self._closures.append((clock.now_us, opens_us))
                yield clock.until(opens_us, Turn.PAYOUTS)
                ledger.append(opens_us, events.WiresOpened(ledger.balances[MINT_WIRES_DUE]))
            closing = clock.until(closes_us, Turn.WIRES_CLOSE)
            while not closing.processed:
                self._pay()
                since_us = clock.now_us
                if not (ledger.balances[PAYOUTS_DUE] or ledger.balances[CREDIT_DRAWN]):
                    started = self._market.queue_started
                    yield closing | started
                    since_us = cast(int, started.value) if started.processed else closes_us
                retry_us = (since_us // self._retry_us + 1) * self._retry_us
                if not closing.processed:
                    yield clock.until(retry_us, Turn.PAYOUTS) if retry_us < closes_us else closing

    def close_books(self) -> None:
        """Record what is still queued at the end of the run."""
        self._ledger.spill()
        waiting, now_us = self._ledger.payouts.waiting, self._clock.now_us
        self._check_deadline()
        if len(waiting):
            self._ledger.append(now_us, events.PayoutsLeft(len(waiting), *self._tally(waiting)))
        self._end_breach(None)

    def _pay(self) -> None:
        ledger, now_us = self._ledger, self._clock.now_us
        cash, drawn = self._spendable_cents(), -ledger.balances[CREDIT_DRAWN]
        if ledger.balances[PAYOUTS_DUE]:
            ledger.spill()
            self._check_deadline()
            offers = self._offers()
            means = cash + sum(cents for _, cents in offers) if ledger.position.can_pay else 0
            payable = ledger.payouts.affordable(means)
            if len(payable):
                sent = events.PayoutsSent(
                    len(payable), payable["seq"].item(-1), *self._tally(payable)
                )
                self._borrow(sent.amount_cents - cash, offers)
                ledger.append(now_us, sent)
                if self._overdue and not self._front_deadline_us() < now_us:
                    self._end_breach(now_us)
        spare = min(self._spendable_cents(), drawn)
        if spare > 0 and not ledger.balances[PAYOUTS_DUE]:
            for repaid in ledger.portfolio.loans.repayments(spare, ledger.portfolio.curve):
                ledger.append(now_us, repaid)

    def _offers(self) -> list[tuple[Credit, int]]:
        """What the credit line and each open facility would lend now, the cheapest first."""
        position, now_us = self._ledger.position, self._clock.now_us
        loans = self._ledger.portfolio.loans
        line = self._line, self._credit_line - loans.owed.get("", 0)
        if not loans.terms:
            return [line]
        hour = now_us / HOUR_US
        are_open = [it for it in position.credits(now_us) if it.opens <= hour <= it.deadline]
        offers = [*position.lendable(are_open, now_us), line]
        return sorted(offers, key=lambda it: it[0].rate)

    def _borrow(self, cents: int, offers: list[tuple[Credit, int]]) -> None:
        ledger, now_us = self._ledger, self._clock.now_us
        for credit, most in offers:
            if (part := min(cents, most)) > 0:
                pledged = pledge_for(part, credit.haircut, ledger.position.free_lots(now_us))
                ledger.append(now_us, events.CreditDrawn(part, credit.name, pledged))
                cents -= part

    def _spendable_cents(self) -> int:
        """The cash at the banks that is not withheld. It is negative only on an overdraft."""
        cash = self._ledger.balances[CASH]
        return min(cash, max(cash - self._ledger.withheld_cents, 0))

    def _tally(self, payouts: Rows) -> tuple[int, int, int, int, int]:
        """Sum up payouts: the amount, the part late, the longest wait, and what waited for cash.

        A payout waits for cash from the first moment that it is queued while the wires are open.
        """
        now_us, amounts, times = self._clock.now_us, payouts["amount_cents"], payouts["time_us"]
        wait_us, late = now_us - times.item(0), 0
        if self._front_deadline_us() < now_us:
            late = int(amounts[self._timetable.payout_deadlines(times) < now_us].sum())
            self._longest_wait_us = max(self._longest_wait_us, wait_us)
        closed_us, opened_us = self._closures[-1]
        waited = amounts if now_us > opened_us else amounts[times < closed_us]
        cent_hours = 0
        if self._charges_waits and len(waited):
            closes, opens = np.transpose(self._closures)
            since_us = np.maximum(times, opens[closes.searchsorted(times, "right") - 1])
            hours = (now_us - since_us).clip(0) / HOUR_US
            cent_hours = int(np.rint(amounts * hours).astype(np.int64).sum())
        return int(amounts.sum()), late, wait_us, int(waited.sum()), cent_hours

    def _front_deadline_us(self) -> int:
        front = self._ledger.payouts.waiting["time_us"][:1]
        return int(self._timetable.payout_deadlines(front)[0]) if len(front) else self._clock.now_us

    def _check_deadline(self) -> None:
        if self._has_deadline and not self._overdue:
            now_us, since_us = self._clock.now_us, self._front_deadline_us()
            if since_us < now_us:
                began = self._ledger.append(now_us, events.BreachBegan("payout_deadline", since_us))
                self._overdue, self._longest_wait_us = (since_us, began), 0

    def _end_breach(self, until_us: int | None) -> None:
        if self._overdue:
            (since_us, began), self._overdue = self._overdue, None
            ended = events.BreachEnded(
                "payout_deadline", since_us, until_us, self._longest_wait_us / HOUR_US
            )
            self._ledger.append(self._clock.now_us, ended, began)
