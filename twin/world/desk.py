"""The desk: it reviews the reserve before each cut-off, and posts what the policy decides."""

import simpy

from twin.base.units import HOUR_US, MINUTE_US
from twin.config.scenario import Scenario
from twin.control.observation import Observation
from twin.control.observer import Observer
from twin.control.order_limits import as_answered, within_limits
from twin.control.policy import Decision, Policy, PolicyError, ask
from twin.ledger.events import OrderApproved, OrderMissed, OrderPosted, PolicyFailed, ReviewHeld
from twin.ledger.ledger import Ledger
from twin.model.timetable import Window, timetable_of
from twin.world.clock import Clock, Process, Turn


class Desk:
    """Asks the policy at each review, and takes its order through the limits and approval."""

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
        if clock.now_us > window.cutoff_us:
            ledger.append(clock.now_us, OrderMissed(number, "the review ran past the cut-off"), seq)
            return
        if self._needs_approval(order):
            approved_us = ready_us + self._approval_us
            yield clock.until(min(approved_us, window.cutoff_us), Turn.DESK)
            if approved_us > window.cutoff_us:
                ledger.append(clock.now_us, OrderMissed(number, "no second approval in time"), seq)
            else:
                ledger.append(clock.now_us, OrderApproved(number), seq)

    def _decide(self, number: int, observation: Observation, review: int) -> tuple[Decision, int]:
        now_us = self._clock.now_us
        try:
            decision = ask(self._policy, observation)
        except PolicyError as error:
            holds = self._scenario.desk.on_policy_error == "hold"
            seq = self._ledger.append(now_us, PolicyFailed(number, str(error), holds), review)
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
