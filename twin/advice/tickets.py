"""The advised order as tickets: each with all that a dealer or a bank needs to act on it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date

from twin.advice.balances import HeldBills
from twin.advice.figures import Ticket
from twin.advice.present import Present
from twin.base.units import HOUR_US, to_cents
from twin.config.scenario import Scenario
from twin.control.observation import Observation
from twin.control.order_limits import settlement_price
from twin.ledger.events import DecisionMade, OrderPosted
from twin.ledger.trades import Leg, apportion
from twin.model.timetable import timetable_of

_LEAST_FACE_CENTS = 100_00  # bills are issued in multiples of $100


def settles_us(leg: Leg, now: Present, scenario: Scenario) -> int:
    """When the cash for one leg of the coming order is expected to move."""
    if leg.is_bills:
        return round(now.observation.settlements[0] * HOUR_US)
    if leg.amount_cents > 0:
        return now.cutoff_us
    timetable, kind = timetable_of(scenario), now.ledger.portfolio.terms[leg.holding].kind
    return timetable.wired_at(timetable.call_due(kind, now.cutoff_us), now.now_us)


def sells_whole_lot(leg: Leg, obs: Observation) -> bool:
    worth = (it.usd for it in obs.holdings if it.maturity == leg.lot)
    return leg.amount_cents < 0 and -leg.amount_cents >= to_cents(next(worth))


def tickets_of(
    order: OrderPosted,
    made: DecisionMade,
    now: Present,
    scenario: Scenario,
    lots: Sequence[HeldBills],
) -> Iterator[Ticket]:
    """Yield the wires, which can go at once, and then the sales and the purchases."""
    timetable = timetable_of(scenario)
    opens_us = timetable.wires_open_at(now.now_us)
    closes_us = next(
        (until for _, until in timetable.wire_hours if until > opens_us), now.cutoff_us
    )
    for bank, cents in sorted(order.wires.items(), key=lambda wire: wire[1] > 0):
        yield Ticket(
            side="wire-in" if cents > 0 else "wire-out",
            kind="deposit",
            name=bank,
            usd=abs(cents) / 100,
            settles=scenario.eastern(closes_us).date(),
            deadline=scenario.eastern(closes_us),
            reason=_reason(Leg(bank, cents), made, scenario),
        )
    for leg in order.traded:
        ticket = Ticket(
            side="buy" if leg.amount_cents > 0 else "sell",
            kind="bills" if leg.is_bills else now.ledger.portfolio.terms[leg.holding].kind,
            name=leg.holding,
            usd=abs(leg.amount_cents) / 100,
            settles=scenario.eastern(settles_us(leg, now, scenario)).date(),
            deadline=scenario.eastern(now.cutoff_us),
            reason=_reason(leg, made, scenario),
        )
        yield from _by_cusip(ticket, leg, now, lots) if leg.maturity else [ticket]


def _by_cusip(
    ticket: Ticket, leg: Leg, now: Present, lots: Sequence[HeldBills]
) -> Iterator[Ticket]:
    """A trade in bills with its face and price. A sale takes that maturity's CUSIPs in turn."""
    maturity, cents = date.fromisoformat(leg.lot), abs(leg.amount_cents)
    price = settlement_price(now.observation, leg.lot)
    held = _faces([lot for lot in lots if lot.maturity == maturity], price)
    face = round(cents / price / _LEAST_FACE_CENTS) * _LEAST_FACE_CENTS
    faces = {next(iter(held), None): face}
    if leg.amount_cents < 0 and held:
        left, faces = sum(held.values()) if sells_whole_lot(leg, now.observation) else face, {}
        for cusip, has in held.items():
            faces[cusip] = min(has, left)
            left -= faces[cusip]
    for (cusip, part), cash in zip(faces.items(), apportion(cents, [*faces.values()]), strict=True):
        if cash:
            terms = {
                "cusip": cusip,
                "maturity": maturity,
                "face_usd": part / 100,
                "usd": cash / 100,
            }
            yield ticket.model_copy(
                update=terms | {"price": round(100 * cash / part if part else 100 * price, 6)}
            )


def _faces(lots: Sequence[HeldBills], price: float) -> dict[str | None, int]:
    """The cents of face held under each CUSIP, the largest first."""
    faces = Counter[str | None]()
    for lot in lots:
        implied = int(to_cents(lot.usd) / price // _LEAST_FACE_CENTS) * _LEAST_FACE_CENTS
        faces[lot.cusip] += to_cents(lot.face_usd or 0) or implied
    return dict(sorted(faces.items(), key=lambda it: (-it[1], it[0] or "")))


def _reason(leg: Leg, made: DecisionMade, scenario: Scenario) -> str:
    """The reason of the trade that led to this leg, or else that of the whole decision."""
    days = (date.fromisoformat(leg.lot) - scenario.start).days if leg.maturity else 0
    alike = [
        trade
        for trade in made.trades
        if trade.holding == leg.holding and (trade.usd > 0) == (leg.amount_cents > 0)
    ]
    nearest = min(alike, key=lambda trade: abs((trade.days or 0) - days), default=None)
    return (nearest and nearest.reason) or made.reason
