"""The desk's book as a journal seals it: each holding as last seen, and what has moved since.

`rolling.py` brings it up to date, and `tying.py` sets it beside the evidence. Amounts are cents.
"""

from datetime import date

from pydantic import AwareDatetime, Field

from twin.advice.figures import Break, Ticket
from twin.base.doubts import Doubt
from twin.config.fills import Fills
from twin.config.kinds import Kind
from twin.ledger.manifest import StrictRecord


class Line(StrictRecord):
    """One account, or the bills of one maturity, as it was when it was `seen`."""

    kind: Kind
    name: str | None = None
    cleared: bool = False
    maturity: date | None = None
    cents: int = 0
    """Its balance, or for bills their face. A loan's is negative."""
    seen: AwareDatetime
    earns: float = 0.0
    """The rate at which it accrues."""
    owed_interest_cents: int = 0
    """The most interest that could still be paid on it."""
    paid_out_cents: int = 0
    """Of repo or a fund: the interest since then that has gone to a bank."""
    unavailable_cents: int = 0
    price: float | None = None
    """Of a dollar of face, on the date of the last holdings."""
    has_face: bool = True
    """If not, its face is only what its value implies."""
    cusips: dict[str, int] = Field(default_factory=dict)
    rate: float | None = None
    insured_cents: int = 0
    in_custody: bool = False
    doubted_cents: int = 0
    pledged_cents: int = 0
    """Of bills: the face that stands behind loans. Of a loan: the debt that those secure."""

    @property
    def key(self) -> str:
        return key_of(self.kind, str(self.maturity) if self.maturity else self.name, self.cleared)

    @property
    def title(self) -> str:
        if self.maturity:
            return f"Treasury bills due {self.maturity}"
        if self.kind == "loan":
            return f"The loan from {self.name}"
        return self.name or f"Unnamed {self.kind}"


def key_of(kind: str, name: str | None, is_cleared: bool = False) -> str:
    return f"{'cleared ' if is_cleared else ''}{kind}: {name or ''}"


class Move(StrictRecord):
    """A change in the line with this `key`. It counts only if it is after that line was seen."""

    key: str
    at: AwareDatetime
    cents: int
    struck: AwareDatetime | None = None
    """For a trade's cash: from when it was on its way."""
    ticket: str | None = None
    slack_cents: int = 0
    """How far it may be out, since no fill gave its price."""


class HoldingsSeen(StrictRecord):
    """A file of holdings, as lines."""

    name: str
    sha256: str
    as_of: date
    at: AwareDatetime
    lines: list[Line]
    unsettled: list[tuple[date, int]]
    """The cash that is on its way, each with the day on which it is due."""
    doubted_unsettled_cents: int = 0
    doubts: list[Doubt] = Field(default_factory=list)


class BalanceSeen(StrictRecord):
    """What a bank's statements give for one of its accounts."""

    bank: str
    account: str
    at: AwareDatetime
    ledger_cents: int
    available_cents: int | None


class Evidence(StrictRecord):
    """What one call was told, and which banks it takes cash to move through."""

    holdings: HoldingsSeen | None
    balances: list[BalanceSeen]
    fills: list[Fills]
    has_supply: bool
    payers: list[str]
    """The keys of the banks that mints and payouts may have moved. The first takes them."""
    settler: str


class Book(StrictRecord):
    """The book at one review, before that review's tickets."""

    holdings: HoldingsSeen
    """The last file, without its lines."""
    lines: list[Line]
    moves: list[Move]
    flows_from: AwareDatetime
    """The mints and redemptions from this time on are in no line and no move."""
    open_tickets: list[Ticket]
    """Earlier ones that nothing accounts for. They are booked as written."""
    closed_tickets: dict[str, tuple[date, str | None]]
    """By id: the day on which each recent one was closed, and the hash of its fill, if any."""
    unexplained: list[tuple[date, Break]]
    """The breaks at banks of the last week that no fill has explained, each with its day."""
    accounts: list[BalanceSeen]
    """The latest for each account."""
    supply_seen: AwareDatetime
    has_fills: bool
