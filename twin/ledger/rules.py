"""Measuring a reserve against its rules and the issuer's own limits.

Compliance asks this through a run, and an assessment or a morning's advice asks it of one moment.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from twin.config.limits import Bound, Limit, Status, bounds_of, bounds_of_law
from twin.config.rules import RULES, Rule, Rules
from twin.ledger.loans import Credit
from twin.ledger.position import Position
from twin.ledger.valuation import Held
from twin.model.timetable import Timetable

if TYPE_CHECKING:  # a report grades an assessment with these rules, and loads no compiler
    from twin.ledger.ledger import Ledger

_ROUNDING = 1e-9  # a reserve that is stated to be at its limit is rounded to cents
_WATCHED: tuple[Rule, ...] = "backing", "payout_deadline"
"""The law on these is watched flow by flow, and not at inspections."""


class Standing(NamedTuple):
    """A measured value beside its bound.

    `value` is None where it cannot be told, or there is nothing to divide by.
    """

    bound: Bound
    value: float | None

    @property
    def headroom(self) -> float | None:
        if self.value is None:
            return None
        gap = self.bound.level - self.value
        return gap if RULES[self.bound.rule].is_ceiling else -gap

    @property
    def ok(self) -> bool | None:
        return None if self.headroom is None else self.headroom >= -_slack(self.bound)


class Measured:
    """A reserve at one moment, as the measures see it."""

    def __init__(self, ledger: "Ledger", timetable: Timetable, now_us: int) -> None:
        self.position: Position = ledger.position
        self.now_us: int = now_us
        self._ledger, self._timetable = ledger, timetable

    def against(self, bounds: Iterable[Bound]) -> Iterator[Standing]:
        """How it stands against each of these bounds."""
        has_any = self.position.total_cents > 0
        return (Standing(it, MEASURES[it.rule](self, it) if has_any else None) for it in bounds)

    def statuses(self, limits: Sequence[Limit]) -> Iterator[tuple[float | None, Status | None]]:
        """The value and the status of each of the issuer's own limits."""
        red, amber = (
            {it.bound.limit: it for it in self.against(bounds_of(limits, level))}
            for level in ("red", "amber")
        )
        for number in range(len(limits)):
            stops, warns = red.get(number), amber.get(number)
            if stops and not stops.ok:
                yield stops.value, None if stops.ok is None else "red"
            elif warns and not warns.ok:
                yield warns.value, None if warns.ok is None else "amber"
            else:
                yield (warns or red[number]).value, "green"

    @cached_property
    def held(self) -> tuple[Held, ...]:
        return (*self.accounts, *self.position.lots(self.now_us))

    @cached_property
    def accounts(self) -> list[Held]:
        cutoff_us = self._timetable.next_open(self.now_us + 1, self.now_us)
        return self.position.accounts(self.now_us, cutoff_us)

    def backing(self) -> float | None:
        supply = self.position.supply_cents
        return self.position.total_cents / supply if supply else None

    def liquid_share(self, business_days: int, credits: Sequence[Credit] = ()) -> float:
        """The share that is cash within so many business days, with no sale of bills.

        No rule counts on borrowing. A grade passes the `credits` that it counts on.
        """
        position, now_us = self.position, self.now_us
        by_us = max(self._timetable.business_closes(now_us, business_days), default=now_us)
        cents = position.cash_cents + position.within_reach_cents(now_us, by_us)
        cents += sum(lent for _, lent in position.lendable(credits, now_us, by_us))
        return cents / position.total_cents

    def exposure(self, bound: Bound) -> float | None:
        """What is with the bound's counterparty, or with the largest that it applies to.

        Unnamed money could be with anyone, so then the largest is known only if it is too large.
        """
        whole = 1.0 if bound.is_in_dollars else self.position.total_cents / 100
        if bound.name:
            return exposures(self.accounts).get(bound.name, 0.0) / whole
        named = exposures(it for it in self.accounts if it.is_capped)
        unnamed = named.pop(None, 0.0)
        usd = max((usd for name, usd in named.items() if name not in bound.spares), default=0.0)
        return None if unnamed > 0 and usd / whole <= bound.level + _slack(bound) else usd / whole

    def days_to_pay(self) -> float:
        """The fewest business days in which the oldest waiting payout can still be paid."""
        self._ledger.spill()
        waiting = self._ledger.payouts.waiting["time_us"]
        return (
            1.0 + self._timetable.days_waited(waiting.item(0), self.now_us) if len(waiting) else 0.0
        )


MEASURES: dict[Rule, Callable[[Measured, Bound], float | None]] = {
    "backing": lambda it, _: it.backing(),
    "cash_share": lambda it, _: it.position.cash_share,
    "counterparty": lambda it, bound: it.exposure(bound),
    "liquidity_1_day": lambda it, _: it.liquid_share(1),
    "liquidity_5_days": lambda it, _: it.liquid_share(5),
    "maturity": lambda it, _: float(it.position.longest_days(it.now_us)),
    "average_maturity": lambda it, _: average_days(it.held),
    "payout_deadline": lambda it, _: it.days_to_pay(),
}


def inspected(rules: Rules) -> list[Bound]:
    """The bounds of those rules of the law that are tested on what is held."""
    return [bound for bound in bounds_of_law(rules) if bound.rule not in _WATCHED]


def exposures(held: Iterable[Held]) -> dict[str | None, float]:
    """The dollars with each counterparty, frozen or on their way back. None is the unnamed."""
    found: dict[str | None, float] = {}
    for h in (h for h in held if h.kind != "bills"):
        found[h.group] = found.get(h.group, 0.0) + max(h.usd, 0.0) + h.frozen_usd + h.called_usd
    return found


def average_days(held: Sequence[Held]) -> float:
    """The days to maturity, weighted by value: 0 for a deposit, 1 for repo and funds."""
    dated = [(max(h.usd, 0.0) + h.frozen_usd, h.days) for h in held if h.days is not None]
    total = math.fsum(usd for usd, _ in dated)
    return math.fsum(usd * days for usd, days in dated) / total if total else 0.0


def _slack(bound: Bound) -> float:
    return 0.005 if bound.is_in_dollars else _ROUNDING
