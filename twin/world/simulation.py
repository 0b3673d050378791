"""One run: the actors, set on one clock and one ledger."""

from collections.abc import Callable, Generator
from typing import NamedTuple, cast

import simpy

from twin.base.units import MINT, REDEMPTION
from twin.control.observation import Observation
from twin.control.observer import Observer
from twin.control.policy import Policy, PolicyError
from twin.ledger.events import FilterPrimed
from twin.ledger.ledger import Ledger
from twin.ledger.manifest import RunSpec
from twin.ledger.opening import opening_of
from twin.ledger.position import Position
from twin.ledger.store import Store
from twin.ledger.summary import Summary, summarise
from twin.model.flow_law import flow_laws
from twin.model.hawkes import arrivals
from twin.model.streams import Stream, generator, successors
from twin.model.timetable import timetable_of
from twin.runtime.compiled import Integers
from twin.world.clock import Clock, Process, Turn
from twin.world.compliance import Compliance
from twin.world.custodian import Custodian
from twin.world.desk import Desk
from twin.world.engines import ENGINES, FlowBatches
from twin.world.incidents import Incidents
from twin.world.interest import Interest
from twin.world.market import Market
from twin.world.outflows import StatedOutflows
from twin.world.payouts import PayoutDesk
from twin.world.settlement import SettlementWindows

Progress = Callable[[float], None]
"""Told the share of the work that is done."""
Watch = Callable[[Position], None]
"""Shown the position after each event."""
Drawn = dict[int, list[Integers]]
"""Each side's arrivals, for runs that differ only in their policy. The first run fills it."""


class Recorded(NamedTuple):
    """A backtest's flows: for each side, rows of (time on the run's clock, cents)."""

    mints: Integers
    redemptions: Integers
    primed: FilterPrimed | None


class Simulation:
    """One run of a scenario under a policy.

    If it is `for_figures` alone, a built-in policy may leave out its reasons to save time. Its
    orders are the same.
    """

    def __init__(
        self,
        spec: RunSpec,
        policy: Policy,
        store: Store,
        recorded: Recorded | None = None,
        drawn: Drawn | None = None,
        *,
        for_figures: bool = False,
    ) -> None:
        self._spec, self._recorded, self._drawn = spec, recorded, drawn
        scenario, seed, path = spec.scenario, spec.seed, spec.path
        self._timetable = timetable_of(scenario)
        self.clock = clock = Clock()
        self.ledger = ledger = Ledger(scenario, store, spec.short_mints)
        laws = flow_laws(scenario, generator(seed, path, Stream.FACTORS))
        panic = generator(seed, path, Stream.PANIC)
        self.market = Market(scenario, clock, ledger, laws, panic, recorded is not None)
        wants_reasons = not (for_figures and spec.policy.built_in)
        observer = Observer(scenario, ledger, seed, path, spec.branches, wants_reasons)
        self.observer = observer
        self._desk = Desk(scenario, clock, ledger, observer, policy)
        self._interest = interest = Interest(scenario, ledger)
        self._windows = SettlementWindows(scenario, clock, ledger, interest)
        self._payouts = PayoutDesk(scenario, clock, ledger, self.market)
        self._compliance = Compliance(scenario, clock, ledger)
        self._outflows = StatedOutflows(scenario, clock, ledger, self.market)
        ledger.append(0, opening_of(scenario, policy.starting_cash_share))
        if recorded and recorded.primed:
            ledger.append(0, recorded.primed)

    def watch(self, watcher: Watch) -> None:
        """Show the position to `watcher` after each event from now on."""
        position = self.ledger.position
        self.ledger.subscribers.append(lambda *_: watcher(position))

    def run(self, engine: str, progress: Progress | None = None) -> Summary:
        """Run to the end on the named engine, and return the summary."""
        self._advance(self._start(engine, progress))
        return self._close_books()

    def reviews(self, engine: str) -> Generator[Observation, None, Summary]:
        """Run step by step, yielding each review's observation just before the policy is asked."""
        end = self._start(engine, None)
        while True:
            paused = self._desk.pause_at_next_review()
            self._advance(paused | end)
            if end.processed:
                return self._close_books()
            yield cast(Observation, paused.value)

    def _start(self, engine: str, progress: Progress | None) -> simpy.Event:
        """Start the actors and the engine, and return the event that ends the run."""
        self._start_actors(progress)
        end = self.clock.until(self._spec.scenario.end_us, Turn.END)
        mints, redemptions = (
            self._outflows.less_pauses(self._arrivals(s)) for s in (MINT, REDEMPTION)
        )
        self._run_until = ENGINES[engine](self.market, mints, redemptions)
        return end

    def _advance(self, stop: simpy.Event) -> None:
        try:
            self._run_until(stop)
        except PolicyError as error:
            self.ledger.close_window(self.clock.now_us)
            raise error.__cause__ or error  # noqa: B904 (SimPy raises a copy, caused by the original)

    def _close_books(self) -> Summary:
        clock, ledger = self.clock, self.ledger
        self._interest.post(clock.now_us)
        self.market.mark()
        self._payouts.close_books()
        self._compliance.close_books()
        ledger.close_window(clock.now_us)
        return summarise(self._spec, ledger.entries, ledger.peg_marks, ledger.flow_totals())

    def _start_actors(self, progress: Progress | None) -> None:
        clock, ledger, spec, scenario = self.clock, self.ledger, self._spec, self._spec.scenario
        if spec.branches:
            panics = successors(spec.seed, spec.path, Stream.PANIC, spec.branches)
            clock.process(self.market.branch(panics))
        clock.process(self.market.mark_reviews())
        clock.process(self._desk.review_reserves())
        clock.process(self._windows.work_cutoffs())
        clock.process(self._seal_windows(progress))
        if scenario.queues_payouts:
            clock.process(self._payouts.work_queue())
        if self._compliance.has_work:
            clock.process(self._compliance.inspect_cutoffs())
            clock.process(self._compliance.inspect_closes())
        if scenario.holdings:
            custodian = Custodian(scenario, clock, ledger, self._interest)
            clock.process(custodian.collect_maturities())
            clock.process(custodian.close_days())
            clock.process(self.market.watch_calendar())
        incidents = Incidents(scenario, clock, ledger, self._interest)
        for process in (*incidents.processes(), *self._outflows.processes()):
            clock.process(process)

    def _seal_windows(self, progress: Progress | None) -> Process:
        for window in self._timetable.windows:
            yield self.clock.until(window.cutoff_us, Turn.SEAL)
            self.ledger.close_window(window.cutoff_us)
            if progress:
                progress(window.cutoff_us / self._spec.scenario.end_us)

    def _arrivals(self, side: int) -> FlowBatches:
        spec = self._spec
        if self._recorded:
            rows = self._recorded.mints if side == MINT else self._recorded.redemptions
            return (rows[start : start + 8192] for start in range(0, len(rows), 8192))
        stream = spec.seed, spec.path, Stream.MINTS if side == MINT else Stream.REDEMPTIONS
        first, later = generator(*stream), successors(*stream, spec.branches)
        batches = arrivals(self.market.laws, side, spec.scenario.end_us, first, later)
        if self._drawn is None:
            return batches
        if side not in self._drawn:
            self._drawn[side] = list(batches)
        return self._drawn[side]
