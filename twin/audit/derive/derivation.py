"""A whole run worked out again, a sealed window at a time. `verify` feeds it the stored rows."""

from collections.abc import Sequence

from twin.audit.bookkeeping import Stretch
from twin.audit.derive.agenda import Agenda, Duty, Moment, Step
from twin.audit.derive.disruptions import Disruptions
from twin.audit.derive.executions import Executions
from twin.audit.derive.figures import GIVEN
from twin.audit.derive.interest import Interest
from twin.audit.derive.peg_bounds import PegBounds
from twin.audit.derive.reviews import Reviews
from twin.audit.derive.rule_watch import RuleWatch
from twin.audit.derive.schedule import Schedule
from twin.audit.derive.transcript import Transcript
from twin.audit.derive.wires import Wires
from twin.audit.phrases import when
from twin.ledger import events
from twin.ledger.events import Entry
from twin.ledger.manifest import AUDIT_LOG, RunSpec
from twin.ledger.rows import Rows
from twin.ledger.stored import DamagedRunError


class Derivation:
    """`ending` is how the run must end, once it has: `finished`, or `failed` by its policy."""

    def __init__(self, spec: RunSpec) -> None:
        self.ending = ""
        self._spec, scenario = spec, spec.scenario
        self._schedule = schedule = Schedule(scenario)
        self._transcript = transcript = Transcript(scenario)
        self.books = transcript.books
        self._agenda = Agenda()
        self._interest = interest = Interest(scenario, transcript)
        self._disruptions = Disruptions(scenario, transcript)
        self._executions = Executions(scenario, schedule, transcript, self._agenda, interest)
        sources = interest, self._executions, self._disruptions
        self._reviews = Reviews(scenario, schedule, transcript, sources)
        self._wires = Wires(scenario, schedule, transcript)
        self._rules = RuleWatch(scenario, schedule, transcript, interest)
        self._peg = PegBounds(scenario, schedule)
        transcript.watchers.append(self._follow_peg)
        self._executions.fee_watchers.append(
            lambda: self._follow_peg(self.books.standing(transcript.now_us))
        )
        for duty in (
            self._life(),
            self._seals(),
            self._reviews.rounds(),
            self._executions.cutoffs(),
            self._rules.reports(),
            *([self._wires.days()] if scenario.queues_payouts else []),
            *self._disruptions.duties(),
        ):
            self._agenda.add(duty)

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
            self._agenda.add(duty)
            if self._reviews.has_stopped:
                self.ending = "failed"
            elif moment.step == Step.SEAL:
                return

    def _seals(self) -> Duty:
        return (Moment(cutoff_us, Step.SEAL) for cutoff_us in self._schedule.cutoffs)

    def _life(self) -> Duty:
        yield Moment(0, Step.OPENING)
        self._open()
        yield Moment(self._spec.scenario.end_us, Step.END)
        self._interest.post()
        self._wires.finish()
        self._rules.report(is_last=True)
        self.ending = "finished"

    def _open(self) -> None:
        """Unless the scenario sets the share in cash, the policy chooses it."""
        transcript, reserve = self._transcript, self._spec.scenario.reserve
        supply = round(reserve.supply * 100)
        cash = GIVEN if reserve.cash_share is None else round(supply * reserve.cash_share)
        opened = transcript.expect(events.ReserveOpened, cash_cents=cash, bills_cents=GIVEN)
        if opened.cash_cents < 0 or opened.cash_cents + opened.bills_cents != supply:
            raise transcript.refuse(f"the cash and the bills are not two parts of {supply} cents")
        if self._spec.is_backtest and transcript.is_next(events.FilterPrimed):
            transcript.expect(events.FilterPrimed, mints=GIVEN, redemptions=GIVEN)

    def _follow_peg(self, stretch: Stretch) -> None:
        self._peg.follow(stretch, self._disruptions.expected_loss_cents, self._executions.fee)
