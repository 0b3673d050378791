"""The market: it knows the true intensities, prices the peg, and marks it into the ledger."""

from collections.abc import Iterable

import numpy as np

from twin.base.units import DAY_US, HOUR_US, MINT, MINUTE_US, NEVER_US, REDEMPTION, to_cents
from twin.config.scenario import Scenario
from twin.ledger import events
from twin.ledger.accounts import CASH, PAYOUTS_DUE
from twin.ledger.ledger import Ledger
from twin.model.flow_law import FlowLaws
from twin.model.timetable import timetable_of
from twin.runtime.compiled import Records, specialised
from twin.world.clock import Clock, Process, Turn
from twin.world.market_kernel import (
    MARKET,
    PANIC_STIRRED,
    QUEUE_STARTED,
    STATED,
    TAPE_FULL,
    flow,
    hold,
    mark_peg,
    reprice,
    stir_panic,
)


class Market:
    """Holds the state of the peg, and reprices the coin when the ledger records news."""

    def __init__(
        self,
        scenario: Scenario,
        clock: Clock,
        ledger: Ledger,
        laws: FlowLaws,
        panic_rng: np.random.Generator,
        is_recorded: bool,
    ) -> None:
        self.laws, self.clock, self.ledger = laws, clock, ledger
        self.state = _new_state(scenario, laws, is_recorded)
        self.state["panic_hazard"] = panic_rng.standard_exponential()
        self.panic_rng, self._panic_bits = hold(panic_rng), panic_rng.bit_generator
        self.panic_stirred = clock.event()
        self.queue_started = clock.event()
        self._timetable = timetable_of(scenario)
        self.state["next_cutoff_us"] = self._timetable.next_open(0, 0)
        self._fee, self._scenario = 0.0, scenario
        self._news = ("always", "with holdings") if scenario.holdings else ("always",)
        self._onsets_us = [it.onset_us(scenario.origin) for it in scenario.outflows]
        self._stated: dict[int, events.OutflowPaced] = {}
        self._reprice = specialised(
            reprice, ledger.head, self.state, 0, (0.0, 0.0, 0, 0.0, 0.0, False)
        )
        self._mark = specialised(mark_peg, ledger.head, ledger.marks, self.state, 0)
        self._stir = specialised(stir_panic, self.state, self.panic_rng)
        ledger.subscribers.append(self._hear)

    def mark_reviews(self) -> Process:
        """Mark the peg just before each review, so that the policy sees a fresh price."""
        for window in self._timetable.windows:
            yield self.clock.until(window.review_us, Turn.PEG_MARK)
            self.mark()

    def watch_calendar(self) -> Process:
        """Reprice as each business day begins, when more maturities and repo come within reach."""
        for midnight_us in self._timetable.business_midnights:
            yield self.clock.until(midnight_us, Turn.INCIDENT)
            self._take_news(self.clock.now_us)

    def branch(self, successors: Iterable[tuple[int, np.random.Generator]]) -> Process:
        """Switch the panic's random stream to each successor at its time.

        What is left of the threshold has no memory, so drawing it afresh keeps the law.
        """
        for time_us, rng in successors:
            yield self.clock.until(time_us, Turn.PEG_MARK)
            self.state["panic_hazard"] = rng.standard_exponential()
            self._panic_bits.state = rng.bit_generator.state

    def redeem(self, cents: int) -> None:
        """Record one redemption of a stated outflow."""
        if cents:
            if self._stated:
                self.state["stated_outflow"] = self._stated_pace(self.clock.now_us)
            world = self.ledger.head, self.ledger.tape, self.state
            record = specialised(flow, *world, 0, 0, 0)
            self.follow_up(record(*world, self.clock.now_us, STATED, cents))

    def mark(self) -> None:
        """Write the peg's current state into the ledger."""
        self._mark(self.ledger.head, self.ledger.marks, self.state, self.clock.now_us)

    def follow_up(self, signals: int) -> None:
        """Do what a kernel has asked for."""
        if signals & TAPE_FULL:
            self.ledger.spill()
        if signals & QUEUE_STARTED:
            started, self.queue_started = self.queue_started, self.clock.event()
            started.succeed(self.state["stepped_us"].item())
        if signals & PANIC_STIRRED and self._stir(self.state, self.panic_rng):
            stirred, self.panic_stirred = self.panic_stirred, self.clock.event()
            stirred.succeed()

    def _hear(self, time_us: int, event: events.Event) -> None:
        if event.moves_peg in self._news or self.ledger.orders.fee != self._fee:
            if isinstance(event, events.OutflowPaced):
                self._stated[event.outflow] = event
            elif isinstance(event, events.OutflowEnded):
                self._stated.pop(event.outflow, None)
            self._take_news(time_us)

    def _take_news(self, time_us: int) -> None:
        ledger, stated = self.ledger, self._stated.values()
        self._fee, loss, within_reach = ledger.orders.fee, ledger.expected_loss_cents, 0
        if ledger.portfolio.is_itemised:
            loss += max(-ledger.position.surplus_cents, 0)
            within_reach = self._within_reach_cents(time_us)
        cutoff_us = self._timetable.next_open(time_us + 1, time_us)
        pace, is_paused = 0.0, False
        if stated:
            pace, is_paused = self._stated_pace(time_us), not all(it.on_top for it in stated)
        news = self._fee, loss / 100, cutoff_us, within_reach / 100, pace, is_paused
        if signals := self._reprice(ledger.head, self.state, time_us, news):
            self.follow_up(signals)

    def _stated_pace(self, now_us: int) -> float:
        """The dollars an hour that are stated to leave, on average over the peg's horizon."""
        scenario, paces = self._scenario, self._stated.values()
        to_cutoff = (self._timetable.next_open(now_us + 1, now_us) - now_us) / HOUR_US
        hours, cents = max(scenario.peg.horizon_hours, to_cutoff), 0.0
        for pace in paces:
            outflow = scenario.outflows[pace.outflow]
            days = (now_us - self._onsets_us[pace.outflow]) / DAY_US
            cents += pace.supply_cents * (
                outflow.share_by(days + hours / 24) - outflow.share_by(days)
            )
        return cents / 100 / hours

    def _within_reach_cents(self, now_us: int) -> int:
        """What holders count on becoming cash by the next business day's close.

        Those who will be paid by then do not sell. Once a payout is overdue, only money that has
        already been called counts.
        """
        ledger, timetable = self.ledger, self._timetable
        if not ledger.position.can_pay:  # not even the cash that comes in meanwhile
            return -max(ledger.balances[CASH], 0)
        (by_us,) = timetable.business_closes(now_us, 1)
        if ledger.balances[PAYOUTS_DUE]:
            ledger.spill()
            if timetable.payout_deadlines(ledger.payouts.waiting["time_us"][:1])[0] <= now_us:
                return ledger.position.called_cents(now_us, by_us)
        position, loans = ledger.position, ledger.portfolio.loans
        cents = position.within_reach_cents(now_us, by_us)
        if loans.terms:  # what a facility has lent is no claim on tomorrow's cash
            offers = position.lendable(position.credits(now_us), now_us, by_us)
            cents += loans.on_facilities_cents + sum(lent for _, lent in offers)
        return cents


def _new_state(scenario: Scenario, laws: FlowLaws, is_recorded: bool) -> Records:
    state = np.zeros(1, MARKET)
    state["is_recorded"] = is_recorded
    state["feedback"] = 0.0 if is_recorded else scenario.peg.feedback
    state["grid_us"] = round(scenario.peg.step_minutes * MINUTE_US)
    state["mark_us"] = state["next_mark_us"] = round(scenario.peg.mark_minutes * MINUTE_US)
    state["next_panic_us"] = NEVER_US
    state["peg_cost"], state["fee_cost"] = scenario.peg_cost, scenario.fee_cost
    peg, sides = state["peg"], state["sides"]
    peg["relaxation"], peg["least_horizon"] = scenario.relaxation, scenario.peg.horizon_hours
    peg["fee_pull"] = scenario.peg.fee_effect / scenario.relaxation
    sides["size"], sides["decay"] = laws.sides["mean_size"], laws.sides["decay"]
    sides["weight"] = 1.0
    for side, flows in ((MINT, scenario.mints), (REDEMPTION, scenario.redemptions)):
        if flows.sizes_follow_supply and not is_recorded:
            sides["per_cent"][0, side] = 1 / to_cents(scenario.reserve.supply)
    sides["mean_delay"] = 1 / laws.sides["decay"]
    return state
