"""Why the ladder makes each trade, as a sum that a reader can do again.

Each reason gives a figure as it stands, what this trade and the others change, and the result.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from twin.base.wording import money
from twin.config.rules import RULES
from twin.ledger.trades import Trade
from twin.planning.ladder.constraints import Constraint, Rank
from twin.planning.ladder.places import Place
from twin.runtime.compiled import Floats

PURPOSES = {
    "payouts": "the payouts that are waiting",
    "deposits": "the cash at the banks",
    "deadline": "cash that repo would bring too late",
    "buffer": "the buffer at the banks",
    "design_run": "the cover for the design run",
    "day": "the day's cover for the design run",
    "week": "the week's cover for the design run",
    "month": "the month's cover for the design run",
    "rate_shock": "the cover for a rise in rates",
    "cover_one": "the cover for a counterparty's failure",
    "bank_loss": "the resilience to a bank's failure",
    "red": "your red limits",
    "amber": "your amber limits",
} | {str(rule): row.noun for rule, row in RULES.items()}
"""What each constraint, and each group of them, is for."""
_FOR_YIELD = "yield"
_NEGLIGIBLE_USD = 1.0


class Caused(NamedTuple):
    """A trade that carries its reason, and in a few words what it is for."""

    trade: Trade
    purpose: str


def caused_trades(
    places: Sequence[Place], moves: Floats, constraints: Sequence[Constraint]
) -> Iterator[Caused]:
    """The trade for each move, with the constraint that it does most for, or else its yield."""
    if not (moved := np.flatnonzero(moves[1:]) + 1).size:
        return
    weights = np.array([each.weights for each in constraints])
    least = np.array([each.least for each in constraints])
    before = (weights * [place.usd for place in places]).sum(axis=1)
    change = (weights * moves).sum(axis=1)
    buffer = next(row for row, each in enumerate(constraints) if each.name == "buffer")
    for index in moved.tolist():
        place, usd = places[index], moves.item(index)
        own = (weights[:, index] - weights[:, 0]) * usd
        row = _tightest(constraints, place, own, least - before, change - own)
        if row is None and usd < 0:
            yield Caused(place.trade(usd, _for_more_yield(place, usd, places)), _FOR_YIELD)
            continue
        told = buffer if row is None else row
        figures = _sum(constraints[told], before.item(told), own.item(told), change.item(told))
        purpose = _FOR_YIELD if row is None else PURPOSES[constraints[row].name]
        aim = f"To earn {place.rate:.2%} on spare cash" if row is None else f"For {purpose}"
        yield Caused(place.trade(usd, f"{aim}: {figures}"), purpose)


def _tightest(
    constraints: Sequence[Constraint], place: Place, own: Floats, lacking: Floats, others: Floats
) -> int | None:
    """Of the constraints that a trade helps, the one that needs it most; None if none needs it.

    First come those that the other trades would leave unmet, and then those that are unmet today.
    """
    needs = []
    for row in np.flatnonzero(own > 0).tolist():
        today, without = lacking.item(row), lacking.item(row) - others.item(row)
        could_sell = place.kind != "bills" or constraints[row].rank > Rank.SALE
        if max(today, without) > _NEGLIGIBLE_USD and could_sell:
            unmet = without > _NEGLIGIBLE_USD, today > _NEGLIGIBLE_USD
            needs.append((*unmet, without / own.item(row), -row))
    return -max(needs)[-1] if needs else None


def _sum(constraint: Constraint, before: float, own: float, change: float) -> str:
    scale, offset = constraint.scale, constraint.offset
    words = _days if constraint.is_in_days else money
    side, bound = "least" if scale > 0 else "most", words(scale * constraint.least + offset)
    told = f"This trade {'adds' if scale * own > 0 else 'takes off'} {words(abs(scale * own))}"
    if abs(others := change - own) >= _NEGLIGIBLE_USD:
        told += (
            f", and the others {'add' if scale * others > 0 else 'take off'} "
            f"{words(abs(scale * others))}"
        )
    return (
        f"{constraint.subject} should be at {side} {bound}, and is "
        f"{words(scale * before + offset)}. "
        f"{told}, which makes {words(scale * (before + change) + offset)}."
    )


def _for_more_yield(place: Place, usd: float, places: Sequence[Place]) -> str:
    best = max(it.rate for it in places if it.can_buy or it.kind == "deposit")
    return (
        f"To be reinvested at up to {best:.2%}: this holding earns {place.rate:.2%}, and is "
        f"{money(place.usd)}. This trade takes off {money(-usd)}, which makes "
        f"{money(place.usd + usd)}."
    )


def _days(days: float) -> str:
    return f"{days:.2f} days"
