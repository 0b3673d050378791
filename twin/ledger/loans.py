"""What is borrowed for payouts, and the bills that are pledged for it: a fold over the events.

The credit line is the plainest facility, with no name, no security and no hours.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from twin.base.units import BASIS_POINT, to_cents
from twin.config.scenario import Scenario
from twin.ledger import events
from twin.model.bills import Curve


class Credit(NamedTuple):
    """A facility at one moment. Amounts are dollars, and times are hours from the start."""

    name: str
    lender: str
    """The counterparty behind it: the lender, or its group."""
    owed_usd: float
    unused_usd: float
    """What is left of its limit; nothing, once its lender has failed."""
    haircut: float | None
    """None if it takes no pledge."""
    rate: float
    opens: float
    deadline: float
    """With `opens`, when it lends on the day of the coming close."""
    due_usd: float = 0.0
    """What the pledged bills that mature by that close repay."""


class FreeLot(NamedTuple):
    """Bills that could be pledged, with the price of a dollar of their face."""

    maturity: str
    face_cents: int
    price: float


def lendable(credits: Iterable[Credit], bills_usd: float) -> Iterator[tuple[Credit, int]]:
    """The cents that each would lend in its turn, the cheapest first, on so much of free bills."""
    for credit in sorted(credits, key=lambda it: it.rate):
        cents = to_cents(credit.unused_usd)
        if credit.haircut is not None:
            cents = min(cents, max(math.floor(100 * bills_usd * (1 - credit.haircut)), 0))
            bills_usd -= cents / 100 / (1 - credit.haircut)
        if cents:
            yield credit, cents


def pledge_for(cents: int, haircut: float | None, free: Iterable[FreeLot]) -> dict[str, int]:
    """The face of each lot to pledge for a loan, taking them in turn."""
    pledged, lacking = {}, 0.0 if haircut is None else cents / (1 - haircut)
    for maturity, face, price in free:
        if lacking > 0 and face > 0:
            pledged[maturity] = min(face, math.ceil(lacking / price))
            lacking -= pledged[maturity] * price
    return pledged


class Loans:
    """Each facility's debt and its pledged bills, in cents, kept up to date by `apply`."""

    def __init__(self, scenario: Scenario) -> None:
        self.terms, self._line_rate = scenario.facilities_by_name, scenario.payouts.credit_rate
        self.behind = {name: scenario.behind(it.lender) for name, it in self.terms.items()}
        self.owed = Counter[str]()
        """By facility. The credit line is ""."""
        self.pledged = Counter[str]()
        """The face that is pledged of each lot."""
        self.failed_lenders: set[str] = set()
        self._pledges = {name: Counter[str]() for name in ("", *self.terms)}

    @property
    def on_facilities_cents(self) -> int:
        return self.owed.total() - self.owed[""] if self.terms else 0

    def rate(self, name: str, curve: Curve) -> float:
        if not name:
            return self._line_rate
        return curve.overnight(self.terms[name].spread_bp * BASIS_POINT)

    def mean_rate(self, curve: Curve) -> float:
        """The rate on all that is owed."""
        if not self.on_facilities_cents:
            return self._line_rate
        interest = (cents * self.rate(name, curve) for name, cents in self.owed.items())
        return math.fsum(interest) / self.owed.total()

    def repayments(self, cents: int, curve: Curve) -> list[events.CreditRepaid]:
        """The events that repay so much, the dearest first. Each frees its share of the pledge."""
        repaid = []
        for name in sorted(self.owed, key=lambda it: (-self.rate(it, curve), it)):
            if part := min(cents, owed := self.owed[name]):
                freed = {lot: face * part // owed for lot, face in self._pledges[name].items()}
                repaid.append(events.CreditRepaid(part, name, dict(+Counter(freed))))
                cents -= part
        return repaid

    def repaid_by(self, maturing: Iterable[str]) -> list[events.CreditRepaid]:
        """The events by which these lots, as they mature, repay their share of each loan."""
        repaid, lots = [], set(maturing)
        for name, pledge in self._pledges.items():
            if freed := {lot: face for lot, face in pledge.items() if lot in lots}:
                part = self.owed[name] * sum(freed.values()) // pledge.total()
                repaid.append(events.CreditRepaid(part, name, freed))
        return repaid

    def borrow(self, name: str, cents: int, pledged: Mapping[str, int]) -> None:
        """Add to a loan and its pledge, or with negative figures take from them."""
        self.owed += Counter({name: cents})
        self._pledges[name] += Counter(pledged)
        self.pledged += Counter(pledged)

    def apply(self, event: events.Event) -> None:
        match event:
            case events.CreditDrawn():
                self.borrow(event.facility, event.amount_cents, event.pledged)
            case events.CreditRepaid():
                freed = {lot: -face for lot, face in event.freed.items()}
                self.borrow(event.facility, -event.amount_cents, freed)
            case events.LenderFailed():
                self.failed_lenders.add(event.lender)
