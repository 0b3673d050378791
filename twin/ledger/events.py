"""What can happen, apart from flows and peg marks, and what each event does to the books.

The docstrings here are the descriptions in the log's JSON Schema. A field that has a default is
written only where it differs from it. A maturity is a date such as 2027-03-04.
"""

import re
from dataclasses import MISSING, dataclass, field, fields
from functools import cache
from typing import Any, ClassVar, Literal, NamedTuple

from twin.config.rules import Rule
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
from twin.ledger.trades import Fill, Leg, Opened, Trade

Evidence = dict[str, bool | int | float | str | None]

EVENT_TYPES: dict[str, type["Event"]] = {}


@dataclass(frozen=True)
class Event:
    kind: ClassVar[str]
    moves_peg: ClassVar[Literal["always", "with holdings", "never"]] = "never"
    """Whether the market prices the coin afresh when it hears of this."""
    is_of_advice: ClassVar[bool] = False
    """Whether only a journal of advice has it, and no run."""

    def __init_subclass__(cls) -> None:
        cls.kind = re.sub(r"\B(?=[A-Z])", "_", cls.__name__).lower()
        EVENT_TYPES[cls.kind] = cls

    def postings(self) -> tuple[Posting, ...]:
        return ()

    def written(self) -> dict[str, Any]:
        """Its fields as the log and the database have them."""
        defaults = _defaults(self.kind)
        return {k: v for k, v in vars(self).items() if k not in defaults or v != defaults[k]}


@cache
def _defaults(name: str) -> dict[str, Any]:
    kind = EVENT_TYPES[name]
    made = {f.name: f.default_factory() for f in fields(kind) if f.default_factory is not MISSING}
    return made | {f.name: f.default for f in fields(kind) if f.default is not MISSING}


class Entry(NamedTuple):
    """An event in its place. `cause` is the sequence number of the event that led to it."""

    seq: int
    time_us: int
    cause: int | None
    event: Event


@dataclass(frozen=True)
class ReserveOpened(Event):
    """The starting reserve: cash, all that is invested, and cash due in for unsettled trades.

    Less any loans, they are the supply and the surplus. `holdings` itemises a real reserve, and
    `pledged` has the face of each lot that stands behind each loan.
    """

    moves_peg = "with holdings"
    cash_cents: int
    bills_cents: int
    unsettled_cents: int = 0
    surplus_cents: int = 0
    holdings: tuple[Opened, ...] = ()
    pledged: dict[str, dict[str, int]] = field(default_factory=dict)

    def postings(self) -> tuple[Posting, ...]:
        loans = (it.amount_cents for it in self.holdings if it.kind == "loan")
        return (
            *((CREDIT_DRAWN, SUPPLY, cents) for cents in loans),
            (CASH, SUPPLY, self.cash_cents),
            (BILLS, SUPPLY, self.bills_cents),
            (UNSETTLED_TRADES, SUPPLY, self.unsettled_cents),
            (SUPPLY, RETAINED_EARNINGS, self.surplus_cents),
        )


@dataclass(frozen=True)
class FilterPrimed(Event):
    """The filter's sums on each side, after the recorded flows from before a backtest's start.

    On a real reserve, `daily_cents` has the net outflow of each day in the year before that start.
    """

    mints: dict[str, float]
    redemptions: dict[str, float]
    daily_cents: tuple[int, ...] = ()


@dataclass(frozen=True)
class FlowsBooked(Event):
    """The mints and redemptions since the time of the holdings, in a journal of format 2."""

    is_of_advice = True
    minted_cents: int
    redeemed_cents: int

    def postings(self) -> tuple[Posting, ...]:
        return ((CASH, SUPPLY, self.minted_cents - self.redeemed_cents),)


@dataclass(frozen=True)
class BalancesBooked(Event):
    """The cents at each open bank, where cash has not moved in proportion to their balances."""

    is_of_advice = True
    balances: dict[str, int]


@dataclass(frozen=True)
class RedemptionsPending(Event):
    """The redemptions that have been announced and not paid. They are owed, and no longer coins."""

    is_of_advice = True
    amount_cents: int

    def postings(self) -> tuple[Posting, ...]:
        return ((SUPPLY, PAYOUTS_DUE, self.amount_cents),)


@dataclass(frozen=True)
class InterestPosted(Event):
    """Interest since it was last posted: earned on investments and cash, and paid on credit.

    `benchmark_cents` is what the whole reserve would have earned at the 13-week yield. On a real
    reserve, `overnight` and `lots` itemise `bills_cents`, and `unrealised_cents` is how far the
    lots' market value is then above their book value.
    """

    moves_peg = "always"
    bills_cents: int
    cash_cents: int
    credit_cents: int
    benchmark_cents: int = 0
    overnight: dict[str, int] = field(default_factory=dict)
    lots: dict[str, int] = field(default_factory=dict)
    unrealised_cents: int = 0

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
    """The policy's answer, before any limit. `requested_usd` is its plain order: positive buys."""

    decision: int
    requested_usd: float
    fee: float
    reason: str
    evidence: Evidence
    trades: tuple[Trade, ...] = ()


@dataclass(frozen=True)
class PolicyFailed(Event):
    """The policy raised, or gave no valid decision. Unless the desk `held`, the run stopped."""

    decision: int
    error: str
    held: bool


@dataclass(frozen=True)
class OrderPosted(Event):
    """The order and fee as the desk cut them, and the names of the limits that did.

    On a real reserve the amount is the sum of the `legs`. `wires` has the cents that each bank is
    to gain, or if negative to give.
    """

    decision: int
    amount_cents: int
    fee: float
    limited_by: tuple[str, ...]
    legs: tuple[Leg, ...] = ()
    wires: dict[str, int] = field(default_factory=dict)

    @property
    def traded(self) -> tuple[Leg, ...]:
        """Its legs. On two assets it has at most one, in the undated bill."""
        return self.legs or ((Leg("bills", self.amount_cents),) if self.amount_cents else ())

    @property
    def gross_cents(self) -> int:
        """What it buys, what it sells or what it wires, whichever is most."""
        bought = sum(leg.amount_cents for leg in self.legs if leg.amount_cents > 0)
        wired = sum(cents for cents in self.wires.values() if cents > 0)
        return max(bought, bought - self.amount_cents, self.amount_cents, wired)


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
    """The trade was struck and the fee took effect. Cash moves at the times `due_us`.

    On a real reserve those are the times of the `fills`, one each. `limited_by` names what cut the
    order since it was posted, and `unrealised_cents` is that of the lots that are left.
    """

    moves_peg = "with holdings"
    decision: int
    amount_cents: int
    fee: float
    due_us: tuple[int, ...]
    fills: tuple[Fill, ...] = ()
    limited_by: tuple[str, ...] = ()
    unrealised_cents: int = 0

    @property
    def loss_cents(self) -> int:
        """How far below their book value the lots were sold, before costs."""
        return sum(fill.amount_cents - fill.book_cents for fill in self.fills)

    def postings(self) -> tuple[Posting, ...]:
        traded = BILLS, UNSETTLED_TRADES, self.amount_cents
        return (traded, (RETAINED_EARNINGS, BILLS, self.loss_cents)) if self.fills else (traded,)


@dataclass(frozen=True)
class OrderSettled(Event):
    """Cash moved for the order, or for one slice or `fill` of it, and its cost was paid."""

    moves_peg = "always"
    decision: int
    amount_cents: int
    cost_cents: int
    fill: int | None = None

    def postings(self) -> tuple[Posting, ...]:
        return (
            (UNSETTLED_TRADES, CASH, self.amount_cents),
            (RETAINED_EARNINGS, CASH, self.cost_cents),
        )


@dataclass(frozen=True)
class CashWired(Event):
    """Cash moved between banks. `wires` has what each gained, and `balances` what each then held.

    From now on the banks share the cash in proportion to those balances.
    """

    decision: int
    wires: dict[str, int]
    balances: dict[str, int]


@dataclass(frozen=True)
class FillFailed(Event):
    """The dealer or fund was frozen before this fill had settled, so it is undone."""

    decision: int
    fill: int
    holding: str
    amount_cents: int

    def postings(self) -> tuple[Posting, ...]:
        return ((UNSETTLED_TRADES, BILLS, self.amount_cents),)


@dataclass(frozen=True)
class BillsMatured(Event):
    """A lot paid its face value."""

    moves_peg = "with holdings"
    maturity: str
    amount_cents: int

    def postings(self) -> tuple[Posting, ...]:
        return ((CASH, BILLS, self.amount_cents),)


@dataclass(frozen=True)
class OpeningTradesSettled(Event):
    """Cash came in, or if negative went out, for trades that were unsettled at the start."""

    moves_peg = "with holdings"
    due: str
    amount_cents: int

    def postings(self) -> tuple[Posting, ...]:
        return ((CASH, UNSETTLED_TRADES, self.amount_cents),)


@dataclass(frozen=True)
class EarningsDistributed(Event):
    """At a month's end, what the reserve held beyond the supply and its surplus was paid out."""

    moves_peg = "with holdings"
    amount_cents: int

    def postings(self) -> tuple[Posting, ...]:
        return ((RETAINED_EARNINGS, CASH, self.amount_cents),)


@dataclass(frozen=True)
class YieldsMoved(Event):
    """The curve from now on, as (days, yield), and the lots' market value less book value on it."""

    moves_peg = "with holdings"
    yields: tuple[tuple[float, float], ...]
    unrealised_cents: int


@dataclass(frozen=True)
class StrainBegan(Event):
    """Trading bills costs more, and less can be traded."""

    cost_factor: float
    limit_factor: float


@dataclass(frozen=True)
class StrainEnded(Event):
    """That strain on the bill market is over."""

    cost_factor: float
    limit_factor: float


@dataclass(frozen=True)
class OutflowPaced(Event):
    """The scenario's stated outflow of this number redeems `hourly_cents` an hour from now on.

    Its shares are of `supply_cents`. Unless it is `on_top`, the usual flows pause.
    """

    moves_peg = "always"
    outflow: int
    supply_cents: int
    hourly_cents: int
    on_top: bool


@dataclass(frozen=True)
class OutflowEnded(Event):
    """That stated outflow is over, after asking for so much in all."""

    moves_peg = "always"
    outflow: int
    requested_cents: int


@dataclass(frozen=True)
class NoticeDue(Event):
    """At `since_us`, 24 hours' requests passed the rules' share of the supply before them."""

    since_us: int
    requested_cents: int
    supply_cents: int


@dataclass(frozen=True)
class MintsWhileShort(Event):
    """So many mints came since the last inspection, while the rules allowed none.

    They were `refused`, unless they are a backtest's history.
    """

    count: int
    requested_cents: int
    refused: bool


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
    """The oldest queued redemptions were paid, up to the flow numbered `through_seq`.

    `waited_cents` of them had waited for cash, and not only for the wires to open. Where the
    objective charges for that, `wait_cent_hours` is each cent times the hours that it waited.
    """

    moves_peg = "with holdings"
    count: int
    through_seq: int
    amount_cents: int
    late_cents: int
    longest_wait_us: int
    waited_cents: int = 0
    wait_cent_hours: int = 0

    def postings(self) -> tuple[Posting, ...]:
        return ((PAYOUTS_DUE, CASH, self.amount_cents),)


@dataclass(frozen=True)
class CreditDrawn(Event):
    """A facility, or with no name the credit line, paid for payouts that cash did not cover.

    `pledged` is the face of each lot of bills that it took for that.
    """

    amount_cents: int
    facility: str = ""
    pledged: dict[str, int] = field(default_factory=dict)

    def postings(self) -> tuple[Posting, ...]:
        return ((CASH, CREDIT_DRAWN, self.amount_cents),)


@dataclass(frozen=True)
class CreditRepaid(Event):
    """Spare cash, or a pledged bill that matured, repaid a loan, and `freed` so much face."""

    amount_cents: int
    facility: str = ""
    freed: dict[str, int] = field(default_factory=dict)

    def postings(self) -> tuple[Posting, ...]:
        return ((CREDIT_DRAWN, CASH, self.amount_cents),)


@dataclass(frozen=True)
class LenderFailed(Event):
    """A lender failed, and its facilities lend no more. What is owed to it is still owed."""

    moves_peg = "with holdings"
    lender: str


@dataclass(frozen=True)
class OutageBegan(Event):
    """A rail closed outside its usual hours."""

    moves_peg = "always"
    rail: str
    until_us: int


@dataclass(frozen=True)
class OutageEnded(Event):
    """The rail is back to its usual hours."""

    moves_peg = "with holdings"
    rail: str


@dataclass(frozen=True)
class CashFrozen(Event):
    """A bank, dealer or fund failed. No more is frozen than was held, whatever was `requested`.

    It comes out of the cash, unless it `was_invested` in repo or a fund.
    """

    moves_peg = "always"
    amount_cents: int
    requested_cents: int
    expected_loss_cents: int
    holding: str | None = None
    was_invested: bool = False

    def postings(self) -> tuple[Posting, ...]:
        return ((FROZEN_CASH, BILLS if self.was_invested else CASH, self.amount_cents),)


@dataclass(frozen=True)
class CashReleased(Event):
    """So much frozen cash came back, `loss_cents` never will, and the market expects no more.

    For a deposit, `balances` has what each open bank then held.
    """

    moves_peg = "always"
    amount_cents: int
    expected_loss_cents: int
    loss_cents: int = 0
    holding: str | None = None
    was_invested: bool = False
    balances: dict[str, int] = field(default_factory=dict)

    def postings(self) -> tuple[Posting, ...]:
        return (
            (BILLS if self.was_invested else CASH, FROZEN_CASH, self.amount_cents),
            (RETAINED_EARNINGS, FROZEN_CASH, self.loss_cents),
        )


@dataclass(frozen=True)
class BreachBegan(Event):
    """A rule was found broken, since `since_us`.

    With a `limit`, it is the red level of the issuer's own limit of that number.
    """

    rule: Rule
    since_us: int
    limit: int | None = None


@dataclass(frozen=True)
class BreachEnded(Event):
    """A whole breach. `worst` is the value furthest past the rule, or the longest wait in hours.

    `until_us` is null if the run ended first.
    """

    rule: Rule
    since_us: int
    until_us: int | None
    worst: float
    limit: int | None = None


@dataclass(frozen=True)
class PayoutsLeft(Event):
    """The run ended with these redemptions still queued."""

    count: int
    amount_cents: int
    late_cents: int
    longest_wait_us: int
    waited_cents: int = 0
    wait_cent_hours: int = 0
