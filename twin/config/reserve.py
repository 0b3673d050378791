"""What a scenario says that the issuer holds, and what that yields.

With no `[[holdings]]` it is the paper's two assets: one deposit, and one bill that never matures.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from datetime import date, time
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from twin.base.units import BASIS_POINT, to_cents
from twin.config.kinds import KINDS, Kind
from twin.config.sections import BY_DAYS, MAX_USD, Amount, Day, Days, Rate, Section, Share, key

STAND_IN = "stand-in bank"  # takes the cash when no other bank can
LONGEST_BILL_DAYS = 3660  # notes are taken as bills
Yields = Annotated[tuple[tuple[Days, Rate], ...], Field(max_length=50), *BY_DAYS]


def _is_eastern(deadline: time) -> time:
    if deadline.tzinfo:
        raise ValueError("it is Eastern time: leave out its offset")
    return deadline


def _is_no_number(given: Any) -> Any:
    if isinstance(given, int | float):
        raise ValueError("write a time of day, such as 17:00:00")
    return given


Deadline = Annotated[time, BeforeValidator(_is_no_number), AfterValidator(_is_eastern)]

_FEDERAL_RESERVE = re.compile(
    r"(the |u\.?s\.? )?(federal reserve|frb|frbny|new york fed|ny fed)( bank)?( (of )?(new york|ny|"
    r"boston|philadelphia|cleveland|richmond|atlanta|chicago|st\.? louis|minneapolis|kansas city|"
    r"dallas|san francisco))?( master)?( account)?",
    re.IGNORECASE,
)
_ROUNDING = 1e-6  # of the reserve: shares such as a third cannot be written exactly


class RateChange(Section):
    day: Day = key(..., "When the new rate begins")
    rate: Rate | None = key(None, "The yield on bills from then on")
    yields: Yields = key((), "Or the whole curve")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.rate is None) != bool(self.yields):
            raise ValueError("give either rate or yields")
        return self


class Reserve(Section):
    supply: float = key(10e9, "Coins at the start, in dollars", ge=1, le=MAX_USD)
    surplus_bp: float | None = key(
        None, "What holdings given as shares hold above the supply", gt=-10_000, le=100_000
    )
    capital: Amount = key(
        0.0, "The issuer's own dollars outside the reserve, which it would put in after a loss"
    )
    cash_share: Share | None = key(
        None, "With no holdings: share in cash at the start; by default the policy's"
    )
    bill_rate: Rate = key(0.054, "Yield on bills, a year: 0.054 is 5.4% (r)")
    yields: Yields = key((), "Or yields by days to maturity, as in { 1 = 0.04, 91 = 0.0415 }")
    cash_rate: Rate = key(0.0, "With no holdings: interest on cash, a year (r_cash)")
    rate_changes: tuple[RateChange, ...] = key((), "Later yields, in order of day")

    @model_validator(mode="after")
    def _changes_in_order(self) -> Self:
        days = [change.day for change in self.rate_changes]
        if days != sorted(set(days)):
            raise ValueError("rate_changes must be in order of day, one to a day")
        return self


class Holding(Section):
    kind: Kind = key(
        ..., "What it is. Unsettled is cash due in, or if negative out; a loan is negative"
    )
    name: str | None = key(None, "The bank, dealer, fund or lender", min_length=1, max_length=200)
    share: Share | None = key(None, "Its share of the reserve")
    amount: float | None = key(None, "Or its market value in dollars", ge=-MAX_USD, le=MAX_USD)
    spread_bp: float | None = key(
        None,
        "Over the overnight yield; by default −60 for a deposit, 0 for repo, −15 for a fund",
        ge=-2000,
        le=2000,
    )
    weeks: int | None = key(None, "Bills: an even ladder of so many weeks", ge=1, le=52)
    maturity: date | None = key(None, "Bills: or one lot that matures then. Unsettled: when due")
    pledged: bool = key(False, "Bills: they stand behind the loans; by default the longest do")
    cleared: bool = key(False, "Repo: cleared centrally, so outside the cap on a counterparty")
    in_custody: bool = key(False, "A fund: its shares are in custody, so outside that cap")
    insured: Amount | None = key(None, "A deposit: the most dollars of it that are insured")
    group: str | None = key(
        None, "The counterparty behind it, if not its name", min_length=1, max_length=200
    )
    central_bank: bool = key(
        False, "It is outside that cap, and cannot fail; by default, if named Federal Reserve"
    )

    pays: bool = key(False, "A deposit: mints arrive here, and payouts leave")
    settles: bool = key(False, "A deposit: the cash of trades moves here")
    min_balance: Amount | None = key(None, "A deposit: the least to keep in it")
    deadline: Deadline | None = key(
        None, "In advice: its cut-off for wires, by default 17:00; or for orders. Eastern time"
    )

    @property
    def counterparty(self) -> str | None:
        """Whom it is held with. All that is held with one counterparty fails together."""
        return (self.group or self.name) if self.has_counterparty else None

    @property
    def is_capped(self) -> bool:
        """Whether it counts toward the cap on a counterparty."""
        return not (self.cleared or self.in_custody or self.central_bank)

    @property
    def spread(self) -> float:
        usual = KINDS[self.kind].spread_bp or 0.0
        return (usual if self.spread_bp is None else self.spread_bp) * BASIS_POINT

    @property
    def has_counterparty(self) -> bool:
        return KINDS[self.kind].notice_days is not None

    @model_validator(mode="before")
    @classmethod
    def _central_bank_by_name(cls, given: Any) -> Any:
        is_placed = isinstance(given, dict) and given.get("kind") in ("deposit", "repo")
        if is_placed and _FEDERAL_RESERVE.fullmatch(str(given.get("name"))):
            return {"central_bank": True} | given
        return given

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        if (self.share is None) == (self.amount is None):
            raise ValueError("give either share or amount")
        if (self.amount or 0) < 0 and self.kind not in ("unsettled", "loan"):
            raise ValueError(f"only unsettled trades and loans can be negative, not {self.kind}")
        if self.kind == "loan" and not (self.name and (self.amount or 0) < 0):
            raise ValueError(
                "a loan needs its lender's name, and what is owed as a negative amount"
            )
        if self.kind == "bills" and (self.weeks is None) == (self.maturity is None):
            raise ValueError("bills need either weeks, for a ladder, or maturity, for one lot")
        if self.name in KINDS and self.name != self.kind:
            raise ValueError(f"{self.name} is a kind, and cannot be the name of a {self.kind}")
        for name in (name for row in KINDS.values() for name in row.keys):
            is_given = getattr(self, name) is not None and getattr(self, name) is not False
            if is_given and name not in KINDS[self.kind].keys:
                raise ValueError(f"{name} does not apply to the kind {self.kind}")
        return self


def opening_cents(reserve: Reserve, holdings: Sequence[Holding]) -> list[int]:
    """Each holding's value at the start. Raises ValueError if they do not add up."""
    cents = [to_cents(holding.amount or 0) for holding in holdings]
    shares = [holding.share or 0.0 for holding in holdings]
    if all(holding.share is None for holding in holdings) and reserve.surplus_bp is None:
        if sum(cents) <= 0:
            raise ValueError("holdings: they add up to nothing")
        return cents
    total = to_cents(reserve.supply * (1 + (reserve.surplus_bp or 0) * BASIS_POINT))
    rest, shared = total - sum(cents), math.fsum(shares)
    if abs(shared * total - rest) > _ROUNDING * total:
        remedy = "make them add up" if shared else "leave out reserve.surplus_bp"
        raise ValueError(
            f"holdings: they add up to {shared + sum(cents) / total:.4%} of the reserve, which is "
            f"the supply and its surplus, ${total / 100:,.0f}: {remedy}"
        )
    given, so_far = 0, 0.0
    for index, share in enumerate(shares):
        if share:
            so_far += share
            cents[index] = round(rest * min(so_far / shared, 1.0)) - given
            given += cents[index]
    return cents


def labels(holdings: Sequence[Holding]) -> list[str]:
    """What the log calls each: its name, with its kind too where one name has two, or its kind."""
    uses = Counter(holding.name for holding in holdings if holding.has_counterparty)

    def label(holding: Holding) -> str:
        if not (holding.name and holding.has_counterparty):
            return (holding.kind == "loan" and holding.name) or holding.kind
        return f"{holding.name} {holding.kind}" if uses[holding.name] > 1 else holding.name

    return [label(holding) for holding in holdings]


def check_holdings(reserve: Reserve, holdings: Sequence[Holding], start: date) -> None:
    opening_cents(reserve, holdings)
    seen = set()
    for index, (holding, label) in enumerate(zip(holdings, labels(holdings), strict=True)):
        if holding.has_counterparty and label in seen:
            raise ValueError(f"holdings.{index}: {label} is listed twice: join them, or name each")
        if holding.kind != "loan":
            seen.add(label)
        if holding.maturity and holding.maturity < start:
            raise ValueError(
                f"holdings.{index}: it matured on {holding.maturity}, before the start on {start}"
            )
        if holding.maturity and (holding.maturity - start).days > LONGEST_BILL_DAYS:
            raise ValueError(
                f"holdings.{index}: {holding.maturity} is past the limit of "
                f"{LONGEST_BILL_DAYS:,} days to maturity"
            )
