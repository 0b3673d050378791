"""What can happen, apart from flows and peg marks, and what each event does to the books.

The docstrings here are the descriptions in the log's JSON Schema.
"""

import re
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

from twin.ledger.accounts import (
    BILLS,
    CASH,
    CREDIT_DRAWN,
    FROZEN_CASH,
    MINT_WIRES_DUE,
    PAYOUTS_DUE,
    RETAINED_EARNINGS,
    SUPPLY,
    UNSETTLED_TRADES,
    Posting,
)

Evidence = dict[str, bool | int | float | str | None]
Rule = Literal["backing", "cash_share", "payout_deadline"]

EVENT_TYPES: dict[str, type["Event"]] = {}


@dataclass(frozen=True)
class Event:
    kind: ClassVar[str]

    def __init_subclass__(cls) -> None:
        cls.kind = re.sub(r"\B(?=[A-Z])", "_", cls.__name__).lower()
        EVENT_TYPES[cls.kind] = cls

    def postings(self) -> tuple[Posting, ...]:
        return ()


class Entry(NamedTuple):
    """An event in its place. `cause` is the sequence number of the event that led to it."""

    seq: int
    time_us: int
    cause: int | None
    event: Event


@dataclass(frozen=True)
class ReserveOpened(Event):
    """The starting supply, held as cash and bills."""

    cash_cents: int
    bills_cents: int

    def postings(self) -> tuple[Posting, ...]:
        return (CASH, SUPPLY, self.cash_cents), (BILLS, SUPPLY, self.bills_cents)


@dataclass(frozen=True)
class FilterPrimed(Event):
    """The filter's sums on each side, after the recorded flows from before a backtest's start."""

    mints: dict[str, float]
    redemptions: dict[str, float]


@dataclass(frozen=True)
class InterestPosted(Event):
    """Interest since it was last posted: earned on bills and cash, and paid on credit."""

    bills_cents: int
    cash_cents: int
    credit_cents: int

    def postings(self) -> tuple[Posting, ...]:
        return (
            (BILLS, RETAINED_EARNINGS, self.bills_cents),
            (CASH, RETAINED_EARNINGS, self.cash_cents - self.credit_cents),
        )


@dataclass(frozen=True)
class ReviewHeld(Event):
    """The desk looked at the ledger. `observation` has the figures that the policy was shown."""

    decision: int
    cutoff_us: int
    observation: dict[str, float]


@dataclass(frozen=True)
class DecisionMade(Event):
    """The policy's answer, before any limit. A positive amount buys bills."""

    decision: int
    requested_usd: float
    fee: float
    reason: str
    evidence: Evidence


@dataclass(frozen=True)
class PolicyFailed(Event):
    """The policy raised, or gave no valid decision. Unless the desk `held`, the run stopped."""

    decision: int
    error: str
    held: bool


@dataclass(frozen=True)
class OrderPosted(Event):
    """The order and fee as the desk cut them, and the names of the limits that did."""

    decision: int
    amount_cents: int
    fee: float
    limited_by: tuple[str, ...]


@dataclass(frozen=True)
class OrderApproved(Event):
    """A large order got its second approval."""

    decision: int


@dataclass(frozen=True)
class OrderMissed(Event):
    """The order was not ready at its cut-off, and lapsed."""

    decision: int
    reason: str


@dataclass(frozen=True)
class OrderRejected(Event):
    """The order was ready, but could not be executed at its cut-off."""

    decision: int
    reason: str


@dataclass(frozen=True)
class OrderExecuted(Event):
    """The trade was struck and the fee took effect. Cash moves at the times `due_us`."""

    decision: int
    amount_cents: int
    fee: float
    due_us: tuple[int, ...]

    def postings(self) -> tuple[Posting, ...]:
        return ((BILLS, UNSETTLED_TRADES, self.amount_cents),)


@dataclass(frozen=True)
class OrderSettled(Event):
    """Cash moved for the order, or for one slice of it, and the cost of that was paid."""

    decision: int
    amount_cents: int
    cost_cents: int

    def postings(self) -> tuple[Posting, ...]:
        return (
            (UNSETTLED_TRADES, CASH, self.amount_cents),
            (RETAINED_EARNINGS, CASH, self.cost_cents),
        )


@dataclass(frozen=True)
class WiresClosed(Event):
    """From now on payouts queue, and the dollars for mints wait."""


@dataclass(frozen=True)
class WiresOpened(Event):
    """Wires move again, and the dollars that were waiting for mints came in."""

    received_cents: int

    def postings(self) -> tuple[Posting, ...]:
        return ((CASH, MINT_WIRES_DUE, self.received_cents),)


@dataclass(frozen=True)
class PayoutsSent(Event):
    """The oldest queued redemptions were paid, up to the flow numbered `through_seq`."""

    count: int
    through_seq: int
    amount_cents: int
    late_cents: int
    longest_wait_us: int

    def postings(self) -> tuple[Posting, ...]:
        return ((PAYOUTS_DUE, CASH, self.amount_cents),)


@dataclass(frozen=True)
class CreditDrawn(Event):
    """The credit line paid for payouts that cash did not cover."""

    amount_cents: int

    def postings(self) -> tuple[Posting, ...]:
        return ((CASH, CREDIT_DRAWN, self.amount_cents),)


@dataclass(frozen=True)
class CreditRepaid(Event):
    """Spare cash went back to the credit line."""

    amount_cents: int

    def postings(self) -> tuple[Posting, ...]:
        return ((CREDIT_DRAWN, CASH, self.amount_cents),)


@dataclass(frozen=True)
class OutageBegan(Event):
    """A rail closed outside its usual hours."""

    rail: str
    until_us: int


@dataclass(frozen=True)
class OutageEnded(Event):
    """The rail is back to its usual hours."""

    rail: str


@dataclass(frozen=True)
class CashFrozen(Event):
    """A bank failed. No more is frozen than was held, whatever the scenario `requested`."""

    amount_cents: int
    requested_cents: int
    expected_loss_cents: int

    def postings(self) -> tuple[Posting, ...]:
        return ((FROZEN_CASH, CASH, self.amount_cents),)


@dataclass(frozen=True)
class CashReleased(Event):
    """Frozen cash came back whole, and the market expects that loss no longer."""

    amount_cents: int
    expected_loss_cents: int

    def postings(self) -> tuple[Posting, ...]:
        return ((CASH, FROZEN_CASH, self.amount_cents),)


@dataclass(frozen=True)
class BreachBegan(Event):
    """A rule was found broken, since `since_us`."""

    rule: Rule
    since_us: int


@dataclass(frozen=True)
class BreachEnded(Event):
    """A whole breach. `worst` is the lowest ratio, or the longest wait in hours.

    `until_us` is null if the run ended first.
    """

    rule: Rule
    since_us: int
    until_us: int | None
    worst: float


@dataclass(frozen=True)
class PayoutsLeft(Event):
    """The run ended with these redemptions still queued."""

    count: int
    amount_cents: int
    late_cents: int
    longest_wait_us: int
