"""Turning an advised order into round lots, which a dealer can execute as they stand.

Sales are rounded up and purchases down, so that the banks never end with less than was planned.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from twin.base.units import to_cents
from twin.control.observation import Observation
from twin.ledger.trades import Leg, cut_to

_NOISE = 1e-6  # of a lot: an amount that is round already stays as it is


def settlement_days(obs: Observation, maturity: str) -> int:
    """The days that a bill has left on the day that the coming order settles."""
    day = (date.fromisoformat(maturity) - obs.issuer.start.date()).days
    return day - int(obs.settlements[0] // 24)


def settlement_price(obs: Observation, maturity: str) -> float:
    """The price of a dollar of its face on that day."""
    return obs.yields.price(settlement_days(obs, maturity))


def sells_whole_lot(leg: Leg, obs: Observation) -> bool:
    worth = (it.usd for it in obs.holdings if it.maturity == leg.lot)
    return leg.amount_cents < 0 and -leg.amount_cents >= to_cents(next(worth))


def in_round_lots(legs: list[Leg], obs: Observation) -> list[Leg]:
    """The legs, each with a face that is a whole number of lots, or all that is held."""
    if not obs.lot_usd:
        return legs
    sales = [leg for leg in legs if leg.amount_cents < 0]
    purchases = [leg for leg in legs if leg.amount_cents > 0]
    sold = [_rounded(leg, obs, is_up=True) for leg in sales]
    if _in_bills([*sold, *purchases]) > to_cents(obs.bill_limit):
        sold = [_rounded(leg, obs, is_up=not leg.is_bills) for leg in sales]
        most = sum(leg.amount_cents for leg in purchases) - _in_bills(sales) + _in_bills(sold)
        purchases = cut_to(purchases, [True] * len(purchases), most)
    bought = (_rounded(leg, obs, is_up=False) for leg in purchases)
    return [leg for leg in (*sold, *bought) if leg.amount_cents]


def _in_bills(legs: Sequence[Leg]) -> int:
    return sum(abs(leg.amount_cents) for leg in legs if leg.is_bills)


def _rounded(leg: Leg, obs: Observation, *, is_up: bool) -> Leg:
    lot = to_cents(obs.lot_usd) * (settlement_price(obs, leg.lot) if leg.is_bills else 1.0)
    lots = abs(leg.amount_cents) / lot
    cents = round(lot * (math.ceil(lots - _NOISE) if is_up else math.floor(lots + _NOISE)))
    if leg.amount_cents > 0:
        return replace(leg, amount_cents=min(cents, leg.amount_cents))
    own = (
        it.free_usd for it in obs.holdings if (it.name, it.maturity) == (leg.holding, leg.maturity)
    )
    held = to_cents(next(own))
    return replace(leg, amount_cents=-held if max(cents, -leg.amount_cents) >= held else -cents)
