"""The desk's reviews as they must have gone: what it saw, and the limits and approvals."""

import math
from collections.abc import Mapping
from typing import Any

from twin.audit.derive.agenda import Agenda, Duty, Moment, Step
from twin.audit.derive.agreement import GIVEN, Exactly, near
from twin.audit.derive.context import Setting
from twin.audit.derive.order_limits import RealOrder, undated_order
from twin.audit.derive.settlement import Executions, Ready
from twin.audit.derive.transfers import Transfers
from twin.audit.derive.yield_path import DerivedCurves
from twin.base.units import HOUR_US, MINUTE_US
from twin.config.reserve import LONGEST_BILL_DAYS
from twin.ledger import accounts, events
from twin.ledger.round_lots import in_round_lots


class Reviews:
    """Checks each of the desk's reviews, up to the order's posting and approval.

    `has_stopped` is set once a failure of the policy has ended the run.
    """

    def __init__(
        self, setting: Setting, agenda: Agenda, executions: Executions, curves: DerivedCurves
    ) -> None:
        self._transfers = Transfers(setting, agenda)
        self.has_stopped = False
        self._scenario, self._schedule, self._transcript, self._inventory = setting
        self._executions, self._curves = executions, curves

    def rounds(self) -> Duty:
        number = 0
        for cutoff_us in self._schedule.cutoffs:
            yield Moment(self._schedule.review_time(cutoff_us), Step.DESK)
            if not self._schedule.is_known_lost(cutoff_us, self._transcript.now_us):
                number += 1
                order = self.review(number, cutoff_us, {})
                if self.has_stopped:
                    return
                yield from self._posting(number, cutoff_us, order)

    def review(
        self, number: int, cutoff_us: int, stated: Mapping[str, Any], lot_usd: float = 0.0
    ) -> dict[str, Any]:
        """Check one review and its answer. Returns the fields of the order, cut to the limits.

        `stated` replaces figures from the books with those given to `twin advise`, whose order is
        in multiples of `lot_usd`.
        """
        scenario, transcript, real = self._scenario, self._transcript, None
        figures = self._figures() | dict(stated)
        if scenario.holdings:
            times = transcript.now_us, cutoff_us
            real = RealOrder(scenario, self._schedule, self._inventory, times)
            figures |= real.plain_figures()
        seen = transcript.expect(
            events.ReviewHeld, decision=number, cutoff_us=cutoff_us, observation=figures
        ).observation
        transcript.refuse(estimates_fault(seen))
        made = self._answer(number)
        if not real:
            return undated_order(made, seen, scenario)
        order = events.OrderPosted(number, **real.posted(made, seen))
        fields = vars(in_round_lots(order, real.dealing(lot_usd)) if lot_usd else order)
        return {k: v for k, v in fields.items() if k != "decision"} | {
            "wires": Exactly(fields["wires"])
        }

    def _answer(self, number: int) -> events.DecisionMade:
        """Accept the policy's recorded answer. If the policy failed, hold and keep the fee."""
        transcript, review = self._transcript, self._transcript.seq
        if transcript.is_next(events.PolicyFailed):
            held = self._scenario.desk.on_policy_error == "hold"
            transcript.expect(events.PolicyFailed, review, decision=number, error=GIVEN, held=held)
            self.has_stopped = not held
            return events.DecisionMade(number, 0.0, self._inventory.fee, "", {})
        own = dict.fromkeys(("requested_usd", "fee", "reason", "evidence", "trades"), GIVEN)
        made = transcript.expect(events.DecisionMade, review, decision=number, **own)
        if any(it.usd > 0 and not 0 <= (it.days or 0) <= LONGEST_BILL_DAYS for it in made.trades):
            transcript.refuse("a trade asks for bills of a length that there is none of")
        return made

    def _posting(self, number: int, cutoff_us: int, fields: dict[str, Any]) -> Duty:
        transcript, desk, answered = self._transcript, self._scenario.desk, self._transcript.seq
        ready_us = cutoff_us - self._schedule.lead_us + round(desk.review_minutes * MINUTE_US)
        if ready_us > transcript.now_us:
            yield Moment(ready_us, Step.DESK)
        order = transcript.expect(events.OrderPosted, answered, decision=number, **fields)
        latest = transcript.seq
        amounts = [leg.amount_cents for leg in order.legs] or [order.amount_cents]
        size = max(sum(max(sign * cents, 0) for cents in amounts) for sign in (1, -1))
        size = max(size, sum(map(abs, order.wires.values())) // 2)
        is_large = desk.approval_above is not None and size > desk.approval_above * 100
        if ready_us > cutoff_us:
            self._miss(number, latest, "the review ran past the cut-off")
            if order.wires and not is_large:
                self._transfers.take(Ready(order, latest))
            return
        if is_large:
            approved_us = ready_us + round(desk.approval_minutes * MINUTE_US)
            yield Moment(min(approved_us, cutoff_us), Step.DESK)
            if approved_us > cutoff_us:
                self._miss(number, latest, "no second approval in time")
                return
            transcript.expect(events.OrderApproved, latest, decision=number)
            latest = transcript.seq
        self._executions.ready = Ready(order, latest)
        if order.wires:
            self._transfers.take(self._executions.ready)

    def _miss(self, number: int, cause: int, reason: str) -> None:
        self._transcript.expect(events.OrderMissed, cause, decision=number, reason=reason)
        self._inventory.fee = 0.0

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
            "expected_loss": books.expected_loss_cents,
        }
        return {name: amount / 100 for name, amount in cents.items()} | {
            "time": transcript.now_us / HOUR_US,
            "deviation": transcript.marked_deviation(),
            "max_order": self._scenario.max_order,
            "bill_rate": self._curves.bill_rate(transcript.now_us),
            "fee": self._inventory.fee,
        }


def estimates_fault(seen: Mapping[str, float]) -> str:
    """What is inconsistent among the filter's estimates in an observation, or "" if nothing.

    Only a replay rebuilds the estimates themselves.
    """
    sides = ("redemption", "mint")
    names = [f"{side}_{figure}" for side in sides for figure in ("intensity", "baseline", "size")]
    for name in (name for name in names if not seen.get(name, -1) >= 0):
        return f"observation.{name} is missing or negative"
    out, back = (seen[f"{side}_intensity"] * seen[f"{side}_size"] for side in sides)
    due = near(out - back, out + back)
    if not due.least <= seen.get("expected_outflow", math.nan) <= due.most:
        return "observation.expected_outflow is not what its intensities and sizes give"
    return ""
