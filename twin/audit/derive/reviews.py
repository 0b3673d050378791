"""The desk's reviews as they must have gone: what it saw, and the limits and approvals."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from twin.audit.derive.agenda import Duty, Moment, Step
from twin.audit.derive.disruptions import Disruptions
from twin.audit.derive.executions import Executions, Ready, cost_usd
from twin.audit.derive.figures import GIVEN, near, rounded
from twin.audit.derive.interest import Interest
from twin.audit.derive.schedule import Schedule
from twin.audit.derive.transcript import Transcript
from twin.config.scenario import Scenario
from twin.config.units import HOUR_US, MINUTE_US
from twin.ledger import accounts, events


class Answer(NamedTuple):
    """What the policy asked for."""

    usd: float
    fee: float


class Reviews:
    """`has_stopped` is set once a failure of the policy has ended the run."""

    def __init__(
        self,
        scenario: Scenario,
        schedule: Schedule,
        transcript: Transcript,
        sources: tuple[Interest, Executions, Disruptions],
    ) -> None:
        self.has_stopped = False
        self._scenario, self._schedule, self._transcript = scenario, schedule, transcript
        self._interest, self._executions, self._disruptions = sources

    def rounds(self) -> Duty:
        number = 0
        for cutoff_us in self._schedule.cutoffs:
            yield Moment(self._schedule.review_time(cutoff_us), Step.DESK)
            if not self._schedule.is_known_lost(cutoff_us, self._transcript.now_us):
                number += 1
                yield from self._review(number, cutoff_us)
            if self.has_stopped:
                return

    def _review(self, number: int, cutoff_us: int) -> Duty:
        transcript, desk = self._transcript, self._scenario.desk
        seen = transcript.expect(
            events.ReviewHeld, decision=number, cutoff_us=cutoff_us, observation=self._figures()
        ).observation
        if fault := estimates_fault(seen):
            raise transcript.refuse(fault)
        answer = self._answer(number)
        if self.has_stopped:
            return
        answered = transcript.seq
        ready_us = cutoff_us - self._schedule.lead_us + round(desk.review_minutes * MINUTE_US)
        if ready_us > transcript.now_us:
            yield Moment(ready_us, Step.DESK)
        limited = after_limits(answer, seen, self._scenario)
        order = transcript.expect(events.OrderPosted, answered, decision=number, **limited)
        latest = transcript.seq
        if ready_us > cutoff_us:
            self._miss(number, latest, "the review ran past the cut-off")
            return
        if desk.approval_above is not None and abs(order.amount_cents) > desk.approval_above * 100:
            approved_us = ready_us + round(desk.approval_minutes * MINUTE_US)
            yield Moment(min(approved_us, cutoff_us), Step.DESK)
            if approved_us > cutoff_us:
                self._miss(number, latest, "no second approval in time")
                return
            transcript.expect(events.OrderApproved, latest, decision=number)
            latest = transcript.seq
        self._executions.ready = Ready(order, latest)

    def _answer(self, number: int) -> Answer:
        """After a failure that it sits out, the desk holds, and keeps the fee."""
        transcript, review = self._transcript, self._transcript.seq
        if transcript.is_next(events.PolicyFailed):
            held = self._scenario.desk.on_policy_error == "hold"
            transcript.expect(events.PolicyFailed, review, decision=number, error=GIVEN, held=held)
            self.has_stopped = not held
            return Answer(0.0, self._executions.fee)
        own = dict.fromkeys(("requested_usd", "fee", "reason", "evidence"), GIVEN)
        made = transcript.expect(events.DecisionMade, review, decision=number, **own)
        return Answer(made.requested_usd, made.fee)

    def _miss(self, number: int, cause: int, reason: str) -> None:
        self._transcript.expect(events.OrderMissed, cause, decision=number, reason=reason)
        self._executions.set_fee(0.0)

    def _figures(self) -> dict[str, Any]:
        transcript, books = self._transcript, self._transcript.books
        cents = {
            "cash": books.usable_cash,
            "bills": books.balances[accounts.BILLS],
            "supply": -books.balances[accounts.SUPPLY],
            "frozen_cash": books.balances[accounts.FROZEN_CASH],
            "mint_wires_due": books.balances[accounts.MINT_WIRES_DUE],
            "unsettled_trades": books.balances[accounts.UNSETTLED_TRADES],
            "payouts_due": -books.balances[accounts.PAYOUTS_DUE],
            "credit_drawn": -books.balances[accounts.CREDIT_DRAWN],
            "expected_loss": self._disruptions.expected_loss_cents,
        }
        return {name: amount / 100 for name, amount in cents.items()} | {
            "time": transcript.now_us / HOUR_US,
            "deviation": transcript.marked_deviation(),
            "max_order": self._scenario.max_order,
            "bill_rate": self._interest.bill_rate(transcript.now_us),
            "fee": self._executions.fee,
        }


def estimates_fault(seen: Mapping[str, float]) -> str:
    """The filter's estimates are rebuilt by a replay. Here they need only fit each other."""
    sides = ("redemption", "mint")
    names = [f"{side}_{figure}" for side in sides for figure in ("intensity", "baseline", "size")]
    for name in (name for name in names if not seen.get(name, -1) >= 0):
        return f"observation.{name} is missing or negative"
    out, back = (seen[f"{side}_intensity"] * seen[f"{side}_size"] for side in sides)
    due = near(out - back, out + back)
    if not due.least <= seen.get("expected_outflow", math.nan) <= due.most:
        return "observation.expected_outflow is not what its intensities and sizes give"
    return ""


def after_limits(answer: Answer, seen: Mapping[str, float], scenario: Scenario) -> dict[str, Any]:
    """The fields of the order that the desk posts. Each limit acts on what the last one left."""
    usd, largest, limits = answer.usd, seen["max_order"], []
    if scenario.desk.enforce_cash_share:
        cash = seen["cash"] + seen["frozen_cash"] + seen["unsettled_trades"]
        spare = cash - (scenario.rules_in_force.min_cash_share or 0.0) * (cash + seen["bills"])
        allowed = spare - cost_usd(min(abs(spare), largest), scenario)
        if usd > allowed:
            usd, limits = allowed, ["min_cash_share"]
    if not -largest <= usd <= largest:
        usd = largest if usd > 0 else -largest
        limits.append("max_order")
    cents: Any = rounded(usd * 100)
    if cents.value < -round(seen["bills"] * 100):
        cents = -round(seen["bills"] * 100)
        limits.append("bills_held")
    fee = min(max(answer.fee, -scenario.fees.max), scenario.fees.max)
    limits += ["max_fee"] * (fee != answer.fee)
    return {"amount_cents": cents, "fee": fee, "limited_by": tuple(limits)}
