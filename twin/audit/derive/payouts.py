"""The wires' hours, and the payouts, credit and missed deadlines that follow from them."""

from typing import NamedTuple

from twin.audit.derive.agenda import Duty, Moment, Step
from twin.audit.derive.agreement import near
from twin.audit.derive.context import Setting
from twin.base.units import HOUR_US, MINUTE_US, NEVER_US
from twin.ledger import events
from twin.ledger.accounts import CASH, CREDIT_DRAWN, MINT_WIRES_DUE
from twin.ledger.manifest import RunSpec
from twin.ledger.rows import Rows

_RULE = "payout_deadline"


class _Breach(NamedTuple):
    since_us: int
    seq: int


class Wires:
    """Expects the wires to open and close, and the queued payouts to be sent.

    The queue is tried when the wires open, and then at each multiple of the retry time.
    """

    def __init__(self, spec: RunSpec, setting: Setting) -> None:
        scenario, self._schedule, self._transcript, self._inventory = setting
        self._books, self._counts_waits = setting.transcript.books, spec.format > 1
        self._retry_us = round(scenario.payouts.retry_minutes * MINUTE_US)
        self._line_cents = round(scenario.payouts.credit_line * 100)
        self._is_a_rule = scenario.rules_in_force.payout_deadline_days is not None
        self._breach: _Breach | None = None
        self._charges_waits = bool(scenario.holdings) and scenario.objective.wait_cost_bp > 0
        self._nights: list[tuple[int, int]] = []
        self._longest_wait_us = self._closed_us = self._opened_us = 0

    def days(self) -> Duty:
        transcript, balances = self._transcript, self._books.balances
        yield Moment(0, Step.OPENING)
        for opens_us, closes_us in self._schedule.wire_hours:
            if opens_us > 0:
                self._close(opens_us)
                yield Moment(opens_us, Step.PAYOUTS)
                transcript.expect(events.WiresOpened, received_cents=balances[MINT_WIRES_DUE])
            self._try_queue()
            while (retry_us := self._next_try_us()) < closes_us:
                yield Moment(retry_us, Step.PAYOUTS)
                self._try_queue()
            yield Moment(closes_us, Step.WIRES_CLOSE)
        self._close(NEVER_US)

    def finish(self) -> None:
        self._report_breach()
        if len(waiting := self._books.queue):
            self._transcript.expect(events.PayoutsLeft, **self._tally(waiting))
        self._end_breach(None)

    def _close(self, until_us: int) -> None:
        self._transcript.expect(events.WiresClosed)
        self._closed_us, self._opened_us = self._transcript.now_us, until_us
        self._nights.append((self._closed_us, until_us))

    def _next_try_us(self) -> int:
        """When the queue is next tried, skipping tries with no queue and no credit to repay."""
        since_us = self._transcript.now_us
        if not (len(self._books.queue) or self._books.balances[CREDIT_DRAWN]):
            since_us = max(since_us, self._transcript.next_queued_us())
        return since_us - since_us % self._retry_us + self._retry_us

    @property
    def _free(self) -> int:
        """The cash that payouts may use."""
        cash = self._books.balances[CASH]
        return cash if cash < 0 else max(cash - self._inventory.withheld(), 0)

    def _try_queue(self) -> None:
        transcript, balances, waiting = self._transcript, self._books.balances, self._books.queue
        self._report_breach()
        means = (
            0 if self._inventory.is_shut else self._free + self._line_cents + balances[CREDIT_DRAWN]
        )
        paid = waiting[: int((waiting["amount_cents"].cumsum() <= means).sum())]
        if len(paid):
            tally = self._tally(paid)
            if (lacking := tally["amount_cents"] - self._free) > 0:
                transcript.expect(events.CreditDrawn, amount_cents=lacking)
            transcript.expect(events.PayoutsSent, through_seq=paid["seq"].item(-1), **tally)
            if self._overdue_since_us() is None:
                self._end_breach(transcript.now_us)
        spare = min(self._free, -balances[CREDIT_DRAWN])
        if spare > 0 and not len(self._books.queue):
            transcript.expect(events.CreditRepaid, amount_cents=spare)

    def _tally(self, payouts: Rows) -> dict[str, int]:
        now_us, cents = self._transcript.now_us, payouts["amount_cents"]
        is_late = self._schedule.deadlines(payouts["time_us"]) < now_us
        wait_us = now_us - payouts["time_us"].item(0)
        if is_late.any():
            self._longest_wait_us = max(self._longest_wait_us, wait_us)
        # Whoever stood in the queue while the wires were open has waited for cash.
        waited = (payouts["time_us"] < self._closed_us) | (now_us > self._opened_us)
        return {
            "waited_cents": int(cents[waited].sum()) if self._counts_waits else 0,
            "wait_cent_hours": self._cent_hours(payouts[waited]) if self._charges_waits else 0,
            "count": len(payouts),
            "amount_cents": int(cents.sum()),
            "late_cents": int(cents[is_late].sum()),
            "longest_wait_us": wait_us,
        }

    def _cent_hours(self, payouts: Rows) -> int:
        """Cents times hours, from each request or, if the wires were closed, from their opening."""
        since_us = payouts["time_us"].copy()
        for closed_us, opened_us in self._nights if len(payouts) else ():
            since_us[(closed_us <= since_us) & (since_us < opened_us)] = opened_us
        hours = (self._transcript.now_us - since_us) / HOUR_US
        return int((payouts["amount_cents"] * hours).round().astype("i8").sum())

    def _overdue_since_us(self) -> int | None:
        """The deadline of the oldest payout, once it has passed."""
        deadlines = self._schedule.deadlines(self._books.queue["time_us"][:1]).tolist()
        return next((time_us for time_us in deadlines if time_us < self._transcript.now_us), None)

    def _report_breach(self) -> None:
        if self._is_a_rule and not self._breach and (since_us := self._overdue_since_us()):
            self._transcript.expect(events.BreachBegan, rule=_RULE, since_us=since_us)
            self._breach, self._longest_wait_us = _Breach(since_us, self._transcript.seq), 0

    def _end_breach(self, until_us: int | None) -> None:
        if self._breach:
            self._transcript.expect(
                events.BreachEnded,
                self._breach.seq,
                rule=_RULE,
                since_us=self._breach.since_us,
                until_us=until_us,
                worst=near(self._longest_wait_us / HOUR_US),
            )
            self._breach = None
