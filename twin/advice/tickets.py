"""The advised order as tickets: each with all that a dealer or a bank needs to act on it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import count

from twin.advice.balances import HeldBills
from twin.advice.banking import order_deadline
from twin.advice.figures import Ticket
from twin.advice.loan_tickets import LoanWriter
from twin.advice.present import Present
from twin.base.units import to_cents
from twin.config.scenario import Scenario
from twin.control.accounts import BankDay, Wire, cash_moves_at
from twin.control.round_lots import sells_whole_lot, settlement_days, settlement_price
from twin.ledger.events import DecisionMade, OrderPosted
from twin.ledger.trades import Leg, Motive, Trade, apportion, motive_words
from twin.model.bills import DAYS_PER_YEAR, LEAST_FACE_CENTS, REPO_YEAR


class TicketWriter:
    """Writes the tickets for one review's decision."""

    def __init__(
        self, made: DecisionMade, now: Present, scenario: Scenario, lots: Sequence[HeldBills]
    ) -> None:
        self._made, self._now, self._scenario, self._lots = made, now, scenario, lots
        self._obs = now.observation
        today = scenario.eastern(now.now_us)
        self._ids = (f"T{today:%y%m%d}-{made.decision}-{number}" for number in count(1))

    def tickets(self, order: OrderPosted, day: BankDay, loans: LoanWriter) -> Iterator[Ticket]:
        """Loans, the wires that can go at once, sales, purchases, and the wires that must wait."""
        wires = list(day.wires())
        yield from loans.tickets(day, self._ids)
        for wire in (it for it in wires if it.not_before <= self._obs.time):
            yield from self._ends_of(wire)
        for leg in order.traded:
            yield from self._trade(leg)
        for wire in (it for it in wires if it.not_before > self._obs.time):
            yield from self._ends_of(wire)

    def _ends_of(self, wire: Wire) -> Iterator[Ticket]:
        out = Ticket(
            id=next(self._ids),
            side="wire-out",
            kind="deposit",
            name=wire.source,
            account=wire.source,
            usd=wire.cents / 100,
            settles=self._now.eastern(self._obs.next_close).date(),
            not_before=self._now.eastern(wire.not_before)
            if wire.not_before > self._obs.time
            else None,
            deadline=self._now.eastern(wire.deadline),
            reason="",
        )
        yield (out := self._with_reason(out, self._behind(wire)))
        yield out.model_copy(update={"side": "wire-in", "name": wire.to, "account": wire.to})

    def _behind(self, wire: Wire) -> Trade:
        """What a wire is for: any holders who wait for it, and then the plan at its smaller end.

        One that is in no plan pays for the day's purchases, or puts back what those borrowed.
        """
        ends = Leg(wire.source, -wire.cents), Leg(wire.to, wire.cents)
        planned = sorted(filter(None, map(self._trade_of, ends)), key=lambda it: abs(it.usd))
        if planned and not planned[0].motives:
            return planned[0]
        rest = wire.cents - wire.for_holders
        trade = (
            planned[0] if planned else max(self._made.trades, key=lambda it: it.usd, default=None)
        )
        others = (
            [it for it in trade.motives if it.kind != "payouts" or not wire.for_holders]
            if trade
            else []
        )
        motives = [Motive("payouts", wire.for_holders / 100, "pending redemptions")] * bool(
            wire.for_holders
        )
        if others and (rest >= to_cents(self._obs.lot_usd) or not motives):
            parts = zip(
                others, apportion(rest, [abs(to_cents(it.usd)) for it in others]), strict=True
            )
            motives += [replace(motive, usd=cents / 100) for motive, cents in parts]
        reason = "" if motives else f"So that {wire.to} has what it must pay and keep."
        return Trade(wire.to, wire.cents / 100, None, reason, tuple(motives))

    def _trade(self, leg: Leg) -> Iterator[Ticket]:
        obs, ledger = self._obs, self._now.ledger
        ticket = Ticket(
            side="buy" if leg.amount_cents > 0 else "sell",
            kind="bills" if leg.is_bills else ledger.portfolio.terms[leg.holding].kind,
            name=leg.holding,
            account=next((it.name for it in obs.accounts if it.settles), None),
            usd=abs(leg.amount_cents) / 100,
            rate=obs.yields[settlement_days(obs, leg.lot)] if leg.maturity else obs.bill_rate,
            settles=self._now.eastern(cash_moves_at(leg, obs)).date(),
            deadline=self._now.eastern(order_deadline(leg.holding, ledger, self._scenario, obs)),
            reason="",
        )
        if not leg.is_bills:
            after = (ledger.portfolio.overnight[leg.holding] + leg.amount_cents) / 100
            quoted = REPO_YEAR / DAYS_PER_YEAR if ticket.kind == "repo" else 1.0
            terms = {"rate": quoted * ledger.portfolio.rates[leg.holding], "new_balance_usd": after}
            ticket = ticket.model_copy(update=terms)
        for part in self._by_cusip(ticket, leg) if leg.maturity else [ticket]:
            numbered = part.model_copy(
                update={"id": next(self._ids), "rate": round(part.rate or 0, 6)}
            )
            yield self._with_reason(numbered, self._trade_of(leg))

    def _by_cusip(self, ticket: Ticket, leg: Leg) -> Iterator[Ticket]:
        """A trade in bills with its face and price. A sale takes that maturity's CUSIPs in turn."""
        maturity, cents = date.fromisoformat(leg.lot), abs(leg.amount_cents)
        price = settlement_price(self._obs, leg.lot)
        held = _faces([lot for lot in self._lots if lot.maturity == maturity], price)
        face = round(cents / price / LEAST_FACE_CENTS) * LEAST_FACE_CENTS
        faces = {next(iter(held), None): face}
        if leg.amount_cents < 0 and held:
            left, faces = face, {}
            if sells_whole_lot(leg, self._obs):
                left = sum(held.values())
                cents = round(left * price)
            for cusip, has in held.items():
                faces[cusip] = min(has, left)
                left -= faces[cusip]
        for (cusip, part), cash in zip(
            faces.items(), apportion(cents, [*faces.values()]), strict=True
        ):
            if cash:
                terms = {"cusip": cusip, "maturity": maturity, "face_usd": part / 100}
                priced = {
                    "usd": cash / 100,
                    "price": round(100 * (cash / part if part else price), 6),
                }
                yield ticket.model_copy(update=terms | priced)

    def _trade_of(self, leg: Leg) -> Trade | None:
        """The policy's trade that led to this leg, if it named one."""
        days = (date.fromisoformat(leg.lot) - self._scenario.start).days if leg.maturity else 0
        alike = [
            trade
            for trade in self._made.trades
            if trade.holding == leg.holding and (trade.usd > 0) == (leg.amount_cents > 0)
        ]
        days -= int(self._obs.cutoffs[0] // 24) if leg.maturity else 0
        return min(alike, key=lambda trade: abs((trade.days or 0) - days), default=None)

    def _with_reason(self, ticket: Ticket, trade: Trade | None) -> Ticket:
        """A ticket with its trade's motives, made to add up to it. Rounding falls on the last."""
        if not (trade and trade.motives):
            return ticket.model_copy(
                update={"reason": (trade and trade.reason) or self._made.reason}
            )
        cents, parts = to_cents(ticket.usd), [abs(to_cents(it.usd)) for it in trade.motives]
        if abs(cents - sum(parts)) < parts[-1] / 2:
            parts[-1] += cents - sum(parts)
        scaled = zip(trade.motives, apportion(cents, parts), strict=True)
        motives = [replace(motive, usd=part / 100) for motive, part in scaled]
        is_own = trade.reason not in ("", motive_words(trade.motives))
        reason = trade.reason if is_own else motive_words(motives)
        return ticket.model_copy(update={"motives": motives, "reason": reason})


def _faces(lots: Sequence[HeldBills], price: float) -> dict[str | None, int]:
    """The cents of face held under each CUSIP, the largest first."""
    faces = Counter[str | None]()
    for lot in lots:
        implied = int(to_cents(lot.usd) / price // LEAST_FACE_CENTS) * LEAST_FACE_CENTS
        faces[lot.cusip] += to_cents(lot.face_usd or 0) or implied
    return dict(sorted(faces.items(), key=lambda it: (-it[1], it[0] or "")))
