"""The day's loans as tickets: what is borrowed and pledged, what it costs, and its repayment."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

from twin.advice.cash_ladder import CashOutlook
from twin.advice.figures import Pledge, Ticket
from twin.advice.present import Present
from twin.base.units import to_cents
from twin.control.accounts import BankDay, day_begins
from twin.control.round_lots import settlement_price
from twin.ledger.events import OrderPosted
from twin.ledger.loans import Credit, FreeLot, pledge_for
from twin.ledger.portfolio import interest_cents
from twin.ledger.trades import Motive, motive_words
from twin.model.bills import DAYS_PER_YEAR, LEAST_FACE_CENTS, REPO_YEAR


class LoanWriter:
    """Writes one review's loans. Each is overnight, and rolls until it is repaid."""

    def __init__(self, now: Present, order: OrderPosted, outlook: CashOutlook) -> None:
        self._now, self._obs, self._outlook = now, now.observation, outlook
        self._taken = Counter[str]()
        """The face of each lot that today's tickets sell or pledge."""
        for leg in (it for it in order.legs if it.is_bills and it.amount_cents < 0):
            self._taken[leg.lot] -= round(leg.amount_cents / settlement_price(self._obs, leg.lot))

    def tickets(self, day: BankDay, ids: Iterator[str]) -> Iterator[Ticket]:
        """A new loan comes with its planned repayments, under the same id."""
        for credit in self._obs.facilities:
            if cents := day.borrowed.get(credit.name):
                yield from self._borrow(credit, cents, next(ids))
            if cents := day.repaid.get(credit.name):
                left = credit.owed_usd + (day.borrowed.get(credit.name, 0) - cents) / 100
                ticket = self._ticket("repay", credit, cents, left, day.repays_by)
                yield ticket.model_copy(update={"id": next(ids)})

    def _borrow(self, credit: Credit, cents: int, name: str) -> Iterator[Ticket]:
        obs, owed = self._obs, credit.owed_usd + cents / 100
        first_due = max(min(due for _, due in obs.pending), day_begins(obs), credit.opens)
        ticket = self._ticket("borrow", credit, cents, owed, min(first_due, credit.deadline))
        terms = {"id": name, "pledges": list(self._pledges(credit, cents))}
        ticket = ticket.model_copy(update=terms)
        planned, cost, left = [], 0, cents
        for hour, part in self._outlook.repayments.get(credit.name, ()):
            repay = self._ticket("repay", credit, part, owed := owed - part / 100, hour)
            nights = (repay.settles - ticket.settles).days
            cost += interest_cents(min(part, left), credit.rate, nights / DAYS_PER_YEAR)
            left -= min(part, left)
            planned.append(repay.model_copy(update={"id": name}))
        # What no known cash repays is costed to the next business day, when it is rolled.
        tomorrow = self._now.eastern(next(it for it in obs.closes if it > obs.next_close)).date()
        nights = (max([tomorrow, *(it.settles for it in planned)]) - ticket.settles).days
        cost += interest_cents(left, credit.rate, nights / DAYS_PER_YEAR)
        yield ticket.model_copy(update={"cost_usd": cost / 100})
        yield from planned

    def _pledges(self, credit: Credit, cents: int) -> Iterator[Pledge]:
        free = [
            FreeLot(maturity, face - self._taken[maturity], price)
            for maturity, face, price in self._now.ledger.position.free_lots(self._now.now_us)
        ]
        held = {it.maturity: it.face_cents for it in free}
        for maturity, face in pledge_for(cents, credit.haircut, free).items():
            whole = min(-(-face // LEAST_FACE_CENTS) * LEAST_FACE_CENTS, held[maturity])
            self._taken[maturity] += whole
            yield Pledge(maturity=date.fromisoformat(maturity), face_usd=whole / 100)

    def _ticket(self, side: str, credit: Credit, cents: int, owed: float, by: float) -> Ticket:
        why = "pending redemptions" if side == "borrow" else "repaying what was borrowed"
        motives = [Motive("payouts", cents / 100, why)]
        return Ticket.model_validate(
            {
                "side": side,
                "kind": "loan",
                "name": credit.name,
                "account": next((it.name for it in self._obs.accounts if it.settles), None),
                "usd": cents / 100,
                "rate": round(credit.rate * REPO_YEAR / DAYS_PER_YEAR, 6),
                "new_balance_usd": max(to_cents(owed), 0) / 100,
                "settles": self._now.eastern(by).date(),
                "deadline": self._now.eastern(by),
                "reason": motive_words(motives),
                "motives": motives,
            }
        )
