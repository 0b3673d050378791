"""What each cut-off must bring: interest, the order's fills and costs, and its settlement."""

import math
from collections import Counter
from dataclasses import replace

from tests.oracle.books import Pending
from tests.oracle.cents import Between, rounded, shared_out
from tests.oracle.orders import is_in_bills, is_purchase, paper_cost, scaled_down
from tests.oracle.record import Step
from twin.base.units import BASIS_POINT, DAY_US
from twin.ledger import events
from twin.ledger.trades import Fill
from twin.model.bills import price

BILLION_CENTS = 1e11


class Settlement:
    """Expects each ready order to be executed at its cut-off, and then to settle.

    Bills are priced for the day of settlement, and traded at a worse yield than the curve. The fee
    in force is that of the last order executed, unless a later one lapsed.
    """

    def __init__(self, record, books, interest):
        self._record, self._books, self._interest = record, books, interest
        self._sold_by_day = Counter()

    def cutoffs(self, desk):
        record, books = self._record, self._books
        for cutoff_us in books.schedule.cutoffs:
            yield cutoff_us, Step.CUTOFF
            self._interest.post()
            if not desk.ready:
                continue
            (order, cause), desk.ready = desk.ready, None
            if books.schedule.is_known_lost(cutoff_us, cutoff_us):
                rejected = events.OrderRejected(order.decision, "the securities rail was closed")
                record.expect(rejected, cause)
                books.fee = 0.0
                continue
            if order.legs:
                self._execute_legs(order, cause)
            else:
                self._execute_undated(order, cause)
            books.fee = order.fee

    def _execute_undated(self, order, cause):
        """Expect an order with no legs: a trade in the undated bill, or a hold on any reserve."""
        record, books, scenario = self._record, self._books, self._books.scenario
        cents = max(order.amount_cents, -books.invested)
        due_us = books.schedule.due_times(record.now_us) if cents else (record.now_us,)
        record.expect(events.OrderExecuted(order.decision, cents, order.fee, due_us), cause)
        usd = paper_cost(cents / 100, scenario.trading.half_spread, scenario.impact, scenario)
        amounts = shared_out(cents, [1] * len(due_us))
        parts = [Pending(order.decision, *part) for part in zip(due_us, amounts, strict=True)]
        books.pending += parts
        record.start(self._settle(parts, rounded(usd * 100), record.seq))

    def _execute_legs(self, order, cause):
        record, books, now_us = self._record, self._books, self._record.now_us
        settles_us = books.schedule.due_times(now_us)[0]
        fills, limits = self._struck(list(order.legs), settles_us)
        parts = []
        for number, fill in enumerate(fills):
            cents, name = fill.amount_cents, fill.holding
            if fill.is_bills:
                books.add_bills(fill.maturity, fill.face_cents, fill.book_cents)
                due_us = settles_us
            else:
                books.overnight[name] += cents
                is_call, kind = cents < 0, books.terms[name].kind
                due_us = books.schedule.call_due(kind, now_us) if is_call else now_us
            parts.append(Pending(order.decision, due_us, cents, number, name, fill))
        parts = parts or [Pending(order.decision, now_us, 0)]
        books.pending += parts
        executed = events.OrderExecuted(
            order.decision,
            amount_cents=sum(part.cents for part in parts),
            fee=order.fee,
            due_us=tuple(part.due_us for part in parts),
            fills=tuple(fills),
            limited_by=tuple(limits),
            unrealised_cents=books.above_book(now_us) if fills else 0,
        )
        record.expect(executed, cause)
        executed_seq = record.seq
        for part in parts:
            cost = part.fill.cost_cents if part.fill else 0
            record.start(self._settle([part], Between(cost, cost), executed_seq))

    def _settle(self, parts, cost, cause):
        """Expect each part of an order to settle when its rail allows.

        Each slice brings the cost paid up to its share of the whole, rounded down.
        """
        record, books, paid = self._record, self._books, 0
        wholes = math.ceil(cost.least), math.floor(cost.most)
        for count, part in enumerate(parts, 1):
            if len(parts) > 1 or max(part.due_us, self._moves_at(part)) > record.now_us:
                yield part.due_us, Step.SETTLEMENT
            while (open_us := self._moves_at(part)) > record.now_us:
                yield open_us, Step.SETTLEMENT
            if part not in books.pending:  # its counterparty has failed
                return
            self._interest.post()
            books.pending.remove(part)
            due = Between(*(whole * count // len(parts) - paid for whole in wholes))
            settled = events.OrderSettled(part.decision, part.cents, due, part.number)
            paid += record.expect(settled, cause).cost_cents

    def _moves_at(self, part):
        now_us = self._record.now_us
        return self._books.schedule.moves_at(part.holding, now_us, now_us)

    def _struck(self, legs, settles_us):
        """The fills, and the limits that have cut the order since its review."""
        books, now_us, limits = self._books, self._record.now_us, []
        if (kept := [leg for leg in legs if leg.holding not in books.frozen]) != legs:
            legs = kept
            limits.append("frozen")
        limit = round(books.bill_limit_usd() * 100)
        if books.strains and (kept := scaled_down(legs, is_in_bills, limit)) != legs:
            legs = kept
            limits.append("max_order")
        if (kept := list(filter(None, map(self._free_of_pledges, legs)))) != legs:
            legs = kept
            limits.append("pledged")
        fills = self._priced(legs, settles_us)
        cash = books.free_cash(now_us, now_us)
        if settles_us == now_us:
            cash -= sum(it.amount_cents + it.cost_cents for it in fills if _sells_bills(it))
        bought = list(filter(is_purchase, fills))
        cents = sum(it.amount_cents for it in bought)
        if bought and (paid := cents + sum(it.cost_cents for it in bought)) > cash:
            # A cent is kept back for the rounding of each cost.
            kept = scaled_down(legs, is_purchase, cents * cash // paid - len(bought))
            if kept != legs:
                limits.append("cash")
            fills = self._priced(kept, settles_us)
        self._sold_by_day[now_us // DAY_US] = self._sold_today(fills)
        return fills, limits

    def _free_of_pledges(self, leg):
        books = self._books
        if leg.amount_cents > 0 or not (leg.is_bills and books.loans.pledged(leg.maturity)):
            return leg
        free = books.value(books.free_part(leg.maturity), self._record.now_us)
        return replace(leg, amount_cents=-min(-leg.amount_cents, free)) if free else None

    def _sold_today(self, fills):
        sold = -sum(it.amount_cents for it in fills if _sells_bills(it))
        return self._sold_by_day[self._record.now_us // DAY_US] + sold

    def _priced(self, legs, settles_us):
        fills = [self._before_costs(leg, settles_us) for leg in legs]
        fills = [it for it in fills if it.amount_cents]
        per_cent = self._books.scenario.trading.bill_impact_bp * BASIS_POINT / BILLION_CENTS
        impact = per_cent * self._sold_today(fills)
        return [replace(it, cost_cents=self._cost(it, impact, settles_us)) for it in fills]

    def _before_costs(self, leg, settles_us):
        books, cents = self._books, leg.amount_cents
        if not leg.is_bills:
            cents = max(cents, -books.overnight[leg.holding])
            return Fill(leg.holding, cents, None, book_cents=cents, face_cents=0, cost_cents=0)
        days = books.day_of(leg.maturity) - settles_us // DAY_US
        face, book = round(cents / books.curve.price(days)), cents
        if cents < 0:
            lot, free = books.lots[leg.maturity], books.free_part(leg.maturity)
            if -cents >= books.value(free, self._record.now_us) or -face >= free.face:
                cents, face = -books.value(free, settles_us), -free.face
            book = -(-face * lot.book // lot.face)
        return Fill(leg.holding, cents, leg.maturity, book, face, cost_cents=0)

    def _cost(self, fill, impact, settles_us):
        if not fill.is_bills:
            return 0
        books = self._books
        days = books.day_of(fill.maturity) - settles_us // DAY_US
        factor = math.prod(strain.cost_factor for strain in books.strains)
        mid, spread = books.curve[days], books.scenario.trading.bill_spread_bp * BASIS_POINT
        dealt = mid + (spread + impact) * factor if _sells_bills(fill) else mid - spread * factor
        return round(fill.face_cents * (price(dealt, days) - price(mid, days)))


def _sells_bills(fill):
    return fill.is_bills and fill.amount_cents < 0
