"""The position that a desk states when it asks for advice. A journal keeps it as it was given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from pydantic import AwareDatetime, NonNegativeInt

from twin.base.errors import InputError
from twin.base.units import added, to_cents
from twin.base.wording import money
from twin.config.sections import MAX_USD


@dataclass(frozen=True)
class DatedFlow:
    """A mint or a redemption whose cash moves later than it was `requested`, when it is `due`."""

    requested: AwareDatetime
    due: AwareDatetime
    cents: NonNegativeInt
    is_redemption: bool


@dataclass(frozen=True)
class HeldBills:
    """One row of bills in the holdings, as a ticket needs it. It has a face, or else a value."""

    cusip: str | None
    maturity: date
    face_usd: float | None
    usd: float = 0.0


@dataclass(frozen=True)
class BankMove:
    """Cash that an earlier ticket is still to move at a bank; or if due now, an overdraft."""

    bank: str | None
    at: AwareDatetime
    cents: int
    is_a_trades: bool


@dataclass(frozen=True)
class Balances:
    """What the desk holds and sees now.

    An unsettled order is (dollars, when), positive for a purchase. `bills` counts it as done, and
    `cash` does not. With holdings, neither is given.
    """

    cash: float | None
    bills: float | None
    supply: float
    deviation_bp: float
    fee: float
    unsettled: Sequence[tuple[float, AwareDatetime]]
    holdings_at: AwareDatetime | None = None
    """The time of the holdings, if that is before the review."""
    pending: Sequence[DatedFlow] = ()
    completed: Sequence[DatedFlow] = ()
    """The flows whose cash moved later than their rows' times. They count when they were due."""
    lot_usd: float = 0.0
    """The tickets are multiples of this, unless it is 0."""
    lots: Sequence[HeldBills] = ()
    in_doubt: Sequence[str] = ()
    """The holdings that are neither counted on nor traded, by their labels."""
    lots_in_doubt: Sequence[HeldBills] = ()
    """The bills that one of those holdings stands for."""
    mints_in_doubt: float = 0.0
    """The dollars of doubtful mints since the holdings' time. Their cash is not counted on."""
    coming: Sequence[BankMove] = ()
    bills_ordered: float = 0.0
    """The dollars of bills that earlier tickets trade at the coming cut-off."""
    unavailable: Mapping[str, int] = field(default_factory=dict)
    """The cents that each bank has yet to release."""
    taken_to: Mapping[str, str] = field(default_factory=dict)
    """For each role that no bank is stated to have, the bank that the last page took for it."""

    def __post_init__(self) -> None:
        amounts = [
            ("cash", self.cash or 0, -MAX_USD),
            ("bills", self.bills or 0, 0),
            ("supply", self.supply, 0),
            *(("unsettled", usd, -MAX_USD) for usd, _ in self.unsettled),
        ]
        for name, usd, least in amounts:
            if not least <= usd <= MAX_USD:
                raise InputError(
                    f"--{name} must be from {money(least)} to {money(MAX_USD)}, not {usd}"
                )
        if not abs(self.deviation_bp) <= 10_000:
            raise InputError(f"--deviation-bp must be within ±10,000, not {self.deviation_bp}")
        if self.pending_cents > to_cents(self.supply):
            raise InputError(
                f"the pending redemptions, {money(self.pending_cents / 100)}, are more than the "
                f"supply of {money(self.supply)}, which should still count their coins"
            )

    @property
    def pending_cents(self) -> int:
        """The redemptions that are pending."""
        return sum(flow.cents for flow in self.pending if flow.is_redemption)

    def less_pending(self, usd: float) -> float:
        """A stated balance, after the pending redemptions."""
        return (to_cents(usd) - self.pending_cents) / 100 if self.pending_cents else float(usd)

    @property
    def unsettled_trades(self) -> float:
        """The cash that unsettled orders will bring in."""
        return 0.0 - added(usd for usd, _ in self.unsettled)
