"""The oracle's own books: the balances, the holdings, and by when each could be cash.

All amounts are cents. What is owed is positive here, and the surplus is whatever is left over.
"""

from collections import deque
from dataclasses import dataclass
from datetime import date

from tests.oracle.cents import shared_out
from tests.oracle.loans import Loans
from tests.oracle.schedule import Schedule
from twin.base.units import DAY_US, NEVER_US
from twin.config.reserve import STAND_IN, Holding, labels
from twin.ledger import events
from twin.ledger.trades import Fill


@dataclass
class Lot:
    """The bills that mature on one `day` of the run."""

    day: int
    face: int = 0
    book: int = 0


@dataclass(eq=False)
class Pending:
    """A fill, or a slice of an order, whose cash has yet to move. Positive cents go out."""

    decision: int
    due_us: int
    cents: int
    number: int | None = None
    holding: str = "bills"
    fill: Fill | None = None


class Books:
    """What the issuer has and owes. `post` keeps the balances, and the duties keep the holdings."""

    def __init__(self, scenario, curve):
        self.scenario, self.schedule = scenario, Schedule(scenario)
        self.cash = self.invested = self.unsettled = self.frozen_cash = self.mint_wires_due = 0
        self.supply = self.payouts_due = self.credit_drawn = 0
        self.unrealised = self.expected_loss = 0
        self.curve, self.fee, self.wires_closed = curve, 0.0, False
        self.terms = dict(zip(labels(scenario.holdings), scenario.holdings, strict=True))
        self.terms.setdefault(STAND_IN, Holding(kind="deposit", name=STAND_IN, share=0))
        self.opened = ()
        self.banks = {}  # the balances as last set, by which the banks share the cash
        self.overnight = {}  # by dealer or fund
        self.lots = {}  # by maturity
        self.due_in = {}  # the opening trades, by date
        self.frozen = {}  # for each holding, what each freeze took
        self.pending = []
        self.strains = []
        self.loans = Loans(self)
        self.queue = deque()  # the unpaid redemptions, oldest first

    def post(self, event):
        """Enter an event in the balances. Returns whether it is of a kind that moves money."""
        match event:
            case events.ReserveOpened():
                self.cash, self.invested = event.cash_cents, event.bills_cents
                self.unsettled = event.unsettled_cents
                self.credit_drawn = sum(self.loans.owed.values())
                self.supply = round(self.scenario.reserve.supply * 100)
            case events.InterestPosted():
                self.invested += event.bills_cents
                self.cash += event.cash_cents - event.credit_cents
                self.unrealised = event.unrealised_cents
            case events.YieldsMoved():
                self.unrealised = event.unrealised_cents
            case events.OrderExecuted(fills=()):
                self._move(event.amount_cents, "unsettled", "invested")
            case events.OrderExecuted():
                self.invested += sum(fill.book_cents for fill in event.fills)
                self.unsettled -= event.amount_cents
                self.unrealised = event.unrealised_cents
            case events.OrderSettled():
                self._move(event.amount_cents, "cash", "unsettled")
                self.cash -= event.cost_cents
            case events.FillFailed():
                self._move(event.amount_cents, "invested", "unsettled")
            case events.BillsMatured():
                self._move(event.amount_cents, "invested", "cash")
            case events.OpeningTradesSettled():
                self._move(event.amount_cents, "unsettled", "cash")
            case events.EarningsDistributed():
                self.cash -= event.amount_cents
            case events.WiresOpened():
                self._move(event.received_cents, "mint_wires_due", "cash")
            case events.PayoutsSent():
                self.cash -= event.amount_cents
                self.payouts_due -= event.amount_cents
            case events.CreditDrawn():
                self.cash += event.amount_cents
                self.credit_drawn += event.amount_cents
            case events.CreditRepaid():
                self.cash -= event.amount_cents
                self.credit_drawn -= event.amount_cents
            case events.CashFrozen():
                account = "invested" if event.was_invested else "cash"
                self._move(event.amount_cents, account, "frozen_cash")
                self.expected_loss += event.expected_loss_cents
            case events.CashReleased():
                account = "invested" if event.was_invested else "cash"
                self._move(event.amount_cents, "frozen_cash", account)
                self.frozen_cash -= event.loss_cents
                self.expected_loss -= event.expected_loss_cents
            case _:
                return False
        assert self.invested >= 0, f"{event} leaves the investments below zero"
        return True

    def _move(self, cents, source, target):
        vars(self)[source] -= cents
        vars(self)[target] += cents

    @property
    def usable_cash(self):
        return self.cash + self.mint_wires_due - self.payouts_due - self.credit_drawn

    @property
    def earning(self):
        """The invested cents that earn. A holding earns for its seller until the trade settles."""
        return self.invested + self.unsettled

    @property
    def reserve(self):
        """The assets at market value, less all that is owed apart from the supply."""
        return self.usable_cash + self.frozen_cash + self.earning + self.unrealised

    @property
    def surplus(self):
        return self.reserve - self.supply

    @property
    def is_shut(self):
        """Whether nothing can be paid, as there are banks and each that pays is frozen."""
        payers = [bank for bank in self.banks if self.terms[bank].pays] or self.banks
        return bool(payers) and all(bank in self.frozen for bank in payers)

    @property
    def withheld(self):
        """The cash that purchases will take, which payouts may not use."""
        bought = [it for it in self.pending if it.fill and it.cents > 0]
        owed = sum(-cents for cents in self.due_in.values() if cents < 0)
        return owed + sum(it.cents + it.fill.cost_cents for it in bought)

    def at_the_banks(self, cents):
        """Split this cash among the banks that are not frozen, or give it to a stand-in."""
        paying = {bank: weight for bank, weight in self.banks.items() if bank not in self.frozen}
        if not paying:
            return {STAND_IN: cents}
        return dict(zip(paying, shared_out(cents, list(paying.values())), strict=True))

    def bank_balances(self):
        """The cash at each bank that is open, with none taken off for waiting payouts."""
        shared = self.at_the_banks(max(self.cash, 0))
        return {bank: cents for bank, cents in shared.items() if bank in self.banks}

    def rate(self, holding):
        return self.curve.overnight(self.terms[holding].spread)

    def day_of(self, maturity):
        return (date.fromisoformat(maturity) - self.scenario.start).days

    def add_bills(self, maturity, face, book):
        lot = self.lots.setdefault(maturity, Lot(self.day_of(maturity)))
        lot.face, lot.book = lot.face + face, lot.book + book
        self.lots = {name: lot for name, lot in sorted(self.lots.items()) if lot.face}

    def value(self, lot, time_us):
        return round(lot.face * self.curve.price(lot.day - time_us // DAY_US))

    def free_part(self, maturity):
        """The part of a lot that is not pledged."""
        lot = self.lots[maturity]
        return Lot(lot.day, lot.face - self.loans.pledged(maturity))

    def above_book(self, now_us):
        """The bills' market value less their book value.

        Until they settle, traded bills count at the price for that day.
        """
        cents = sum(self.value(lot, now_us) - lot.book for lot in self.lots.values())
        for part in self.pending:
            if part.fill and part.fill.is_bills and part.due_us > now_us:
                traded = Lot(self.day_of(part.fill.maturity), part.fill.face_cents)
                cents += self.value(traded, part.due_us) - self.value(traded, now_us)
        return cents

    def bill_limit_usd(self):
        """The most bills that one order may trade."""
        limit = self.scenario.trading.max_order
        if limit is None:
            limit = max(self.reserve, sum(it.amount_cents for it in self.opened)) / 1000
        share = 1.0
        for strain in self.strains:
            share *= strain.limit_factor
        return limit * share

    def back_at(self, holding, cutoff_us, now_us):
        """When repo or a fund is expected as cash, if it is called at that cut-off."""
        if holding in self.frozen:
            return NEVER_US
        due_us = self.schedule.call_due(self.terms[holding].kind, cutoff_us)
        return self.schedule.moves_at(holding, due_us, now_us)

    def callable_by(self, by_us, cutoff_us, now_us):
        """The overnight money that is back by `by_us`, if it is called at that cut-off."""
        back = (name for name in self.overnight if self.back_at(name, cutoff_us, now_us) <= by_us)
        return sum(self.overnight[name] for name in back)

    def free_cash(self, by_us, now_us):
        """What is at the banks and owed to nobody, with the sales that settle by then."""
        taken = sum(cents for cents, at_us in self._to_move(now_us) if cents > 0 or at_us <= by_us)
        return self.usable_cash - self.mint_wires_due - taken

    def within_reach(self, by_us, now_us):
        """All that becomes cash by then with no further sale of bills."""
        schedule = self.schedule
        called = self.callable_by(by_us, schedule.next_cutoff(now_us + 1, now_us), now_us)
        taken = sum(cents for cents, at_us in self._to_move(now_us) if at_us <= by_us)
        maturing = [lot for lot in self.lots.values() if schedule.paid_at(lot.day, now_us) <= by_us]
        return called - taken + sum(lot.face for lot in maturing)

    def _to_move(self, now_us):
        """The cents that each trade already made will take, and when that is expected."""
        for due, cents in self.due_in.items():
            yield -cents, self.schedule.paid_at(self.day_of(due), now_us)
        for part in self.pending:
            yield part.cents, max(self.schedule.moves_at(part.holding, part.due_us, now_us), now_us)
