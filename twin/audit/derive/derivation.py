"""A whole run worked out again, a sealed window at a time. `verify` feeds it the stored rows."""

from collections.abc import Sequence

from twin.audit.derive.agenda import Agenda, Duty, Moment, Step
from twin.audit.derive.agreement import GIVEN
from twin.audit.derive.books import Stretch
from twin.audit.derive.compliance import RuleWatch
from twin.audit.derive.context import Setting
from twin.audit.derive.custodian import closings, maturities
from twin.audit.derive.desk import Reviews
from twin.audit.derive.incidents import Disruptions
from twin.audit.derive.interest import Accrual
from twin.audit.derive.opening import open_books
from twin.audit.derive.outflows import StatedRuns
from twin.audit.derive.payouts import Wires
from twin.audit.derive.peg_bounds import PegBounds
from twin.audit.derive.settlement import Executions
from twin.audit.derive.yield_path import DerivedCurves
from twin.audit.phrases import when
from twin.ledger.events import Entry, FilterPrimed
from twin.ledger.manifest import AUDIT_LOG, RunSpec
from twin.ledger.rows import FlowTotals, Rows
from twin.ledger.storage.run_reader import DamagedRunError


class Derivation:
    """Works a run out again, and checks each stored row against it.

    Once the run is over, `ending` is `finished`, or `failed` if its policy stopped it.
    """

    def __init__(self, spec: RunSpec) -> None:
        self.ending = ""
        self._spec, scenario = spec, spec.scenario
        curves = DerivedCurves(scenario)
        setting = _, schedule, transcript, inventory = Setting.of(spec, curves)
        self._schedule, self._transcript, self._inventory = schedule, transcript, inventory
        self._books, self.entries = transcript.books, transcript.books.entries
        self._agenda = Agenda()
        self._accrual = accrual = Accrual(spec, setting, curves)
        executions = Executions(setting, self._agenda, accrual)
        self._reviews = Reviews(setting, self._agenda, executions, curves)
        self._wires = Wires(spec, setting)
        self._rules = RuleWatch(setting, accrual)
        self._peg = PegBounds(scenario, schedule)
        transcript.watchers.append(self._follow_flows)
        duties = [self._life(), self._seals(), self._reviews.rounds(), executions.cutoffs()]
        duties += [self._rules.at_cutoffs(), self._rules.at_closes()]
        if scenario.queues_payouts:
            duties.append(self._wires.days())
        if scenario.holdings:
            duties += [maturities(setting, accrual), closings(setting, accrual)]
        duties += Disruptions(setting, accrual, curves).duties()
        duties += StatedRuns(scenario, transcript).duties()
        for duty in duties:
            self._agenda.add(duty)

    def totals(self) -> FlowTotals:
        return self._books.totals()._replace(min_backing=self._rules.min_backing)

    def follow(self, flows: Rows, marks: Rows, entries: Sequence[Entry], sealed_us: int) -> None:
        """Take in the next window's rows, or raise at the first that does not follow."""
        if self.ending:
            raise DamagedRunError(
                f"{AUDIT_LOG}: a window is sealed after the run has {self.ending}"
            )
        transcript, scenario = self._transcript, self._spec.scenario
        transcript.open_window(flows, marks, entries, sealed_us)
        self._work_to_the_seal()
        transcript.close_window()
        if fault := self._peg.first_fault(marks, transcript.now_us):
            raise DamagedRunError.at_event(fault[0] or transcript.seq, fault[1])
        if sealed_us != transcript.now_us:
            due = when(scenario, transcript.now_us)
            raise DamagedRunError(
                f"{AUDIT_LOG}: the time of the seal that is due on {due} is wrong"
            )

    def _work_to_the_seal(self) -> None:
        while not self.ending:
            moment, duty = self._agenda.take()
            self._transcript.advance(moment.time_us)
            before = self._transcript.seq
            self._agenda.add(duty)
            if self._transcript.seq != before:
                self._follow_peg(self._books.standing(moment.time_us))
            if self._reviews.has_stopped:
                self.ending = "failed"
            elif moment.step == Step.SEAL:
                return

    def _seals(self) -> Duty:
        return (Moment(cutoff_us, Step.SEAL) for cutoff_us in self._schedule.cutoffs)

    def _life(self) -> Duty:
        transcript, scenario = self._transcript, self._spec.scenario
        yield Moment(0, Step.OPENING)
        open_books(scenario, transcript, self._inventory)
        if self._spec.is_backtest and transcript.is_next(FilterPrimed):
            transcript.expect(FilterPrimed, mints=GIVEN, redemptions=GIVEN)
        yield Moment(scenario.end_us, Step.END)
        self._accrual.post()
        self._wires.finish()
        self._rules.finish()
        self.ending = "finished"

    def _follow_flows(self, stretch: Stretch) -> None:
        if len(stretch.flows):
            self._follow_peg(stretch)

    def _follow_peg(self, stretch: Stretch) -> None:
        """Pass the balances on to the peg's bounds.

        On a real reserve, holders also expect to lose whatever backing is lacking.
        """
        books, inventory = self._books, self._inventory
        lacking = max(-books.surplus_cents, 0) if self._spec.scenario.holdings else 0
        reach = inventory.reach_bounds(self._transcript.now_us)
        self._peg.follow(stretch, books.expected_loss_cents + lacking, reach, inventory.fee)
