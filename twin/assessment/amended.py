"""A scenario's reserve as it would be after a cure."""

import math
from collections.abc import Callable, Sequence
from datetime import date

from twin.assessment.results import Cure
from twin.base.units import to_cents
from twin.config.kinds import OVERNIGHT, Kind
from twin.config.reserve import Holding
from twin.config.scenario import Scenario
from twin.ledger.opening import opening_of
from twin.ledger.trades import apportion

_NEW_NAME = "New counterparty"
_MOST_NEW = 200
_Held = list[tuple[Holding, int]]
"""Each holding, and its cents."""


def amended(scenario: Scenario, cure: Cure) -> Scenario:
    """The scenario with this cure applied to its opening reserve."""
    held, cents, reserve = _itemised(scenario), to_cents(cure.usd), scenario.reserve
    losses = dict(scenario.failures.loss_by_name)
    match cure.kind:
        case "capital":
            reserve = reserve.model_copy(update={"capital": cure.usd})
        case "surplus":
            held = _placed(held, cents, ("deposit",))
        case "to-overnight":
            held = _placed(*_taken(held, cents, ()), OVERNIGHT)
        case "to-banks":
            held = _placed(*_taken(held, cents, OVERNIGHT), ("deposit",))
        case "bank-cap":
            held = _spread(held, lambda it: it.kind == "deposit", lambda _: cents, losses)
        case "cap":
            held = _spread(
                held, lambda it: cure.name in (None, it.counterparty), lambda _: cents, losses
            )
        case "move-out":
            held = _spread(
                held, lambda it: it.counterparty == cure.name, lambda has: has - cents, losses
            )
    holdings = (it.model_copy(update={"amount": c / 100, "share": None}) for it, c in held)
    reserve = reserve.model_copy(update={"surplus_bp": None})
    failures = scenario.failures.model_copy(update={"loss_by_name": tuple(losses.items())})
    return scenario.model_copy(
        update={"holdings": tuple(holdings), "reserve": reserve, "failures": failures}
    )


def _itemised(scenario: Scenario) -> _Held:
    """The holdings, with each lot of bills as one of its own, the longest last."""
    lots = (it for it in opening_of(scenario).holdings if it.kind == "bills")
    dated = sorted((date.fromisoformat(it.maturity or ""), it.amount_cents) for it in lots)
    return [
        *((it, cents) for it, _, cents in scenario.listed_holdings() if it.kind != "bills"),
        *((Holding(kind="bills", amount=0, maturity=day), cents) for day, cents in dated),
    ]


def _taken(held: _Held, cents: int, then: Sequence[Kind]) -> tuple[_Held, int]:
    """Take up to so much from the longest bills, and then from these kinds. Returns the sum too."""
    left, lacking = [], cents
    for holding, has in reversed(held):
        part = min(has, lacking) if holding.kind in ("bills", *then) else 0
        lacking -= part
        if has > part or holding.kind != "bills":
            left.append((holding, has - part))
    return left[::-1], cents - lacking


def _placed(held: _Held, cents: int, kinds: Sequence[Kind]) -> _Held:
    """Add so much to the holdings of these kinds, pro rata. With none, it goes to a new one."""
    if not any(holding.kind in kinds for holding, _ in held):
        held = [*held, (Holding(kind=kinds[0], name=_NEW_NAME, amount=0), 0)]
    parts = iter(apportion(cents, [has for holding, has in held if holding.kind in kinds]))
    return [(it, has + next(parts) if it.kind in kinds else has) for it, has in held]


def _spread(
    held: _Held,
    counts: Callable[[Holding], bool],
    most_of: Callable[[int], int],
    losses: dict[str, float],
) -> _Held:
    """Cut what counts with each named counterparty to its most, and give the rest to new ones.

    Those are on the same terms, and hold no more than it may; if it may hold nothing, there is one.
    Any loss that is stated for it is added to `losses` for them.
    """
    groups: dict[str, list[int]] = {}
    for at, (holding, _) in enumerate(held):
        if holding.counterparty and counts(holding) and not holding.central_bank:
            groups.setdefault(holding.counterparty, []).append(at)
    spread, new = list(held), 0
    for name, places in groups.items():
        sizes = [held[at][1] for at in places]
        if (most := max(most_of(sum(sizes)), 0)) >= sum(sizes):
            continue
        others = min(math.ceil(sum(sizes) / most) - 1, _MOST_NEW) if most else 1
        for at, kept in zip(places, apportion(most, sizes), strict=True):
            holding, has = held[at]
            spread[at] = holding, kept
            for number, part in enumerate(apportion(has - kept, [1] * others), new + 1):
                names = {"name": f"{_NEW_NAME} {number}.{at}", "group": f"{_NEW_NAME} {number}"}
                spread.append((holding.model_copy(update=names), part))
        if name in losses:
            losses |= {f"{_NEW_NAME} {new + n + 1}": losses[name] for n in range(others)}
        new += others
    return spread
