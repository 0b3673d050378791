"""The desk's reviews: what the policy is shown, the approvals, and the wires between banks."""

from unittest.mock import ANY

from tests.oracle.cents import near
from tests.oracle.orders import RealOrder, undated_order, wired
from tests.oracle.record import Step
from twin.base.units import HOUR_US, MINUTE_US, NEVER_US
from twin.ledger import events


class Desk:
    """Checks each review, up to the order's approval.

    `ready` is the order that waits for its cut-off, with the number of its latest event.
    """

    def __init__(self, record, books, curves, peg):
        self._record, self._books, self._curves, self._peg = record, books, curves, peg
        self.ready = self._unwired = None

    def reviews(self):
        schedule, number = self._books.schedule, 0
        for cutoff_us in schedule.cutoffs:
            yield schedule.review_time(cutoff_us), Step.DESK
            if not schedule.is_known_lost(cutoff_us, self._record.now_us):
                number += 1
                yield from self._post(self._review(number, cutoff_us), cutoff_us)

    def _review(self, number, cutoff_us):
        """Check what the policy was shown, and return the order that its answer calls for."""
        record, books, figures = self._record, self._books, self._figures()
        real = RealOrder(books, record.now_us, cutoff_us) if books.scenario.holdings else None
        if real:
            figures |= real.plain_figures()
        seen = record.expect(events.ReviewHeld(number, cutoff_us, ANY)).observation
        record.require({name: seen[name] for name in figures}, figures)
        out = seen["redemption_intensity"] * seen["redemption_size"]
        back = seen["mint_intensity"] * seen["mint_size"]
        record.require(seen["expected_outflow"], near(out - back, out + back))
        made = self._answer(number)
        return real.posted(made, seen) if real else undated_order(made, seen, books.scenario)

    def _figures(self):
        books, now_us = self._books, self._record.now_us
        return {
            "cash": books.usable_cash / 100,
            "bills": books.invested / 100,
            "supply": books.supply / 100,
            "frozen_cash": books.frozen_cash / 100,
            "mint_wires_due": books.mint_wires_due / 100,
            "unsettled_trades": books.unsettled / 100,
            "payouts_due": books.payouts_due / 100,
            "credit_drawn": books.credit_drawn / 100,
            "expected_loss": books.expected_loss / 100,
            "time": now_us / HOUR_US,
            "deviation": self._peg.deviation,
            "max_order": books.scenario.max_order,
            "bill_rate": self._curves.bill_rate(now_us),
            "fee": books.fee,
        }

    def _answer(self, number):
        """The policy's recorded answer. If the policy failed, the desk holds and keeps the fee."""
        record = self._record
        if record.is_next(events.PolicyFailed):
            held = self._books.scenario.desk.on_policy_error == "hold"
            record.expect(events.PolicyFailed(number, ANY, held), record.seq)
            return events.DecisionMade(number, 0.0, self._books.fee, "", {})
        return record.expect(events.DecisionMade(number, ANY, ANY, ANY, ANY, ANY), record.seq)

    def _post(self, due, cutoff_us):
        record, desk, answered = self._record, self._books.scenario.desk, self._record.seq
        ready_us = cutoff_us - self._books.schedule.lead_us + round(desk.review_minutes * MINUTE_US)
        if ready_us > record.now_us:
            yield ready_us, Step.DESK
        order = record.expect(due, answered)
        latest = record.seq
        is_large = desk.approval_above is not None and _size(order) > desk.approval_above * 100
        if ready_us > cutoff_us:
            self._miss(order, "the review ran past the cut-off", latest)
            if not is_large:
                self._wire(order, latest)
            return
        if is_large:
            approved_us = ready_us + round(desk.approval_minutes * MINUTE_US)
            yield min(approved_us, cutoff_us), Step.DESK
            if approved_us > cutoff_us:
                self._miss(order, "no second approval in time", latest)
                return
            record.expect(events.OrderApproved(order.decision), latest)
            latest = record.seq
        self.ready = order, latest
        self._wire(order, latest)

    def _miss(self, order, reason, cause):
        self._record.expect(events.OrderMissed(order.decision, reason), cause)
        self._books.fee = 0.0

    def _wire(self, order, cause):
        """Expect an order's wires once Fedwire is open. They replace any that still wait."""
        if not order.wires:
            return
        now_us, is_first = self._record.now_us, self._unwired is None
        self._unwired = order, cause
        hours = self._books.schedule.wire_hours
        opens_us = next((since for since, until in hours if now_us < until), NEVER_US)
        if opens_us <= now_us:
            self._send()
        elif is_first:
            self._record.start(self._send_at(opens_us))

    def _send_at(self, opens_us):
        yield opens_us, Step.DESK
        self._send()

    def _send(self):
        if self._unwired is None:
            return
        (order, cause), self._unwired = self._unwired, None
        held = self._books.bank_balances()
        if wires := wired(held, {bank: order.wires.get(bank, 0) for bank in held}):
            after = {bank: cents + wires.get(bank, 0) for bank, cents in held.items()}
            self._record.expect(events.CashWired(order.decision, wires, after), cause)
            self._books.banks |= after


def _size(order):
    """What an order buys, what it sells or what it wires, whichever is most."""
    amounts = [leg.amount_cents for leg in order.legs] or [order.amount_cents]
    bought = sum(cents for cents in amounts if cents > 0)
    sold = sum(-cents for cents in amounts if cents < 0)
    return max(bought, sold, sum(map(abs, order.wires.values())) // 2)
