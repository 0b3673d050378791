"""What the ladder's programme asks of a reserve. Each constraint is a weighted sum of its places.

Each also has a rank, which says what gives way when they cannot all be met.
"""

from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from twin.base.units import BASIS_POINT, added
from twin.control.observation import Observation
from twin.ledger.position import Held
from twin.model.bills import DAYS_PER_YEAR, THIRTEEN_WEEKS
from twin.planning.ladder.places import Place
from twin.runtime.compiled import Floats

_WEEK = 7
_ROOM_FOR_MINTS = 0.05  # of the reserve


class Rank(IntEnum):
    """A constraint's priority: the penalty on a dollar short, in basis points a year.

    Each rank outweighs all those below it. A sale of bills has a rank too: it is made only for the
    constraints above it.
    """

    PAYOUTS = 50_000_000
    RULE = 3_000_000
    COVER = 200_000
    SALE = 50_000
    REBUILT = 2_000


class Constraint(NamedTuple):
    """A linear constraint: the places' dollars, times `weights`, come to at least `least`.

    Those of one `group` have one purpose, and are priced together.
    """

    group: str
    name: str
    rank: Rank
    weights: Floats
    least: float


class Constraints:
    """Builds the constraints on the reserve at one review."""

    def __init__(self, obs: Observation, places: Sequence[Place], buffer_usd: float) -> None:
        self._obs, self._places, self._rules = obs, places, obs.issuer.rules
        self._days = np.array([place.days for place in places], float)
        self._waits = np.array([place.wait_days for place in places], float)
        self._is_bill = np.array([place.kind == "bills" for place in places])
        frozen = added(map(_frozen_usd, obs.holdings))
        self.total_usd = max(added(place.usd for place in places) + frozen, 0.0)
        self.rule_floor_usd = self._rules.least_cash(self.total_usd, obs.supply)
        self.buffer_usd = min(buffer_usd, self.total_usd)

    def deposits(self) -> Iterator[Constraint]:
        """Deposits must cover the waiting payouts, the rule's floor, and the buffer on top."""
        at_banks, floor = 1.0 * (np.arange(len(self._places)) == 0), self.rule_floor_usd
        yield Constraint("payouts", "payouts", Rank.PAYOUTS, at_banks, 0.0)
        if floor:
            yield Constraint("deposits", "cash_share", Rank.RULE, at_banks, floor)
        yield Constraint("deposits", "buffer", Rank.COVER, at_banks, floor + self.buffer_usd)

    def design_run(self, by_day: Mapping[float, float]) -> Iterator[Constraint]:
        """Cash and what matures must cover a run of `by_day`, in shares of the supply.

        Cash is shortest on the day before more matures, so only those days need be tried.
        """
        days, shares = zip((0, 0.0), *sorted(by_day.items()), strict=True)
        tried = {*days, _WEEK, 1, *(self._waits - 1).tolist()}
        for day in sorted(day for day in tried if 1 <= day <= days[-1]):
            name = "day" if day <= 1 else "week" if day <= _WEEK else "month"
            rank = Rank.COVER if day <= _WEEK else Rank.REBUILT
            need = float(np.interp(day, days, shares)) * self._obs.supply
            yield Constraint("design_run", name, rank, self._cash_by(day), need)

    def rate_shock(self, bp: float) -> Iterator[Constraint]:
        """The loss on bills from a rise in yields of `bp` must not exceed the surplus.

        That is the surplus that the month's end will leave. Both are in dollars of 13-week bills.
        """
        if not bp:
            return
        obs, years = self._obs, self._days / DAYS_PER_YEAR
        rates = np.array([place.rate for place in self._places])
        losses = self._is_bill * (
            1 - (1 + rates * years) / (1 + (rates + bp * BASIS_POINT) * years)
        )
        surplus = min(self.total_usd - obs.supply, obs.issuer.kept_surplus * obs.supply)
        unit = bp * BASIS_POINT * THIRTEEN_WEEKS / DAYS_PER_YEAR
        most = max(surplus, 0.0) / unit
        yield Constraint("rate_shock", "rate_shock", Rank.REBUILT, -losses / unit, -most)

    def rules(self) -> Iterator[Constraint]:
        """The reserve rules on counterparties, liquidity and maturity.

        They are to hold even after the buffer has been paid out.
        """
        rules, left = self._rules, self.total_usd - self.buffer_usd

        def rule(name: str, weights: Floats, least: float) -> Constraint:
            return Constraint(name, name, Rank.RULE, weights, least)

        if (cap := rules.max_counterparty_share) is not None:
            for weights, frozen in self._counterparties():
                # Payouts raise a dealer's share of the reserve, and mints that of a large bank.
                gap = cap - weights.item(0)
                room = max(gap * self.buffer_usd, -gap * _ROOM_FOR_MINTS * self.total_usd)
                most = cap * self.total_usd - room
                yield rule("counterparty", -weights, min(frozen - most, 0.0))
        for name, share, business_days in (
            ("liquidity_1_day", rules.min_liquidity_1_day, 1),
            ("liquidity_5_days", rules.min_liquidity_5_days, 5),
        ):
            if share:
                day = self._obs.closes[business_days - 1] // 24 - self._obs.cutoffs[0] // 24
                yield rule(name, self._cash_by(max(day, 1)), share * left + self.buffer_usd)
        if (longest := rules.max_maturity_days) is not None:
            yield rule("maturity", -1.0 * (self._is_bill & (self._days > longest)), 0.0)
        if (average := rules.max_average_maturity_days) is not None:
            in_bills = -self._days / THIRTEEN_WEEKS
            yield rule("average_maturity", in_bills, -average / THIRTEEN_WEEKS * left)

    def _cash_by(self, day: float) -> Floats:
        return (self._waits <= day).astype(float)

    def _counterparties(self) -> Iterator[tuple[Floats, float]]:
        """For each capped counterparty, its share of every place and the dollars frozen with it."""
        capped = [held for held in self._obs.holdings if held.is_capped and held.counterparty]
        frozen = {held.name for held in self._obs.holdings if held.is_frozen}
        banks = {b: w for b, w in self._obs.issuer.bank_weights.items() if b not in frozen}
        for name in dict.fromkeys(held.counterparty for held in capped):
            own = [held for held in capped if held.counterparty == name]
            weights = np.array([float(place.counterparty == name) for place in self._places])
            weights[0] = added(banks.get(held.name, 0.0) for held in own) / (
                added(banks.values()) or 1
            )
            yield weights, added(map(_frozen_usd, own))


def _frozen_usd(held: Held) -> float:
    return held.frozen_usd + (held.usd if held.is_frozen else 0.0)
