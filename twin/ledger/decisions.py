"""Each review with what came of it, gathered from the ledger's events."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from types import MappingProxyType
from typing import Any

from twin.base.units import HOUR_US, added
from twin.ledger.events import (
    CashWired,
    DecisionMade,
    Entry,
    OrderExecuted,
    OrderPosted,
    OrderSettled,
    PolicyFailed,
    ReserveOpened,
    ReviewHeld,
)
from twin.ledger.orders import OrderBook, OrderEvent
from twin.ledger.trades import Fill, Leg, Trade

FEE_LIMITS = frozenset({"max_fee", "free_redemption", "fee_notice"})
"""Those of an order's limits that bear on its fee alone."""


@dataclass(frozen=True)
class Traded:
    """One holding's or one lot's part of an order. Positive buys."""

    holding: str
    usd: float
    maturity: str | None

    @classmethod
    def of(cls, parts: Iterable[Leg | Fill]) -> tuple["Traded", ...]:
        return tuple(cls(part.holding, part.amount_cents / 100, part.maturity) for part in parts)


@dataclass(frozen=True)
class DecisionRecord:
    """One review: what the policy saw, what it asked for, and what was executed.

    Times are hours from the start. A positive amount invests cash, net of all its trades.
    """

    id: int
    reviewed_at: float
    cutoff_at: float
    observation: Mapping[str, float]
    requested_usd: float = 0.0
    executed_usd: float = 0.0
    cost_usd: float = 0.0
    fee: float = 0.0
    reason: str = ""
    evidence: Mapping[str, Any] = field(default_factory=dict)
    limited_by: tuple[str, ...] = ()
    state: str = "reviewed"
    """One of an order's states; before there is an order, `reviewed` or `failed`."""
    requested_trades: tuple[Trade, ...] = ()
    trades: tuple[Traded, ...] = ()
    """On a real reserve, what was executed."""
    requested_wires: tuple[Trade, ...] = ()
    """The trades asked for that name a bank. They are in none of the figures above."""
    wires: tuple[Traded, ...] = ()
    """What each bank gained, or gave, by the wires that were sent."""

    @property
    def executed_trades(self) -> tuple[Traded, ...]:
        """The trades that were executed. On two assets, that is one in the undated bill."""
        undated = (Traded("bills", self.executed_usd, None),) if self.executed_usd else ()
        return self.trades or undated

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {
            "observation": dict(self.observation),
            "evidence": dict(self.evidence),
            "limited_by": list(self.limited_by),
            **{
                name: [_as_json(trade) for trade in getattr(self, name)]
                for name in ("requested_trades", "trades", "requested_wires", "wires")
            },
        }


def _as_json(trade: Trade | Traded) -> dict[str, Any]:
    fields = asdict(trade)
    return fields | {"motives": list(fields["motives"])} if "motives" in fields else fields


def decision_records(entries: Iterable[Entry]) -> list[DecisionRecord]:
    """Gather a ledger's events into one record for each review."""
    records: dict[int, DecisionRecord] = {}
    orders, banks = OrderBook(), set()
    for seq, time_us, _, event in entries:
        if isinstance(event, ReserveOpened):
            banks = {it.holding for it in event.holdings if it.kind == "deposit"}
        elif isinstance(event, CashWired):
            records[event.decision] = replace(records[event.decision], wires=_wires(event.wires))
        elif isinstance(event, DecisionMade):
            records[event.decision] = replace(records[event.decision], **_asked(event, banks))
        elif isinstance(event, ReviewHeld):
            seen = MappingProxyType(event.observation)
            records[event.decision] = DecisionRecord(
                event.decision, time_us / HOUR_US, event.cutoff_us / HOUR_US, seen
            )
        elif isinstance(event, PolicyFailed | OrderEvent):
            record = records[event.decision]
            records[event.decision] = replace(record, **_news(event, seq, record, orders))
    return list(records.values())


def advised(entries: Sequence[Entry]) -> DecisionRecord:
    """The one decision of a piece of advice, whose order as posted stands for what is executed."""
    (record,) = decision_records(entries)
    order = next(entry.event for entry in entries if isinstance(entry.event, OrderPosted))
    usd, trades = order.amount_cents / 100, Traded.of(order.legs)
    return replace(
        record, executed_usd=usd, trades=trades, wires=_wires(order.wires), state="advised"
    )


def _wires(cents_by_bank: Mapping[str, int]) -> tuple[Traded, ...]:
    return tuple(Traded(bank, cents / 100, None) for bank, cents in cents_by_bank.items())


def _asked(made: DecisionMade, banks: Collection[str]) -> dict[str, Any]:
    trades = tuple(trade for trade in made.trades if trade.holding not in banks)
    return {
        "requested_usd": made.requested_usd + added(trade.usd for trade in trades),
        "requested_trades": trades,
        "requested_wires": tuple(trade for trade in made.trades if trade.holding in banks),
        "reason": made.reason,
        "evidence": MappingProxyType(made.evidence),
    }


def _news(
    event: PolicyFailed | OrderEvent,
    seq: int,
    record: DecisionRecord,
    orders: OrderBook,
) -> dict[str, Any]:
    if isinstance(event, PolicyFailed):
        return {"reason": f"The policy failed: {event.error}", "state": "failed"}
    orders.apply(event, seq)
    news: dict[str, Any] = {"state": orders.states[event.decision]}
    if isinstance(event, OrderPosted):
        news |= {"fee": event.fee, "limited_by": event.limited_by}
    elif isinstance(event, OrderExecuted):
        news["executed_usd"] = event.amount_cents / 100
        news["trades"] = Traded.of(event.fills)
        news["limited_by"] = tuple(dict.fromkeys((*record.limited_by, *event.limited_by)))
    elif isinstance(event, OrderSettled):
        news["cost_usd"] = round(record.cost_usd + event.cost_cents / 100, 2)
    return news
