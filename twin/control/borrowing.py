"""The loans of a real desk's day. As in a run, no policy asks for one: the payouts do.

The desk borrows what holders are due today and would not get, and repays from spare cash.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

from twin.base.units import added, to_cents
from twin.control.accounts import BankDay, day_begins
from twin.control.observation import Observation
from twin.ledger.loans import lendable
from twin.ledger.trades import Leg


def banking_day(obs: Observation, legs: Sequence[Leg], asked: Mapping[str, int]) -> BankDay:
    """The accounts' day after these trades and wires, with any loan that pays a holder today."""
    day = BankDay(obs, legs, asked)
    if not (day.unpaid_cents and obs.facilities):
        return day
    with_all = BankDay(obs, legs, asked, dict(_loans(obs, legs, math.inf)))
    if (helped := day.unpaid_cents - with_all.unpaid_cents) <= 0:
        return day
    lot = max(to_cents(obs.lot_usd), 1)
    return BankDay(obs, legs, asked, dict(_loans(obs, legs, -(-helped // lot) * lot)))


def _loans(obs: Observation, legs: Sequence[Leg], cents: float) -> Iterator[tuple[str, int]]:
    """What each facility lends of so much, on the bills that today's trades leave free."""
    lots = (it for it in obs.holdings if it.kind == "bills" and (it.days or 0) > 1)
    sold = -sum(leg.amount_cents for leg in legs if leg.is_bills and leg.amount_cents < 0)
    # Bills that were bought, and have yet to be paid for, are not ours to pledge.
    unpaid = added(usd for usd, _ in obs.unsettled if usd > 0)
    free_usd = added(it.free_usd for it in lots) - sold / 100 - unpaid
    are_open = (it for it in obs.facilities if it.deadline >= max(day_begins(obs), it.opens))
    for credit, most in lendable(are_open, free_usd):
        if (part := int(min(most, cents))) > 0:
            yield credit.name, part
            cents -= part
