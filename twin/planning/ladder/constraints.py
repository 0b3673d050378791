"""What the ladder's programme asks of a reserve. Each constraint is a weighted sum of its places.

Each also has a rank, which says what gives way when they cannot all be met.
"""

from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from twin.base.units import BASIS_POINT, added
from twin.base.wording import counted
from twin.config.failure_run import failure_run
from twin.config.limits import Bound, bounds_of, bounds_of_law
from twin.config.rules import USUAL_PAYOUT_DAYS
from twin.control.issuer import Issuer
from twin.control.observation import Observation
from twin.ledger.position import Held
from twin.model.bills import DAYS_PER_YEAR, THIRTEEN_WEEKS
from twin.planning.ladder.places import Place
from twin.runtime.compiled import Floats

_WEEK = 7
_CASH = "the cash at the banks or on its way, less what is owed,"
_LIQUID_WITHIN = {"liquidity_1_day": 1, "liquidity_5_days": 5}
_ROOM_FOR_MINTS = 0.05  # of the reserve
_ROOM_FOR_INTEREST = 0.001  # of the reserve: more than a week's, and than the smallest trade


class Rank(IntEnum):
    """A constraint's priority: the penalty on a dollar short, in basis points a year.

    Each rank outweighs all those below it. A sale of bills has a rank too: it is made only for the
    constraints above it.
    """

    PAYOUTS = 50_000_000
    RULE = 3_000_000
    COVER = 200_000
    AMBER = 100_000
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
    subject: str
    """What the weighted sum is, for a trade's reason."""
    scale: float = 1.0
    """Turns that sum into dollars or days. It is negative where they have a ceiling."""
    offset: float = 0.0
    """What is added to the scaled sum, and to its bound, to give the figure that is told."""
    is_in_days: bool = False


class Bounds(NamedTuple):
    """What the law and the issuer's own limits ask."""

    law: list[Bound]
    red: list[Bound]
    amber: list[Bound]


@lru_cache(maxsize=8)
def bounds_on(issuer: Issuer) -> Bounds:
    """The bounds on this issuer's reserve."""
    limits = issuer.limits
    return Bounds(bounds_of_law(issuer.rules), bounds_of(limits, "red"), bounds_of(limits, "amber"))


class _Exposure(NamedTuple):
    """A counterparty, its share of every place, and the dollars that are frozen with it."""

    name: str
    weights: Floats
    frozen_usd: float
    is_invested: bool
    """Whether it has repo or a fund, and not just deposits."""


class Constraints:
    """Builds the constraints on the reserve at one review."""

    def __init__(self, obs: Observation, places: Sequence[Place], buffer_usd: float) -> None:
        self._obs, self._places, self._rules = obs, places, obs.issuer.rules
        self._numbers = {place.name: number for number, place in enumerate(places)}
        self._waits = np.array([place.wait_days for place in places], float)
        self._days = np.array([place.days for place in places], float)
        self._is_bill = np.array([place.kind == "bills" for place in places])
        self._at_banks = np.zeros(len(places))
        self._at_banks[0] = 1.0
        self._cash_within: dict[float, Floats] = {}
        self._accounts = [held for held in obs.holdings if held.kind != "bills"]
        frozen = added(map(_frozen_usd, self._accounts))
        self.total_usd = max(added([place.usd for place in places]) + frozen, 0.0)
        self._law, self._red, self._amber = bounds_on(obs.issuer)
        self.rule_floor_usd = self._floor_usd(self._law + self._red)
        self.buffer_usd = min(buffer_usd, self.total_usd)

    def deposits(self) -> Iterator[Constraint]:
        """Deposits must cover the waiting payouts, the rule's floor, and the buffer on top."""
        at_banks, floor = self._at_banks, self.rule_floor_usd
        yield Constraint("payouts", "payouts", Rank.PAYOUTS, at_banks, 0.0, _CASH)
        if floor:
            yield Constraint("deposits", "cash_share", Rank.RULE, at_banks, floor, _CASH)
        yield Constraint("deposits", "buffer", Rank.COVER, at_banks, floor + self.buffer_usd, _CASH)
        if (amber := self._floor_usd(self._amber)) > floor:
            yield Constraint("amber", "amber", Rank.AMBER, at_banks, amber + self.buffer_usd, _CASH)

    def design_run(self, by_day: Mapping[float, float]) -> Iterator[Constraint]:
        """Cash and what matures must cover a run of `by_day`, in shares of the supply.

        Cash is shortest on the day before more matures, so only those days need be tried.
        """
        days, shares = zip((0, 0.0), *sorted(by_day.items()), strict=True)
        tried = {*days, _WEEK, 1, *(self._waits - 1).tolist()}
        tight = np.array(sorted([day for day in tried if 1 <= day <= days[-1]]), float)
        needs = np.interp(tight, days, shares) * self._obs.supply
        cash = (self._waits <= tight[:, None]).astype(float)
        for day, weights, need in zip(tight.tolist(), cash, needs.tolist(), strict=True):
            name = "day" if day <= 1 else "week" if day <= _WEEK else "month"
            rank = Rank.COVER if day <= _WEEK else Rank.REBUILT
            yield Constraint("design_run", name, rank, weights, need, _within(day))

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
        yield Constraint(
            "rate_shock",
            "rate_shock",
            Rank.REBUILT,
            -losses / unit,
            -most,
            f"the loss if yields rose by {bp:g} bp",
            -unit,
        )

    def rules(self, bank_shares: Mapping[str, float]) -> Iterator[Constraint]:
        """The law's rules and the issuer's own limits on counterparties, liquidity and maturity.

        They are to hold even after the buffer has been paid out.
        """
        for bound in self._law:
            yield from self._keeping(bound, bound.rule, Rank.RULE, bank_shares)
        for bound in self._red:
            yield from self._keeping(bound, "red", Rank.RULE, bank_shares)
        for bound in self._amber:
            yield from self._keeping(bound, "amber", Rank.AMBER, bank_shares)

    def cover_one(self, bank_shares: Mapping[str, float]) -> Iterator[Constraint]:
        """Whichever counterparty fails, the run that follows is paid in time, with no sale.

        What is asked for by a day is due some days later, so it may wait for what matures by then.
        """
        issuer, run = self._obs.issuer, failure_run()
        grace, last = issuer.rules.payout_deadline_days or USUAL_PAYOUT_DAYS, run.by_day[-1][0]
        early = min(1 + grace, last)
        can_fail = [
            it for it in self._accounts if it.group and it.group not in issuer.central_banks
        ]
        exposed = list(self._by_counterparty(can_fail, bank_shares))
        # Of the names that hold only deposits, the largest stands for all.
        banks = sorted((it for it in exposed if not it.is_invested), key=lambda it: it.weights[0])
        needs = [
            (cash_by, run.share_by(asked_by) * self._obs.supply)
            for cash_by, asked_by in ((1, early), (early + grace, last))
        ]
        for party in (*banks[-1:], *(it for it in exposed if it.is_invested)):
            for day, need in needs:
                left, subject = (
                    self._cash_by(day) - party.weights,
                    f"{_within(day)} without {party.name}",
                )
                yield Constraint("cover_one", "cover_one", Rank.COVER, left, need, subject)

    def bank_losses(self, bearable_usd: float) -> Iterator[Constraint]:
        """The deposits stay within what the banks can hold with no loss breaking the buck."""
        if bearable_usd < self.total_usd:
            most = max(
                bearable_usd - _ROOM_FOR_MINTS * self.total_usd,
                self.rule_floor_usd + self.buffer_usd,
            )
            yield Constraint(
                "bank_loss", "bank_loss", Rank.REBUILT, -self._at_banks, -most, _CASH, -1.0
            )

    def _floor_usd(self, bounds: Sequence[Bound]) -> float:
        whole = self._obs.supply if self._rules.cash_share_of == "supply" else self.total_usd
        return whole * max((it.level for it in bounds if it.rule == "cash_share"), default=0.0)

    def _keeping(
        self, bound: Bound, name: str, rank: Rank, bank_shares: Mapping[str, float]
    ) -> Iterator[Constraint]:
        """The constraints that keep one bound. Some measures need none here."""
        left, level = self.total_usd - self.buffer_usd, bound.level
        keep = partial(Constraint, name, name, rank)
        if bound.rule == "counterparty":
            borne = [held for held in self._accounts if bears_on(bound, held)]
            for party, weights, frozen, _ in self._by_counterparty(borne, bank_shares):
                least = min(frozen - self._most_with_one(bound, weights.item(0)), 0.0)
                yield keep(-weights, least, f"what is with {party}", -1.0, frozen)
        elif business_days := _LIQUID_WITHIN.get(bound.rule):
            day = max(self._obs.closes[business_days - 1] // 24 - self._obs.cutoffs[0] // 24, 1)
            yield keep(self._cash_by(day), level * left + self.buffer_usd, _within(day))
        elif bound.rule == "maturity":
            too_long = -1.0 * (self._is_bill & (self._days > level))
            yield keep(too_long, 0.0, f"what is in bills of over {level:g} days", -1.0)
        elif bound.rule == "average_maturity":
            weights, least = -self._days / THIRTEEN_WEEKS, -level / THIRTEEN_WEEKS * left
            to_days = -THIRTEEN_WEEKS / max(self.total_usd, 1.0)
            yield keep(weights, least, "the average maturity", to_days, is_in_days=True)

    def _most_with_one(self, bound: Bound, of_deposits: float) -> float:
        """The dollars to hold with a counterparty that has this share of the deposits."""
        mints = _ROOM_FOR_MINTS * self.total_usd
        if bound.is_in_dollars:
            return bound.level - _ROOM_FOR_INTEREST * self.total_usd - of_deposits * mints
        # Payouts raise a dealer's share of the reserve, and mints that of a large bank.
        gap = bound.level - of_deposits
        return bound.level * self.total_usd - max(gap * self.buffer_usd, -gap * mints)

    def _cash_by(self, day: float) -> Floats:
        if day not in self._cash_within:
            self._cash_within[day] = (self._waits <= day).astype(float)
        return self._cash_within[day]

    def _by_counterparty(
        self, holdings: Sequence[Held], bank_shares: Mapping[str, float]
    ) -> Iterator[_Exposure]:
        groups: dict[str | None, list[Held]] = {}
        for held in holdings:
            groups.setdefault(held.group, []).append(held)
        for name, own in groups.items():
            weights = np.zeros(len(self._places))
            invested = [number for held in own if (number := self._numbers.get(held.name))]
            for number in invested:
                weights[number] = 1.0
            weights[0] = added([bank_shares.get(held.name, 0.0) for held in own])
            yield _Exposure(name or "", weights, added(map(_frozen_usd, own)), bool(invested))


def bears_on(bound: Bound, held: Held) -> bool:
    """Whether a bound on counterparties counts this holding."""
    if bound.rule != "counterparty" or not held.group:
        return False
    if bound.name:
        return held.group == bound.name
    return held.is_capped and held.group not in bound.spares


@lru_cache(maxsize=512)
def _within(days: float) -> str:
    return f"what is cash within {counted(round(days), 'day')}"


def _frozen_usd(held: Held) -> float:
    return held.frozen_usd + (held.usd if held.is_frozen else 0.0)
