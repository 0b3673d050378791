"""What a run's own events warn of. A record keeps a code and its figures, worded when shown."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from twin.base.doubts import Doubt
from twin.base.units import BASIS_POINT, HOUR_US
from twin.base.wording import counted, money
from twin.ledger.events import (
    CashFrozen,
    MintsWhileShort,
    OrderExecuted,
    OrderPosted,
    PolicyFailed,
    ReviewHeld,
)
from twin.ledger.manifest import RunSpec

EventsByKind = Mapping[type, list[tuple[int, Any]]]
"""For each class of event, those that happened, each with its time."""

_OFF_PAR = 10 * BASIS_POINT
_PANIC = 0.1  # from this deviation, the built-in feedback drains 1% of the supply a day
_NOTABLE_OVERDRAFT = 0.02  # of the supply
_WORDS: dict[str, Callable[..., str]] = {
    "freeze_cut": lambda requested_usd, held_usd, hour: (
        f"The scenario freezes ${requested_usd:,.0f}, but only ${held_usd:,.0f} of cash was held "
        f"at hour {hour:,.1f}."
    ),
    "overdraft": lambda reviews: (
        f"The policy bought bills at {counted(reviews, 'review')} while cash was far below zero. "
        "The twin charges nothing for that overdraft, so the revenue is overstated."
    ),
    "policy_failed": lambda reviews: (
        f"The policy failed at {counted(reviews, 'review')}, and the desk held."
    ),
    "held_back": lambda cutoffs, limit_usd: (
        f"The limit on an order held the policy back: at {counted(cutoffs, 'cut-off')} it sold "
        "all that it was allowed to, and the coin was still off par at the next review. "
        f"--set trading.max_order={3 * limit_usd:.0f} shows what a higher limit would do."
    ),
    "mints_refused": lambda count, usd: (
        f"The reserve was short of its supply, so under the rules {counted(count, 'mint')} of "
        f"{money(usd)} in all could not be made."
    ),
    "mints_kept": lambda count, usd: (
        f"{money(usd)} was minted while the reserve was short of its supply, which the rules "
        "forbid. A backtest keeps its recorded mints."
    ),
    "made_up_flows": lambda minted_usd: (
        f"The usual flows are a made-up coin's, and they minted {money(minted_usd)}, which helped "
        "to pay holders."
    ),
    "panic": lambda peak: (
        f"The modelled price went {peak:.0%} from par, and an assumed panic at that price adds to "
        "the redemptions. --set peg.feedback=0 shows the stress without it."
    ),
}


@dataclass(frozen=True)
class Caution:
    """Something that happened in a run, and changes what its figures mean."""

    code: str
    figures: dict[str, int | float] = field(hash=False)

    def words(self) -> str:
        return _WORDS[self.code](**self.figures)


def cautions_of(
    spec: RunSpec, events: EventsByKind, peak: float, minted_usd: float
) -> Iterator[Caution]:
    """Find what a run's events warn of. `peak` is the furthest that the price went from par."""
    for time_us, it in events[CashFrozen]:
        if it.amount_cents < it.requested_cents:
            usd = {"requested_usd": it.requested_cents / 100, "held_usd": it.amount_cents / 100}
            yield Caution("freeze_cut", usd | {"hour": time_us / HOUR_US})
    seen = {review.decision: review.observation for _, review in events[ReviewHeld]}
    if reviews := _purchases_on_overdraft(events, seen):
        yield Caution("overdraft", {"reviews": reviews})
    if failures := events[PolicyFailed]:
        yield Caution("policy_failed", {"reviews": len(failures)})
    if limits := list(_limits_that_held_back(events, seen)):
        yield Caution("held_back", {"cutoffs": len(limits), "limit_usd": max(limits)})
    scenario = spec.scenario
    if scenario.holdings and scenario.peg.feedback and not spec.is_backtest and peak >= _PANIC:
        yield Caution("panic", {"peak": peak})
    if short := [event for _, event in events[MintsWhileShort]]:
        figures = {
            "count": sum(it.count for it in short),
            "usd": sum(it.requested_cents for it in short) / 100,
        }
        yield Caution("mints_refused" if short[0].refused else "mints_kept", figures)
    if spec.has_made_up_flows and minted_usd:
        yield Caution("made_up_flows", {"minted_usd": minted_usd})


def doubts_of(spec: RunSpec, cautions: Iterable[Caution]) -> tuple[Doubt, ...]:
    """A run's doubts: those about its inputs, and one for each caution that flatters a figure."""
    floor = spec.scenario.rules_in_force.min_cash_share or 0
    settling = {
        "overdraft": f"--set desk.enforce_cash_share=true --set rules.min_cash_share={floor:g}",
        "made_up_flows": "--set mints.baseline=0 --set redemptions.baseline=0",
    }
    own = (
        Doubt(
            code=caution.code,
            text=caution.words(),
            to_settle=settling[caution.code],
            usd=caution.figures.get("minted_usd"),
        )
        for caution in cautions
        if caution.code in settling
    )
    return (*spec.doubts, *own)


def _purchases_on_overdraft(events: EventsByKind, seen: dict[int, dict[str, float]]) -> int:
    """How many orders bought the paper's undated bill while cash was far below zero."""
    buys = (
        seen[e.decision] for _, e in events[OrderExecuted] if e.amount_cents > 0 and not e.fills
    )
    return sum(1 for it in buys if it["cash"] < -_NOTABLE_OVERDRAFT * it["supply"])


def _limits_that_held_back(
    events: EventsByKind, seen: dict[int, dict[str, float]]
) -> Iterator[float]:
    """The limit of each sale that reached it and still left the coin off par.

    A policy that knows the limit stops at it by itself, and then the desk cuts nothing.
    """
    for _, order in events[OrderPosted]:
        limit, after = seen[order.decision]["max_order"], seen.get(order.decision + 1)
        at_limit = 0 < limit * (1 - 1e-6) <= -order.amount_cents / 100
        was_cut = order.amount_cents < 0 and "max_order" in order.limited_by
        if after and (at_limit or was_cut) and _is_short_of_cash(after):
            yield sum(abs(leg.amount_cents) for leg in order.legs if leg.is_bills) / 100 or limit


def _is_short_of_cash(seen: dict[str, float]) -> bool:
    """Whether the coin is further off par than a feared loss explains."""
    return seen["deviation"] - seen["expected_loss"] / max(seen["supply"], 1.0) > _OFF_PAR
