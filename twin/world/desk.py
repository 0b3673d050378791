"""The desk: it reviews the reserve before each cut-off, and posts what the policy decides."""

import simpy

from twin.base.units import HOUR_US, MINUTE_US
from twin.config.scenario import Scenario
from twin.control.observation import Observation
from twin.control.observer import Observer
from twin.control.order_limits import as_answered, within_limits
from twin.control.policy import Decision, Policy, PolicyError, ask
from twin.ledger.events import (
    CashWired,
    OrderApproved,
    OrderMissed,
    OrderPosted,
    PolicyFailed,
    ReviewHeld,
)
from twin.ledger.ledger import Ledger
from twin.ledger.orders import Ticket
from twin.ledger.trades import wired
from twin.model.timetable import Window, timetable_of
from twin.world.clock import Clock, Process, Turn


class Desk:
    """Asks the policy at each review, takes its order through limits and approval, and wires."""

    def __init__(
        self,
        scenario: Scenario,
        clock: Clock,
        ledger: Ledger,
        observer: Observer,
        policy: Policy,
    ) -> None:
        self._scenario, self._clock, self._ledger = scenario, clock, ledger
        self._observer, self._policy = observer, policy
        self._timetable = timetable_of(scenario)
        self._lead_us = round(scenario.desk.lead_minutes * MINUTE_US)
        self._review_us = round(scenario.desk.review_minutes * MINUTE_US)
        self._approval_us = round(scenario.desk.approval_minutes * MINUTE_US)
        self._pause: simpy.Event | None = None
        self._unsent: Ticket | None = None

    def pause_at_next_review(self) -> simpy.Event:
        """An event that fires at the next review with its observation, before the policy acts."""
        self._pause = self._clock.event()
        return self._pause

    def review_reserves(self) -> Process:
        """Hold a review before each cut-off, except one that is known to be lost to an outage."""
        number = 0
        for window in self._timetable.windows:
            yield self._clock.until(window.review_us, Turn.DESK)
            if not self._timetable.is_closed(window.cutoff_us, window.review_us):
                number += 1
                yield from self._review(number, window)

    def _review(self, number: int, window: Window) -> Process:
        clock, ledger, now_us = self._clock, self._ledger, self._clock.now_us
        figures = self._observer.figures(now_us)
        observation = self._observer.observation(figures, now_us, window.cutoff_us)
        seq = ledger.append(now_us, ReviewHeld(number, window.cutoff_us, figures))
        if self._pause:
            self._pause.succeed(observation)
            self._pause = None
            yield clock.until(now_us, Turn.DESK)
        decision, seq = self._decide(number, observation, seq)
        # Counted from the lead, since work on the first review begins before the run does.
        ready_us = window.cutoff_us - self._lead_us + self._review_us
        if ready_us > now_us:
            yield clock.until(ready_us, Turn.DESK)
        order = within_limits(number, decision, observation, self._scenario)
        seq = ledger.append(clock.now_us, order, seq)
        needs_approval = self._needs_approval(order)
        if clock.now_us > window.cutoff_us:
            ledger.append(clock.now_us, OrderMissed(number, "the review ran past the cut-off"), seq)
            if needs_approval:
                return
        elif needs_approval:
            approved_us = ready_us + self._approval_us
            yield clock.until(min(approved_us, window.cutoff_us), Turn.DESK)
            if approved_us > window.cutoff_us:
                ledger.append(clock.now_us, OrderMissed(number, "no second approval in time"), seq)
                return
            seq = ledger.append(clock.now_us, OrderApproved(number), seq)
        if order.wires:
            self._wire(Ticket(order, seq))

    def _wire(self, ticket: Ticket) -> None:
        """Send an order's wires, or keep them until Fedwire opens, in place of any that wait."""
        was_waiting, self._unsent = self._unsent, ticket
        if (opens_us := self._timetable.wires_open_at(self._clock.now_us)) == self._clock.now_us:
            self._send_wires()
        elif not was_waiting:
            self._clock.process(self._send_on(self._clock.until(opens_us, Turn.DESK)))

    def _send_on(self, opening: simpy.Event) -> Process:
        yield opening
        self._send_wires()

    def _send_wires(self) -> None:
        """Move what can still be moved: since the review, a bank may have failed or paid out."""
        ticket, self._unsent = self._unsent, None
        balances = self._ledger.position.bank_balances
        if ticket and (moves := wired(balances, dict.fromkeys(balances, 0) | ticket.order.wires)):
            after = {bank: cents + moves.get(bank, 0) for bank, cents in balances.items()}
            sent = CashWired(ticket.order.decision, moves, after)
            self._ledger.append(self._clock.now_us, sent, ticket.seq)

    def _decide(self, number: int, observation: Observation, review: int) -> tuple[Decision, int]:
        now_us = self._clock.now_us
        try:
            decision = ask(self._policy, observation)
        except PolicyError as error:
            holds = self._scenario.desk.on_policy_error == "hold"
            failed = PolicyFailed(number, error.for_the_record, holds)
            seq = self._ledger.append(now_us, failed, review)
            if holds:
                return Decision(0.0, observation.fee), seq
            when = self._scenario.moment(now_us)
            raise PolicyError(
                f"the policy failed at review {number}, hour {now_us / HOUR_US:g} "
                f"({when:%Y-%m-%d %H:%M} UTC): {error}",
                error.user_traceback,
            ) from error.__cause__
        return decision, self._ledger.append(now_us, as_answered(number, decision), review)

    def _needs_approval(self, order: OrderPosted) -> bool:
        above = self._scenario.desk.approval_above
        return above is not None and order.gross_cents > above * 100
