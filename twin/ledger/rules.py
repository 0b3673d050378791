"""The reserve against its rules: for each, today's value, its limit, and whether it holds.

Compliance asks this through a run, and an assessment asks it of the opening reserve.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from twin.config.rules import Rules
from twin.ledger.events import Rule
from twin.ledger.position import Held, Position
from twin.model.timetable import Timetable

SHARES: tuple[Rule, ...] = ("cash_share", "counterparty", "liquidity_1_day", "liquidity_5_days")
CEILINGS: tuple[Rule, ...] = ("counterparty", "maturity", "average_maturity")
_ROUNDING = 1e-9  # a reserve that is stated to be at its limit is rounded to cents


class Standing(NamedTuple):
    """`value` is None where it cannot be told, or there is nothing to divide by."""

    rule: Rule
    value: float | None
    limit: float

    @property
    def headroom(self) -> float | None:
        if self.value is None:
            return None
        return self.limit - self.value if self.rule in CEILINGS else self.value - self.limit

    @property
    def ok(self) -> bool | None:
        return None if self.headroom is None else self.headroom >= -_ROUNDING


def limits_of(rules: Rules) -> dict[Rule, float]:
    """The limits on what is held. Backing and the payout deadline are watched flow by flow."""
    limits: dict[Rule, float | None] = {
        "cash_share": rules.min_cash_share or None,
        "counterparty": rules.max_counterparty_share,
        "liquidity_1_day": rules.min_liquidity_1_day or None,
        "liquidity_5_days": rules.min_liquidity_5_days or None,
        "maturity": rules.max_maturity_days,
        "average_maturity": rules.max_average_maturity_days,
    }
    return {rule: limit for rule, limit in limits.items() if limit is not None}


def standings(
    limits: dict[Rule, float], position: Position, timetable: Timetable, now_us: int
) -> Iterator[Standing]:
    total, held = position.total_cents, tuple[Held, ...]()
    if "counterparty" in limits or "average_maturity" in limits:
        held = position.holdings(now_us, timetable.next_open(now_us + 1, now_us))

    def liquid(business_days: int) -> float:
        by_us = max(timetable.business_closes(now_us, business_days), default=now_us)
        return (position.cash_cents + position.within_reach_cents(now_us, by_us)) / total

    measures: dict[Rule, Callable[[], float | None]] = {
        "cash_share": lambda: position.cash_cents / total,
        "counterparty": lambda: _largest_share(held, total / 100, limits["counterparty"]),
        "liquidity_1_day": lambda: liquid(1),
        "liquidity_5_days": lambda: liquid(5),
        "maturity": lambda: float(position.longest_days(now_us)),
        "average_maturity": lambda: average_days(held),
    }
    for rule, limit in limits.items():
        yield Standing(rule, measures[rule]() if total > 0 else None, limit)


def exposures(held: Sequence[Held]) -> dict[str | None, float]:
    """The dollars with each counterparty that the cap applies to. None stands for the unnamed."""
    found: dict[str | None, float] = {}
    for h in (h for h in held if h.is_capped):
        usd = max(h.usd, 0.0) + h.frozen_usd + h.called_usd
        found[h.counterparty] = found.get(h.counterparty, 0.0) + usd
    return found


def average_days(held: Sequence[Held]) -> float:
    """The days to maturity, weighted by value: 0 for a deposit, 1 for repo and funds."""
    dated = [(max(h.usd, 0.0) + h.frozen_usd, h.days) for h in held if h.days is not None]
    total = math.fsum(usd for usd, _ in dated)
    return math.fsum(usd * days for usd, days in dated) / total if total else 0.0


def _largest_share(held: Sequence[Held], total: float, limit: float) -> float | None:
    """With money at unnamed counterparties, the rule can be found broken but never kept."""
    named = exposures(held)
    unnamed = named.pop(None, 0.0)
    largest = max(named.values(), default=0.0) / total
    return None if unnamed > 0 and largest <= limit + _ROUNDING else largest
