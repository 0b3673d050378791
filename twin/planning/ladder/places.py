"""The places where a real reserve's money is, or could be put, at the coming cut-off.

The ladder's programme moves money between the deposits, which come first, and each of the others.
"""

from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from twin.base.units import added
from twin.control.observation import Observation
from twin.control.policy import MAX_BILL_DAYS
from twin.ledger.trades import Trade
from twin.model.bills import THIRTEEN_WEEKS, Curve
from twin.model.fedwire import bill_maturity


class Place(NamedTuple):
    """Somewhere that money is or could be put: the deposits, repo, a fund or a bill.

    `days` are those to maturity, and `wait_days` those until it is cash with no sale.
    """

    kind: str
    name: str
    usd: float
    rate: float
    days: int
    wait_days: int
    can_buy: bool = False
    can_sell: bool = False
    cash_at: float = 0.0
    """For overnight money, the hour at which a call at this cut-off would bring it back."""

    def trade(self, usd: float, reason: str = "") -> Trade:
        """The trade that puts `usd` into this place, or takes it out if negative."""
        return Trade(self.name, round(usd, 2), self.days if self.kind == "bills" else None, reason)


def places_of(obs: Observation) -> list[Place]:
    """List the deposits, the overnight holdings, the bills held and the bills on offer.

    Deposits count what is on its way to them. What is frozen is left out.
    """
    cutoff, today = obs.cutoffs[0], obs.cutoffs[0] // 24
    lots = [held for held in obs.holdings if held.kind == "bills"]
    deposits = obs.cash + obs.unsettled_trades + added(h.usd for h in lots if h.cash_at <= cutoff)
    places = [Place("deposit", "deposit", deposits, obs.issuer.cash_rate, 0, 0)]
    places += [
        Place(
            kind=held.kind,
            name=held.name,
            usd=held.usd,
            rate=held.rate,
            days=1,
            wait_days=1,
            can_buy=True,
            can_sell=held.usd > 0,
            cash_at=held.cash_at,
        )
        for held in obs.overnight()
        if not held.is_frozen
    ]
    for lot in (lot for lot in lots if lot.cash_at > cutoff):
        days, wait = lot.days or 0, int(lot.cash_at // 24 - today)
        can_sell = lot.cash_at > obs.settlements[0]
        places.append(
            Place("bills", "bills", lot.usd, obs.yields[days], days, wait, can_sell=can_sell)
        )
    allowed = obs.issuer.rules.max_maturity_days
    longest = max(obs.issuer.ladder_days, THIRTEEN_WEEKS) if allowed is None else int(allowed)
    return places + _on_offer(
        obs.issuer.start.date() + timedelta(days=today),
        int(obs.settlements[0] // 24 - today),
        min(longest, MAX_BILL_DAYS),
        obs.yields,
    )


@lru_cache(maxsize=512)
def _on_offer(today: date, settles_in: int, longest: int, yields: Curve) -> list[Place]:
    """The bills that can be bought, the shortest first."""
    settles = today + timedelta(days=settles_in)
    terms = {
        (bill_maturity(settles, left) - today).days for left in range(1, longest - settles_in + 1)
    }
    return [
        Place("bills", "bills", 0.0, yields[days], days, days, can_buy=True)
        for days in sorted(terms)
        if days <= longest
    ]
