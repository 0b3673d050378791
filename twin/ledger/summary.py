"""A run's summary figures and its objective, worked out from its events."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from twin.base.display import Displayed
from twin.base.doubts import Doubt
from twin.base.units import BASIS_POINT, DAY_US, HOUR_US, HOURS_PER_YEAR, to_cents
from twin.base.wording import as_warning
from twin.config.scenario import Scenario
from twin.ledger import events
from twin.ledger.accounts import BILLS, SUPPLY, UNSETTLED_TRADES, USABLE_CASH
from twin.ledger.cautions import Caution, cautions_of, doubts_of
from twin.ledger.events import Entry
from twin.ledger.manifest import RunSpec
from twin.ledger.rows import FlowTotals, Rows

Timed = list[tuple[int, Any]]
_REVALUING = events.InterestPosted, events.YieldsMoved


class Revalued:
    """The key of the bills' worth above their book value, in cents, each time that it is noted."""


def events_by_kind(entries: Sequence[Entry]) -> defaultdict[type, Timed]:
    """Each class's events with their times, and the bills' revaluations under `Revalued`."""
    by_kind: defaultdict[type, Timed] = defaultdict(list)
    for _, time_us, _, event in entries:
        by_kind[type(event)].append((time_us, event))
        if isinstance(event, _REVALUING) or (type(event) is events.OrderExecuted and event.fills):
            by_kind[Revalued].append((time_us, event.unrealised_cents))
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


OBJECTIVE_PARTS = "return", "wait", "breach", "peg", "fee"


class Scorer:
    """Works out a run's objective, whole or one stretch after another."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._marked_us, self._unrealised_cents = scenario, 0, 0
        self._in_breach: list[tuple[int, int]] = []  # spans that are charged for, none overlapping
        self.parts = dict.fromkeys(OBJECTIVE_PARTS, 0.0)
        """The discounted dollars so far of the return, and of each charge as a negative figure."""

    @property
    def breach_days(self) -> float:
        """On a real reserve, the days so far on which any rule or red limit was in breach."""
        return sum(until_us - since_us for since_us, until_us in self._in_breach) / DAY_US

    def add(self, by_kind: dict[type, Timed], marks: Rows) -> float:
        """What the next stretch's events and peg marks add to the objective, in dollars."""
        carry, costs, losses = Earnings.of(by_kind)
        costs += [*losses, *self._marked_down(by_kind)]
        rate = self._scenario.objective.discount_rate / (HOURS_PER_YEAR * HOUR_US)
        midpoints = marks["time_us"] - np.diff(marks["time_us"], prepend=self._marked_us) / 2
        self._marked_us = int(marks["time_us"].max(initial=self._marked_us))
        discounts = np.exp(-rate * midpoints)
        penalties = (marks["peg_penalty_usd"] + marks["fee_penalty_usd"]) * discounts
        earned, paid, waits, breaches = (
            [cents / 100 * math.exp(-rate * time_us) for time_us, cents in amounts]
            for amounts in (
                carry,
                costs,
                self._wait_charges(by_kind),
                self._breach_charges(by_kind),
            )
        )
        self.parts["return"] += math.fsum(earned) - math.fsum(paid)
        self.parts["wait"] -= math.fsum(waits)
        self.parts["breach"] -= math.fsum(breaches)
        for name in ("peg", "fee"):
            self.parts[name] -= math.fsum((marks[f"{name}_penalty_usd"] * discounts).tolist())
        charged = math.fsum([*paid, *waits, *breaches])
        return math.fsum(earned) - charged - math.fsum(penalties.tolist())

    def _marked_down(self, by_kind: dict[type, Timed]) -> Iterator[tuple[int, int]]:
        """The cents that each revaluation takes off the bills still held. A gain is negative."""
        for time_us, cents in by_kind[Revalued]:
            if cents != self._unrealised_cents:
                yield time_us, self._unrealised_cents - cents
                self._unrealised_cents = cents

    def _wait_charges(self, by_kind: dict[type, Timed]) -> Iterator[tuple[int, float]]:
        """On a real reserve, the cents charged for each wait, as it ends."""
        if self._scenario.holdings:
            daily = self._scenario.objective.wait_cost_bp * BASIS_POINT
            for time_us, paid in by_kind[events.PayoutsSent] + by_kind[events.PayoutsLeft]:
                yield time_us, daily * paid.wait_cent_hours / 24

    def _breach_charges(self, by_kind: dict[type, Timed]) -> Iterator[tuple[int, float]]:
        """The same for each breach."""
        scenario = self._scenario
        daily = scenario.objective.breach_cost_bp * BASIS_POINT * to_cents(scenario.reserve.supply)
        for time_us, breach in by_kind[events.BreachEnded] if scenario.holdings else ():
            until_us = time_us if breach.until_us is None else breach.until_us
            yield time_us, daily * self._newly_in_breach(breach.since_us, until_us) / DAY_US

    def _newly_in_breach(self, since_us: int, until_us: int) -> int:
        """The microseconds of this breach that no other has been charged for."""
        met = [span for span in self._in_breach if span[0] <= until_us and since_us <= span[1]]
        edges = [since_us, until_us, *(edge for span in met for edge in span)]
        self._in_breach = [it for it in self._in_breach if it not in met]
        self._in_breach.append((min(edges), max(edges)))
        return max(edges) - min(edges) - sum(last - first for first, last in met)


UNSEALED = "run_dir", "digest", "doubts"
"""The keys of a summary that the log leaves out. The doubts follow from what it has."""
_REMARKS = "warnings", "cautions", "doubts"
_NOT_FIGURES = ("scenario", "policy", "seed", "path", "run_dir", "digest", *_REMARKS)
_QUEUE_FIGURES = ("max_payout_delay_hours", "late_payouts_usd")


@dataclass(frozen=True, kw_only=True, repr=False)
class Summary(Displayed):
    """The result of one run. `docs/reference/studies.md` defines each figure."""

    scenario: str
    policy: str
    seed: int
    path: int
    run_dir: str = field(default="", compare=False)
    digest: str = ""
    mints: int
    redemptions: int
    decisions: int
    minted_usd: float
    redeemed_usd: float
    carry_usd: float
    trading_cost_usd: float
    net_revenue_usd: float
    peg_penalty_usd: float
    fee_penalty_usd: float
    objective_usd: float
    peak_deviation_bp: float
    severe_depeg: bool
    response_days: float | None
    min_cash_usd: float
    mean_cash_usd: float
    final_cash_usd: float
    final_bills_usd: float
    final_supply_usd: float
    lapsed_orders: int
    policy_failures: int
    breaches: int
    max_payout_delay_hours: float | None
    late_payouts_usd: float | None
    warnings: tuple[str, ...]
    min_backing: float | None = None
    losses_usd: float = 0.0
    distributed_usd: float = 0.0
    paid_at_once: float | None = None
    yield_kept: float | None = None
    total_return_usd: float | None = None
    cautions: tuple[Caution, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    def to_json(self) -> dict[str, Any]:
        document = vars(self) | {"warnings": list(self.warnings)}
        document["cautions"] = [asdict(caution) for caution in self.cautions]
        document["doubts"] = [doubt.to_json() for doubt in self.doubts]
        return {k: v for k, v in document.items() if v is not None or k not in _QUEUE_FIGURES}

    def sealed_figures(self) -> dict[str, Any]:
        """What the log's last line covers."""
        return {k: v for k, v in self.to_json().items() if k not in UNSEALED}

    def metrics(self) -> dict[str, float | None]:
        """The figures that a study compares."""
        return {k: v for k, v in self.to_json().items() if k not in _NOT_FIGURES}


def summarise(spec: RunSpec, entries: Sequence[Entry], marks: Rows, totals: FlowTotals) -> Summary:
    """Work out a run's summary from its events, its peg marks and the totals of its flows."""
    scenario = spec.scenario
    by_kind = events_by_kind(entries)
    earnings = Earnings.of(by_kind)
    carry_cents, cost_cents, loss_cents = (sum(cents for _, cents in part) for part in earnings)
    net_cents = carry_cents - cost_cents - loss_cents
    return_cents = net_cents + (by_kind[Revalued][-1][1] if by_kind[Revalued] else 0)
    benchmark_cents = sum(e.benchmark_cents for _, e in by_kind[events.InterestPosted])
    payouts = [event for _, event in by_kind[events.PayoutsSent] + by_kind[events.PayoutsLeft]]
    longest_wait = max((payout.longest_wait_us for payout in payouts), default=0) / HOUR_US
    late = sum(payout.late_cents for payout in payouts) / 100
    waited_cents = sum(payout.waited_cents for payout in payouts)
    has_paid = scenario.queues_payouts and totals.redeemed_cents
    peak = float(marks["peak"].max(initial=0))
    balances = totals.balances
    final_cash = sum(balances[account] for account in USABLE_CASH) / 100
    cautions = tuple(cautions_of(spec, by_kind, peak, totals.minted_cents / 100))
    return Summary(
        scenario=scenario.name,
        policy=spec.policy.name,
        seed=spec.seed,
        path=spec.path,
        mints=totals.mints,
        redemptions=totals.redemptions,
        decisions=len(by_kind[events.ReviewHeld]),
        minted_usd=totals.minted_cents / 100,
        redeemed_usd=totals.redeemed_cents / 100,
        carry_usd=carry_cents / 100,
        trading_cost_usd=cost_cents / 100,
        net_revenue_usd=net_cents / 100,
        peg_penalty_usd=round(math.fsum(marks["peg_penalty_usd"].tolist()), 2),
        fee_penalty_usd=round(math.fsum(marks["fee_penalty_usd"].tolist()), 2),
        objective_usd=round(Scorer(scenario).add(by_kind, marks), 2) + 0.0,
        peak_deviation_bp=peak / BASIS_POINT,
        severe_depeg=peak >= scenario.peg.severe,
        response_days=_response_days(scenario, by_kind[events.OrderExecuted]),
        min_cash_usd=totals.min_cash_cents / 100,
        mean_cash_usd=_mean_cash(by_kind[events.ReviewHeld], final_cash),
        final_cash_usd=final_cash,
        final_bills_usd=(balances[BILLS] + balances[UNSETTLED_TRADES]) / 100,
        final_supply_usd=-balances[SUPPLY] / 100,
        lapsed_orders=len(by_kind[events.OrderMissed]) + len(by_kind[events.OrderRejected]),
        policy_failures=len(by_kind[events.PolicyFailed]),
        breaches=len(by_kind[events.BreachBegan]),
        max_payout_delay_hours=longest_wait if scenario.queues_payouts else None,
        late_payouts_usd=late if scenario.queues_payouts else None,
        warnings=worded(spec.notes, cautions),
        cautions=cautions,
        doubts=doubts_of(spec, cautions),
        min_backing=totals.min_backing,
        losses_usd=loss_cents / 100,
        distributed_usd=sum(e.amount_cents for _, e in by_kind[events.EarningsDistributed]) / 100,
        paid_at_once=1 - waited_cents / totals.redeemed_cents if has_paid else None,
        yield_kept=return_cents / benchmark_cents if benchmark_cents > 0 else None,
        total_return_usd=return_cents / 100,
    )


def worded(notes: Sequence[str], cautions: Sequence[Caution]) -> tuple[str, ...]:
    """A summary's `warnings`: what was said before the run, and then what its events warn of."""
    return (*notes, *(as_warning(caution.words()) for caution in cautions))


def _mean_cash(reviews: Timed, final: float) -> float:
    seen = [review.observation["cash"] for _, review in reviews]
    return round(math.fsum(seen) / len(seen), 2) if seen else final


def _response_days(scenario: Scenario, executions: Timed) -> float | None:
    if scenario.stress_span_us is None:
        return None
    since, until = scenario.stress_span_us
    sales = [(time_us, -order.amount_cents) for time_us, order in executions]
    usual = max([0, *(cents for t, cents in sales if since - 7 * DAY_US <= t < since)])
    responses = (t for t, cents in sales if since <= t <= until and cents > usual)
    return next(((t - since) / DAY_US for t in responses), None)
