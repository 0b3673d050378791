"""The market: it knows the true intensities, prices the peg, and marks it into the ledger."""

import numpy as np

from twin.config.scenario import Scenario
from twin.config.units import MINUTE_US, NEVER_US
from twin.ledger.events import (
    CashFrozen,
    CashReleased,
    Event,
    InterestPosted,
    OrderSettled,
    OutageBegan,
)
from twin.ledger.ledger import Ledger
from twin.model.compiled import Records, specialised
from twin.model.flow_law import FlowLaws
from twin.model.timetable import timetable_of
from twin.world.clock import Clock, Process, Turn
from twin.world.market_kernel import (
    MARKET,
    PANIC_STIRRED,
    QUEUE_STARTED,
    TAPE_FULL,
    hold,
    mark_peg,
    reprice,
    stir_panic,
)

_NEWS = frozenset((InterestPosted, OrderSettled, CashFrozen, CashReleased, OutageBegan))


class Market:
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
        self.panic_rng = hold(panic_rng)
        self.panic_stirred = clock.event()
        self.queue_started = clock.event()
        self._timetable = timetable_of(scenario)
        self.state["next_cutoff_us"] = self._timetable.next_open(0, 0)
        self._fee = 0.0
        self._reprice = specialised(reprice, ledger.head, self.state, 0, (0.0, 0.0, 0))
        self._mark = specialised(mark_peg, ledger.head, ledger.marks, self.state, 0)
        self._stir = specialised(stir_panic, self.state, self.panic_rng)
        ledger.subscribers.append(self._hear)

    def mark_reviews(self) -> Process:
        for window in self._timetable.windows:
            yield self.clock.until(window.review_us, Turn.PEG_MARK)
            self.mark()

    def mark(self) -> None:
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

    def _hear(self, time_us: int, event: Event) -> None:
        fee = self.ledger.orders.fee
        if type(event) in _NEWS or fee != self._fee:
            self._fee = fee
            loss = self.ledger.expected_loss_cents / 100
            news = fee, loss, self._timetable.next_open(time_us + 1, time_us)
            self.follow_up(self._reprice(self.ledger.head, self.state, time_us, news))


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
    sides["mean_delay"] = 1 / laws.sides["decay"]
    return state
