"""The figures of a morning's page, as `twin advise --json` prints them and a journal seals them.

Amounts are dollars, and times are New York's.
"""

from datetime import date
from typing import Literal

from pydantic import AwareDatetime, Field

from twin.base.doubts import Doubt
from twin.config.failure_run import bearable_loss_usd
from twin.config.kinds import Kind
from twin.config.limits import Limit, Status
from twin.config.rules import Rule
from twin.ledger.manifest import StrictRecord
from twin.ledger.trades import Motive

_WHOLE = 0.995  # of a ticket: the rest may be its price
_COLOURS = "green", "amber", "red"


class PositionNow(StrictRecord):
    """The reserve at the review, before the pending redemptions, and what was rolled into it."""

    total_usd: float
    supply_usd: float
    cash_usd: float
    holdings_at: AwareDatetime | None
    minted_usd: float
    redeemed_usd: float
    matured_usd: float

    def bearable_loss_usd(self, capital_usd: float, pending_usd: float) -> float:
        """The largest loss that the coin could bear, once the pending redemptions are paid."""
        surplus, supply = self.total_usd - self.supply_usd, max(self.supply_usd - pending_usd, 0.0)
        return bearable_loss_usd(surplus, capital_usd, supply)


class Break(StrictRecord):
    """A figure of today's that does not follow from the journal's last entry."""

    kind: Literal["supply", "reserve", "history", "cash", "holding"]
    name: str | None = None
    """The account or the holding. The figures of bills are their face."""
    expected_usd: float
    found_usd: float
    at_month_end: bool = False
    """Whether a month has ended since, so that earnings may have been paid out."""


class Followed(StrictRecord):
    """One of the last entry's trades. `done_usd` is None if today's holdings cannot show it."""

    id: str | None = None
    holding: str
    advised_usd: float
    done_usd: float | None
    maturity: str | None = None
    is_wire: bool = False
    is_loan: bool = False

    @property
    def outcome(self) -> Literal["done", "partly done", "not done", "cannot tell"]:
        if self.done_usd is None:
            return "cannot tell"
        share = self.done_usd / self.advised_usd
        return "done" if share >= _WHOLE else "partly done" if share > 0 else "not done"


class Seen(StrictRecord):
    """When the holdings, the supply or a bank's statement was last given."""

    what: str
    at: AwareDatetime


class CashDay(StrictRecord):
    """A business day's cash at the banks. The amounts after the opening add up to the close."""

    date: date
    opening_usd: float
    maturing_usd: float
    pending_usd: float
    tickets_usd: float
    expected_flow_usd: float
    closing_usd: float
    bad_closing_usd: float
    bad_outflow_usd: float
    """The 99% quantile of the net outflow, from the review to this day's close."""


class Payable(StrictRecord):
    """The most that could be paid by a time, with all overnight money called and bills sold."""

    by: AwareDatetime
    usd: float


class Payout(StrictRecord):
    """A pending redemption, and when it can be paid once today's tickets are placed."""

    usd: float
    due: AwareDatetime
    short_usd: float
    """The part that is not there when it is due."""
    to_call_usd: float = 0.0
    """If tomorrow's calls can still meet it: the overnight money to call for it nearer then."""
    paid_at: AwareDatetime | None
    """When all of it is there; None if that takes further trades."""
    deadline: AwareDatetime
    late_usd: float
    """The part that no trade could raise by the deadline."""


class RuleNow(StrictRecord):
    """A rule of the law now, and at the coming close after the tickets."""

    rule: Rule
    limit: float
    value: float | None
    ok: bool | None
    status: Status | None
    closing_value: float | None
    closing_status: Status | None
    idle_value: float | None = None
    idle_status: Status | None = None
    """At the close, with no ticket but the wires that payouts need."""


class LimitNow(StrictRecord):
    """The same for one of the issuer's own limits."""

    measure: Rule
    name: str | None
    amber: float | None
    red: float | None
    value: float | None
    status: Status | None
    closing_value: float | None
    closing_status: Status | None
    idle_value: float | None = None
    idle_status: Status | None = None

    @property
    def limit(self) -> Limit:
        return Limit(measure=self.measure, name=self.name, amber=self.amber, red=self.red)


class Notice(StrictRecord):
    """A notice to the supervisor: of `usd` asked for in 24 hours, or of a shortfall of `usd`."""

    kind: Literal["redemptions", "shortfall"]
    due: AwareDatetime
    usd: float
    day: int | None = None
    """Of a shortfall, which of its business days this is."""


class BankAtRisk(StrictRecord):
    """What a bank's failure would cost now, and at the coming close after the tickets."""

    name: str
    usd: float
    loss_usd: float
    loss_after_usd: float
    loss_idle_usd: float | None = None
    """At the close, with no ticket but the wires that payouts need."""


class AccountDay(StrictRecord):
    """One bank's balance now, at its lowest, and at the close after the tickets and payouts."""

    name: str
    opening_usd: float
    lowest_usd: float
    closing_usd: float
    pays: bool
    settles: bool


class LoanNow(StrictRecord):
    """A facility: what it could lend today, and what is owed to it now and after the tickets."""

    name: str
    available_usd: float
    owed_usd: float
    closing_usd: float
    cost_a_day_usd: float


class Pledge(StrictRecord):
    maturity: date
    face_usd: float


class Ticket(StrictRecord):
    """A trade as a dealer or a bank is asked for it. `price` is indicative, for 100 of face.

    A wire is two of these under one `id`, one for each end. So is a loan, with any repayments that
    are planned for later days: each of those gets a ticket of its own on its day.
    """

    id: str = ""
    side: Literal["buy", "sell", "wire-in", "wire-out", "borrow", "repay"]
    kind: Kind
    name: str
    account: str | None = None
    """The bank through which its cash moves."""
    cusip: str | None = None
    maturity: date | None = None
    face_usd: float | None = None
    price: float | None = None
    rate: float | None = None
    usd: float
    new_balance_usd: float | None = None
    settles: date
    not_before: AwareDatetime | None = None
    """For a wire that must wait for a trade's cash."""
    deadline: AwareDatetime
    reason: str
    motives: list[Motive] = Field(default_factory=list)
    pledges: list[Pledge] = Field(default_factory=list)
    cost_usd: float | None = None
    """A new loan's interest, until it is planned to be repaid."""

    @property
    def sign(self) -> int:
        """1 if it takes cash, and -1 if it brings it."""
        return -1 if self.side in ("sell", "borrow") else 1


class LeftOut(StrictRecord):
    """The events in the file of flows that are no mints or redemptions, for one reason."""

    why: str
    events: int
    usd: float


class Morning(StrictRecord):
    """All that the page shows."""

    doubts: list[Doubt] = Field(default_factory=list)
    left_out: list[LeftOut] = Field(default_factory=list)
    at: AwareDatetime
    position: PositionNow
    capital_usd: float
    tied_to: AwareDatetime | None
    """The time of the journal's last entry, if there is one."""
    breaks: list[Break]
    earlier_breaks: list[Break] = Field(default_factory=list)
    """Those at banks that were reported in the last week, and that no fill has explained."""
    followed: list[Followed]
    pending_usd: float
    pending_mints_usd: float
    cash_ladder: list[CashDay]
    payable: list[Payable]
    payouts: list[Payout]
    loans: list[LoanNow] = Field(default_factory=list)
    can_pay: bool = True
    """Whether a bank that pays holders is open."""
    rules: list[RuleNow]
    own_limits: list[LimitNow]
    notices: list[Notice]
    banks_at_risk: list[BankAtRisk]
    tickets: list[Ticket]
    residual_usd: float | None = None
    """What today's holdings and statements have above the book, interest included."""
    seen: list[Seen] = Field(default_factory=list)
    accounts: list[AccountDay] = Field(default_factory=list)
    assumed_roles: list[Literal["pays", "settles"]] = Field(default_factory=list)
    """Those for which no open bank is stated, so that one was taken."""

    @property
    def assumed_banks(self) -> dict[str, str]:
        """The bank that was taken for each of those roles."""
        roles = self.assumed_roles
        return {role: it.name for role in roles for it in self.accounts if getattr(it, role)}

    @property
    def harmed_limits(self) -> list[RuleNow | LimitNow]:
        """The rules and limits that the tickets leave a worse colour than no trade would."""
        every: list[RuleNow | LimitNow] = [*self.rules, *self.own_limits]
        return [
            it
            for it in every
            if it.idle_status and it.closing_status
            if _COLOURS.index(it.closing_status) > _COLOURS.index(it.idle_status)
        ]

    @property
    def bearable_loss_usd(self) -> float:
        return self.position.bearable_loss_usd(self.capital_usd, self.pending_usd)

    @property
    def harmed_banks(self) -> list[BankAtRisk]:
        """The banks whose failure is bearable with no trade, and is not after the tickets."""
        return [
            it
            for it in self.banks_at_risk
            if it.loss_idle_usd is not None
            if it.loss_idle_usd <= self.bearable_loss_usd < it.loss_after_usd
        ]

    @property
    def passed_limits(self) -> list[RuleNow | LimitNow]:
        """The rules and red limits that are passed now, or will be at the close."""
        every: list[RuleNow | LimitNow] = [*self.rules, *self.own_limits]
        return [it for it in every if "red" in (it.status, it.closing_status)]

    @property
    def has_amber(self) -> bool:
        """Whether a limit is amber now, or will be at the close."""
        return any("amber" in (it.status, it.closing_status) for it in self.own_limits)

    @property
    def needs_a_person(self) -> bool:
        """Whether there is a doubt, a break, a late payout, a notice, or a red rule or limit."""
        is_late = any(it.short_usd or it.late_usd for it in self.payouts)
        is_late = is_late or not self.can_pay
        return bool(self.doubts or self.breaks or is_late or self.notices or self.passed_limits)
