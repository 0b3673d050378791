"""Fedwire's hours, and the payouts, credit and missed deadlines that follow from them."""

from tests.oracle.cents import near
from tests.oracle.record import Step
from twin.base.units import HOUR_US, MINUTE_US, NEVER_US
from twin.ledger import events


class Payouts:
    """Expects the wires to open and close, and the queued payouts to be sent.

    The queue is tried when the wires open, and then at each multiple of the retry time.
    """

    def __init__(self, record, books):
        self._record, self._books, self._scenario = record, books, books.scenario
        self._nights = []  # when the wires closed, and when they opened again
        self._breach, self._breach_seq, self._longest_wait_us = None, 0, 0

    def days(self):
        record, books = self._record, self._books
        retry_us = round(self._scenario.payouts.retry_minutes * MINUTE_US)
        yield 0, Step.OPENING
        for opens_us, closes_us in books.schedule.wire_hours:
            if opens_us > 0:
                self._close_until(opens_us)
                yield opens_us, Step.PAYOUTS
                books.wires_closed = False
                record.expect(events.WiresOpened(books.mint_wires_due))
            self._try_queue()
            for time_us in range((record.now_us // retry_us + 1) * retry_us, closes_us, retry_us):
                yield time_us, Step.PAYOUTS
                self._try_queue()
            yield closes_us, Step.WIRES_CLOSE
        self._close_until(NEVER_US)

    def finish(self):
        self._begin_breach()
        if queue := self._books.queue:
            self._record.expect(events.PayoutsLeft(**self._tally(queue)))
        self._end_breach(None)

    def _close_until(self, opens_us):
        self._record.expect(events.WiresClosed())
        self._books.wires_closed = True
        self._nights.append((self._record.now_us, opens_us))

    def _try_queue(self):
        record, books = self._record, self._books
        self._begin_breach()
        if books.is_shut:
            return
        unused_credit = sum(books.loans.offers(record.now_us).values()) if books.queue else 0
        means, paid = self._free_cash() + unused_credit, []
        while books.queue and books.queue[0].amount_cents <= means:
            paid.append(books.queue.popleft())
            means -= paid[-1].amount_cents
        if paid:
            tally = self._tally(paid)
            if (lacking := tally["amount_cents"] - self._free_cash()) > 0:
                books.loans.draw(record, lacking)
            record.expect(events.PayoutsSent(through_seq=paid[-1].seq, **tally))
            if not self._is_overdue():
                self._end_breach(record.now_us)
        if not books.queue and (spare := min(self._free_cash(), books.credit_drawn)) > 0:
            books.loans.repay(record, spare)

    def _free_cash(self):
        books = self._books
        return books.cash if books.cash < 0 else max(books.cash - books.withheld, 0)

    def _tally(self, payouts):
        now_us = self._record.now_us
        late = [it for it in payouts if self._deadline(it) < now_us]
        longest_wait_us = now_us - payouts[0].time_us
        if late:
            self._longest_wait_us = max(self._longest_wait_us, longest_wait_us)
        # Whoever stood in the queue while the wires were open has waited for cash.
        closed_us, opened_us = self._nights[-1] if self._nights else (0, 0)
        waited = [it for it in payouts if it.time_us < closed_us or now_us > opened_us]
        is_charged = self._scenario.holdings and self._scenario.objective.wait_cost_bp > 0
        return {
            "count": len(payouts),
            "amount_cents": sum(it.amount_cents for it in payouts),
            "late_cents": sum(it.amount_cents for it in late),
            "longest_wait_us": longest_wait_us,
            "waited_cents": sum(it.amount_cents for it in waited),
            "wait_cent_hours": sum(map(self._cent_hours, waited)) if is_charged else 0,
        }

    def _cent_hours(self, payout):
        """Cents times hours, from the request or, if the wires were closed, from their opening."""
        since_us = payout.time_us
        for closed_us, opened_us in self._nights:
            if closed_us <= since_us < opened_us:
                since_us = opened_us
        return round(payout.amount_cents * ((self._record.now_us - since_us) / HOUR_US))

    def _deadline(self, payout):
        return self._books.schedule.deadline(payout.time_us, self._scenario.payout_days)

    def _is_overdue(self):
        queue = self._books.queue
        return bool(queue) and self._deadline(queue[0]) < self._record.now_us

    def _begin_breach(self):
        if self._breach or not self._is_overdue():
            return
        if self._scenario.rules_in_force.payout_deadline_days is not None:
            began = events.BreachBegan("payout_deadline", self._deadline(self._books.queue[0]))
            self._breach = self._record.expect(began)
            self._breach_seq, self._longest_wait_us = self._record.seq, 0

    def _end_breach(self, until_us):
        if breach := self._breach:
            worst = near(self._longest_wait_us / HOUR_US)
            ended = events.BreachEnded(breach.rule, breach.since_us, until_us, worst)
            self._record.expect(ended, self._breach_seq)
            self._breach = None
