"""An order's life, and the projection that knows where each one stands."""

from typing import NamedTuple

from twin.ledger.events import (
    Event,
    OrderApproved,
    OrderExecuted,
    OrderMissed,
    OrderPosted,
    OrderRejected,
    OrderSettled,
)

OrderEvent = (
    OrderPosted | OrderApproved | OrderMissed | OrderRejected | OrderExecuted | OrderSettled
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
}
"""An order worked in slices stays `executed` until its last slice has settled."""


class Slice(NamedTuple):
    due_us: int
    amount_cents: int


class Ticket(NamedTuple):
    """An order that waits for its cut-off, and the latest event in its life."""

    order: OrderPosted
    seq: int


class IllegalTransitionError(Exception):
    """An event that cannot follow from its order's state."""


def split_cents(total: int, parts: int) -> list[int]:
    """Equal parts, to the cent."""
    return [total * (part + 1) // parts - total * part // parts for part in range(parts)]


class OrderBook:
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
            amounts = split_cents(event.amount_cents, len(event.due_us))
            self.unsettled[event.decision] = list(map(Slice, event.due_us, amounts))
            self.waiting, self.fee = None, event.fee
        elif not isinstance(event, OrderSettled):
            self.waiting, self.fee = None, 0.0  # the order has lapsed, and renews no fee
        elif rest := self.unsettled.pop(event.decision)[1:]:
            self.unsettled[event.decision] = rest
            return
        self.states[event.decision] = following
