"""The position that a desk states when it asks for advice. A journal keeps it as it was given."""

from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import AwareDatetime

from twin.base.errors import InputError
from twin.base.units import added
from twin.base.wording import money
from twin.config.sections import MAX_USD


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

    @property
    def unsettled_trades(self) -> float:
        """The cash that unsettled orders will bring in."""
        return 0.0 - added(usd for usd, _ in self.unsettled)
