"""Measuring a reserve against its rules: for each, today's value, its limit, and whether it holds.

Compliance asks this through a run, and an assessment asks it of the opening reserve.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from twin.config.rules import RULES, Rule, Rules
from twin.ledger.position import Held, Position
from twin.model.timetable import Timetable

_ROUNDING = 1e-9  # a reserve that is stated to be at its limit is rounded to cents


class Standing(NamedTuple):
    """A rule's measured value beside its limit.

    `value` is None where it cannot be told, or there is nothing to divide by.
    """

    rule: Rule
    value: float | None
    limit: float

    @property
    def headroom(self) -> float | None:
        if self.value is None:
            return None
        return self.limit - self.value if RULES[self.rule].is_ceiling else self.value - self.limit

    @property
    def ok(self) -> bool | None:
        return None if self.headroom is None else self.headroom >= -_ROUNDING


class _Reserve:
    """A reserve at one moment, as the measures see it."""

    def __init__(self, position: Position, timetable: Timetable, now_us: int) -> None:
        self.position, self.now_us, self._timetable = position, now_us, timetable

    @cached_property
    def held(self) -> tuple[Held, ...]:
        cutoff_us = self._timetable.next_open(self.now_us + 1, self.now_us)
        return self.position.holdings(self.now_us, cutoff_us)

    def liquid_share(self, business_days: int) -> float:
        """The share that is cash within so many business days, with no sale of bills."""
        position, now_us = self.position, self.now_us
        by_us = max(self._timetable.business_closes(now_us, business_days), default=now_us)
        cents = position.cash_cents + position.within_reach_cents(now_us, by_us)
        return cents / position.total_cents

    def largest_share(self, cap: float) -> float | None:
        """The largest counterparty's share. With unnamed money, it is known only if over `cap`."""
        named = exposures(self.held)
        unnamed = named.pop(None, 0.0)
        largest = max(named.values(), default=0.0) / (self.position.total_cents / 100)
        return None if unnamed > 0 and largest <= cap + _ROUNDING else largest


MEASURES: dict[Rule, Callable[[_Reserve, float], float | None]] = {
    "cash_share": lambda it, _: it.position.cash_share,
    "counterparty": lambda it, cap: it.largest_share(cap),
    "liquidity_1_day": lambda it, _: it.liquid_share(1),
    "liquidity_5_days": lambda it, _: it.liquid_share(5),
    "maturity": lambda it, _: float(it.position.longest_days(it.now_us)),
    "average_maturity": lambda it, _: average_days(it.held),
}
"""The value of each rule on what is held. Backing and the deadline are watched flow by flow."""


def limits_of(rules: Rules) -> dict[Rule, float]:
    """The limits of those rules that are measured on what is held."""
    return {rule: limit for rule, limit in rules.limits().items() if rule in MEASURES}


def standings(
    limits: dict[Rule, float], position: Position, timetable: Timetable, now_us: int
) -> Iterator[Standing]:
    """How the reserve stands against each of these limits now."""
    reserve, has_any = _Reserve(position, timetable, now_us), position.total_cents > 0
    for rule, limit in limits.items():
        yield Standing(rule, MEASURES[rule](reserve, limit) if has_any else None, limit)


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
