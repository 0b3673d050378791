"""What each cut-off must bring: interest, the order's execution, its cost and its settlement."""

import math
from typing import NamedTuple

from twin.audit.derive.agenda import Agenda, Duty, Moment, Step
from twin.audit.derive.agreement import Between, rounded, shared_out
from twin.audit.derive.context import Setting
from twin.audit.derive.dealing import Fills
from twin.audit.derive.interest import Accrual
from twin.audit.derive.order_limits import paper_cost
from twin.audit.derive.portfolio import Pending
from twin.ledger import events
from twin.ledger.accounts import BILLS


class Ready(NamedTuple):
    """A posted order that needs no more approval, and the number of its latest event."""

    order: events.OrderPosted
    seq: int


class Executions:
    """Expects each ready order to be executed at its cut-off, and then to settle.

    The fee in force is that of the last order executed, unless a later one lapsed.
    """

    def __init__(self, setting: Setting, agenda: Agenda, accrual: Accrual) -> None:
        self.ready: Ready | None = None
        self._scenario, self._schedule, self._transcript, self._inventory = setting
        self._agenda, self._accrual = agenda, accrual
        self._fills = Fills(self._scenario, self._inventory)

    def cutoffs(self) -> Duty:
        for cutoff_us in self._schedule.cutoffs:
            yield Moment(cutoff_us, Step.CUTOFF)
            self._accrual.post()
            if not self.ready:
                continue
            (order, cause), self.ready = self.ready, None
            if self._schedule.is_known_lost(cutoff_us, cutoff_us):
                why = {"decision": order.decision, "reason": "the securities rail was closed"}
                self._transcript.expect(events.OrderRejected, cause, **why)
                self._inventory.fee = 0.0
            else:
                (self._execute_legs if order.legs else self._execute_undated)(order, cause)
                self._inventory.fee = order.fee

    def _execute_undated(self, order: events.OrderPosted, cause: int) -> None:
        """Expect an order with no legs: a trade in the undated bill, or a hold on any reserve."""
        scenario, transcript, now_us = self._scenario, self._transcript, self._transcript.now_us
        cents = max(order.amount_cents, -transcript.books.balances[BILLS])
        due_us = self._schedule.due_times(now_us) if cents else (now_us,)
        struck = {"decision": order.decision, "amount_cents": cents, "fee": order.fee}
        transcript.expect(events.OrderExecuted, cause, **struck, due_us=due_us)
        usd = paper_cost(cents / 100, scenario.trading.half_spread, scenario.impact, scenario)
        amounts = shared_out(cents, [1] * len(due_us))
        parts = [Pending(order.decision, *part) for part in zip(due_us, amounts, strict=True)]
        self._inventory.pending += parts
        self._agenda.add(self._settlement(parts, rounded(usd * 100), transcript.seq))

    def _execute_legs(self, order: events.OrderPosted, cause: int) -> None:
        transcript, inventory, now_us = self._transcript, self._inventory, self._transcript.now_us
        settles_us = self._schedule.due_times(now_us)[0]
        fills, limits = self._fills.struck(list(order.legs), now_us, settles_us)
        parts, costs = [], [fill.cost_cents for fill in fills] or [0]
        for number, fill in enumerate(fills):
            due_us = settles_us if fill.is_bills else now_us
            if not fill.is_bills and fill.amount_cents < 0:
                due_us = self._schedule.call_due(inventory.terms[fill.holding].kind, now_us)
            parts.append(
                Pending(order.decision, due_us, fill.amount_cents, number, fill.holding, fill)
            )
            inventory.enter(fill)
        parts = parts or [Pending(order.decision, now_us, 0)]
        inventory.pending += parts
        transcript.expect(
            events.OrderExecuted,
            cause,
            decision=order.decision,
            fills=tuple(fills),
            amount_cents=sum(part.cents for part in parts),
            fee=order.fee,
            due_us=tuple(part.due_us for part in parts),
            limited_by=tuple(limits),
            unrealised_cents=inventory.unrealised(now_us) if fills else 0,
        )
        executed = transcript.seq
        for part, cost in zip(parts, costs, strict=True):
            self._agenda.add(self._settlement([part], Between(cost, cost, cost), executed))

    def _settlement(self, parts: list[Pending], cost: Between, cause: int) -> Duty:
        """Expect each part of an order to settle when its rail allows.

        Each slice brings the cost paid up to its share of the whole, rounded down.
        """
        transcript, inventory, paid = self._transcript, self._inventory, 0
        wholes = int(cost.value), math.ceil(cost.least), math.floor(cost.most)
        for count, part in enumerate(parts, 1):
            if len(parts) > 1 or max(part.due_us, self._moves_at(part)) > transcript.now_us:
                yield Moment(part.due_us, Step.SETTLEMENT)
            while (open_us := self._moves_at(part)) > transcript.now_us:
                yield Moment(open_us, Step.SETTLEMENT)
            if part not in inventory.pending:  # its counterparty has failed
                return
            self._accrual.post()
            inventory.pending.remove(part)
            paid += transcript.expect(
                events.OrderSettled,
                cause,
                decision=part.decision,
                amount_cents=part.cents,
                cost_cents=Between(*(whole * count // len(parts) - paid for whole in wholes)),
                fill=part.fill,
            ).cost_cents

    def _moves_at(self, part: Pending) -> int:
        now_us = self._transcript.now_us
        return self._schedule.moves_at(part.holding, now_us, now_us)
