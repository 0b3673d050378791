"""An order's life, and the projection that knows where each one stands."""

from typing import NamedTuple

from twin.ledger.events import (
    Event,
    FillFailed,
    OrderApproved,
    OrderExecuted,
    OrderMissed,
    OrderPosted,
    OrderRejected,
    OrderSettled,
)
from twin.ledger.trades import Fill, apportion

OrderEvent = (
    OrderPosted
    | OrderApproved
    | OrderMissed
    | OrderRejected
    | OrderExecuted
    | OrderSettled
    | FillFailed
)

TRANSITIONS: dict[tuple[str | None, type[Event]], str] = {
    (None, OrderPosted): "posted",
    ("posted", OrderApproved): "approved",
    ("posted", OrderMissed): "missed",
    ("posted", OrderRejected): "rejected",
    ("posted", OrderExecuted): "executed",
    ("approved", OrderRejected): "rejected",
    ("approved", OrderExecuted): "executed",
    ("executed", OrderSettled): "settled",
    ("executed", FillFailed): "settled",
}
"""An order stays `executed` until the last of its slices or fills has settled, or failed."""


class Slice(NamedTuple):
    """A part of an order whose cash has yet to move. A real reserve's are its fills."""

    due_us: int
    amount_cents: int
    fill: int | None = None
    holding: str = "bills"
    struck: Fill | None = None


class Ticket(NamedTuple):
    """An order that waits for its cut-off, and the latest event in its life."""

    order: OrderPosted
    seq: int


class IllegalTransitionError(Exception):
    """An event that cannot follow from its order's state."""


def slices_of(order: OrderExecuted) -> list[Slice]:
    """Split an executed order into the parts that settle separately."""
    if order.fills:
        timed = enumerate(zip(order.due_us, order.fills, strict=True))
        return [Slice(due, fill.amount_cents, n, fill.holding, fill) for n, (due, fill) in timed]
    if len(order.due_us) == 1:
        return [Slice(order.due_us[0], order.amount_cents)]
    return list(map(Slice, order.due_us, apportion(order.amount_cents, [1] * len(order.due_us))))


class OrderBook:
    """Tracks each order's state, the slices still to settle, and the fee in force."""

    def __init__(self) -> None:
        self.states: dict[int, str] = {}
        self.unsettled: dict[int, list[Slice]] = {}
        self.waiting: Ticket | None = None
        self.fee = 0.0

    def apply(self, event: OrderEvent, seq: int) -> None:
        state = self.states.get(event.decision)
        following = TRANSITIONS.get((state, type(event)))
        if following is None:
            raise IllegalTransitionError(
                f"{event.kind} cannot follow for order {event.decision}, "
                f"which is {state or 'not posted'}"
            )
        if isinstance(event, OrderPosted):
            self.waiting = Ticket(event, seq)
        elif isinstance(event, OrderApproved):
            self.waiting = self.waiting and self.waiting._replace(seq=seq)
        elif isinstance(event, OrderExecuted):
            self.unsettled[event.decision] = slices_of(event)
            self.waiting, self.fee = None, event.fee
        elif isinstance(event, (OrderMissed, OrderRejected)):
            self.waiting, self.fee = None, 0.0  # the order has lapsed, and renews no fee
        elif rest := self._rest_after(event):
            self.unsettled[event.decision] = rest
            return
        self.states[event.decision] = following

    def _rest_after(self, event: OrderSettled | FillFailed) -> list[Slice]:
        slices = self.unsettled.pop(event.decision)
        for place, part in enumerate(slices):
            if part.fill == event.fill:
                return slices[:place] + slices[place + 1 :]
        raise IllegalTransitionError(f"order {event.decision} has no unsettled fill {event.fill}")
