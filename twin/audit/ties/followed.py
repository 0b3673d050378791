"""Was the last advice followed? Each of its trades is looked for in today's holdings."""

from collections.abc import Iterator

from twin.audit.ties.entry_books import EntryBooks
from twin.base.units import in_new_york
from twin.ledger.storage.morning import Followed
from twin.ledger.trades import Leg

_NEAR_ENOUGH = 0.01  # of a trade
_NEAR_ENOUGH_FOR_A_WIRE = 0.1  # payouts move a bank's share too


def followed_since(last: EntryBooks, today: EntryBooks) -> Iterator[Followed]:
    """Yield what was done of each trade, as far as the holdings show."""
    order, is_shown = last.order, today.held_at > last.given.time
    is_shown = is_shown and last.portfolio.is_itemised == today.portfolio.is_itemised
    is_struck = today.held_at >= last.cutoff
    tickets = last.given.morning.tickets if last.given.morning else []
    held_on = in_new_york(today.held_at).date()
    have_settled = all(it.settles <= held_on for it in tickets if it.kind == "bills")
    for leg in order.traded:
        done = _done_cents(leg, last, today) if is_shown and is_struck else None
        if leg.is_bills and not done and not have_settled:
            done = None
        yield Followed(
            holding=leg.holding,
            advised_usd=leg.amount_cents / 100,
            done_usd=None if done is None else done / 100,
            maturity=leg.maturity,
        )
    for bank, cents in order.wires.items():
        shares = [it.portfolio.bank_shares.get(bank, 0.0) for it in (last, today)]
        moved = _snapped(
            (shares[1] - shares[0]) * last.cash_cents, cents, _NEAR_ENOUGH_FOR_A_WIRE * abs(cents)
        )
        yield Followed(
            holding=bank,
            advised_usd=cents / 100,
            done_usd=moved / 100 if is_shown and moved in (0, cents) else None,
            is_wire=True,
        )


def _done_cents(leg: Leg, last: EntryBooks, today: EntryBooks) -> int | None:
    """The change in a holding, less its interest. None for bills that have matured since."""
    then, now = last.portfolio, today.portfolio
    if leg.maturity:
        if now.day_of(leg.maturity) <= 0:
            return None
        faces = (it.lots[leg.lot].face_cents if leg.lot in it.lots else 0 for it in (then, now))
        price, rate = then.curve.price(then.day_of(leg.lot)), then.curve[then.day_of(leg.lot)]
        before, after = (face * price for face in faces)
    elif leg.is_bills:
        before, after, rate = last.bills_cents, today.bills_cents, then.curve[1]
    else:
        before, after = (it.overnight.get(leg.holding, 0) for it in (then, now))
        rate = then.rate(leg.holding)
    # The statement may have all the interest since, or none of it.
    interest = 2 * max(before, after) * abs(rate) * max(last.years_until(today), 1 / 365)
    near = min(_NEAR_ENOUGH * abs(leg.amount_cents) + interest, abs(leg.amount_cents) / 2)
    return _snapped(after - before, leg.amount_cents, near)


def _snapped(cents: float, advised: int, near: float) -> int:
    """A change as all of the advice or none of it, if it is that near to either."""
    return next((it for it in (advised, 0) if abs(cents - it) <= near), round(cents))
