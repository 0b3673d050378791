"""Turning an advised order into round lots, which a dealer can execute as they stand.

Sales are rounded up and purchases down, so that the banks never end with less than was planned.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from twin.ledger.events import OrderPosted
from twin.ledger.trades import Leg, apportion, cut_to

_NOISE = 1e-6  # of a lot: an amount that is round already stays as it is


class Dealing(NamedTuple):
    """What the rounding needs to know of the reserve. Amounts are in cents."""

    lot_cents: int
    held: Mapping[tuple[str, str | None], int]
    """By holding, and for bills by maturity."""
    price: Callable[[str], float]
    """Of a dollar of face with this maturity, on the day that the order settles."""
    bill_limit_cents: int
    bank_balances: Mapping[str, int]


def in_round_lots(order: OrderPosted, terms: Dealing) -> OrderPosted:
    """The order with each leg's face, and each wire, a whole number of lots or all that is held."""
    if not terms.lot_cents:
        return order
    sales = [leg for leg in order.legs if leg.amount_cents < 0]
    purchases = [leg for leg in order.legs if leg.amount_cents > 0]
    sold = [_rounded(leg, terms, is_up=True) for leg in sales]
    if _cents([leg for leg in (*sold, *purchases) if leg.is_bills]) > terms.bill_limit_cents:
        sold = [_rounded(leg, terms, is_up=not leg.is_bills) for leg in sales]
        lacking = _cents([it for it in sales if it.is_bills]) - _cents(
            [it for it in sold if it.is_bills]
        )
        purchases = cut_to(purchases, [True] * len(purchases), _cents(purchases) - lacking)
    bought = (_rounded(leg, terms, is_up=False) for leg in purchases)
    legs = tuple(leg for leg in (*sold, *bought) if leg.amount_cents)
    cents = sum(leg.amount_cents for leg in legs)
    return replace(order, amount_cents=cents, legs=legs, wires=_wires(order.wires, terms))


def _cents(legs: Sequence[Leg]) -> int:
    return sum(abs(leg.amount_cents) for leg in legs)


def _rounded(leg: Leg, terms: Dealing, *, is_up: bool) -> Leg:
    lot = terms.lot_cents * (terms.price(leg.lot) if leg.is_bills else 1.0)
    lots = abs(leg.amount_cents) / lot
    cents = round(lot * (math.ceil(lots - _NOISE) if is_up else math.floor(lots + _NOISE)))
    if leg.amount_cents > 0:
        return replace(leg, amount_cents=min(cents, leg.amount_cents))
    held = terms.held[leg.holding, leg.maturity]
    return replace(leg, amount_cents=-held if max(cents, -leg.amount_cents) >= held else -cents)


def _wires(wires: Mapping[str, int], terms: Dealing) -> dict[str, int]:
    """A bank that is emptied gives its odd dollars too, and they go to the one that gains most."""
    lot, gains = terms.lot_cents, {bank: cents for bank, cents in wires.items() if cents > 0}
    if not gains:
        return {}
    moves = {
        bank: cents if -cents == terms.bank_balances[bank] else -(-cents // lot * lot)
        for bank, cents in wires.items()
        if cents < 0
    }
    lots, odd = divmod(-sum(moves.values()), lot)
    moves |= {
        bank: lot * n for bank, n in zip(gains, apportion(lots, [*gains.values()]), strict=True)
    }
    moves[max(gains, key=gains.__getitem__)] += odd
    return {bank: moves[bank] for bank in wires if moves[bank]}
