"""What a run earned, and the objective by which its policy is scored."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from twin.base.units import BASIS_POINT, DAY_US, HOUR_US, HOURS_PER_YEAR, to_cents
from twin.config.scenario import Scenario
from twin.ledger import events
from twin.ledger.events import Entry
from twin.ledger.rows import Rows

Timed = list[tuple[int, Any]]


def events_by_kind(entries: Sequence[Entry]) -> defaultdict[type, Timed]:
    by_kind: defaultdict[type, Timed] = defaultdict(list)
    for _, time_us, _, event in entries:
        by_kind[type(event)].append((time_us, event))
    return by_kind


class Earnings(NamedTuple):
    """A run's interest, trading costs and losses, each as a list of (time, cents)."""

    carry: Timed
    costs: Timed
    losses: Timed

    @classmethod
    def of(cls, by_kind: dict[type, Timed]) -> Self:
        interest, released = by_kind[events.InterestPosted], by_kind[events.CashReleased]
        losses = [(t, e.loss_cents) for t, e in by_kind[events.OrderExecuted] if e.fills]
        return cls(
            carry=[(t, e.bills_cents + e.cash_cents - e.credit_cents) for t, e in interest],
            costs=[(t, e.cost_cents) for t, e in by_kind[events.OrderSettled]],
            losses=losses + [(t, e.loss_cents) for t, e in released if e.loss_cents],
        )


class Scorer:
    """Works out a run's objective, whole or one stretch after another."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._marked_us = scenario, 0
        self._in_breach: list[tuple[int, int]] = []  # spans that are charged for, none overlapping

    def add(self, by_kind: dict[type, Timed], marks: Rows) -> float:
        """What the next stretch's events and peg marks add to the objective, in dollars."""
        carry, costs, losses = Earnings.of(by_kind)
        costs += [*losses, *self._charges(by_kind)]
        rate = self._scenario.objective.discount_rate / (HOURS_PER_YEAR * HOUR_US)
        midpoints = marks["time_us"] - np.diff(marks["time_us"], prepend=self._marked_us) / 2
        self._marked_us = int(marks["time_us"].max(initial=self._marked_us))
        penalties = (marks["peg_penalty_usd"] + marks["fee_penalty_usd"]) * np.exp(
            -rate * midpoints
        )
        earned = [cents / 100 * math.exp(-rate * time_us) for time_us, cents in carry]
        paid = [cents / 100 * math.exp(-rate * time_us) for time_us, cents in costs]
        return math.fsum(earned) - math.fsum(paid) - math.fsum(penalties.tolist())

    def _charges(self, by_kind: dict[type, Timed]) -> Iterator[tuple[int, float]]:
        """On a real reserve, the cents charged for each wait and each breach, as it ends."""
        if not self._scenario.holdings:
            return
        objective = self._scenario.objective
        for time_us, paid in by_kind[events.PayoutsSent] + by_kind[events.PayoutsLeft]:
            yield time_us, objective.wait_cost_bp * BASIS_POINT * paid.wait_cent_hours / 24
        daily = objective.breach_cost_bp * BASIS_POINT * to_cents(self._scenario.reserve.supply)
        for time_us, breach in by_kind[events.BreachEnded]:
            until_us = time_us if breach.until_us is None else breach.until_us
            yield time_us, daily * self._newly_in_breach(breach.since_us, until_us) / DAY_US

    def _newly_in_breach(self, since_us: int, until_us: int) -> int:
        """The microseconds of this breach that no other has been charged for."""
        met = [span for span in self._in_breach if span[0] <= until_us and since_us <= span[1]]
        edges = [since_us, until_us, *(edge for span in met for edge in span)]
        self._in_breach = [it for it in self._in_breach if it not in met]
        self._in_breach.append((min(edges), max(edges)))
        return max(edges) - min(edges) - sum(last - first for first, last in met)
