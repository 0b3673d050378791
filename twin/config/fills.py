"""What a desk says was done: its tickets' marks, and the trades that were never advised."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

Side = Literal["buy", "sell", "wire", "pay", "receive", "borrow", "repay"]


@dataclass(frozen=True)
class Fill:
    """One row. With an `id` it marks that ticket, and an amount that is None is as written.

    With none, it is a trade, wire or payment that was never advised.
    """

    line: int
    id: str | None
    is_done: bool
    cents: int | None
    face_cents: int | None
    price: float | None
    side: Side | None = None
    kind: str | None = None
    name: str | None = None
    account: str | None = None
    maturity: date | None = None
    settles: date | None = None


@dataclass(frozen=True)
class Fills:
    """A file's marked rows."""

    name: str
    sha256: str
    rows: tuple[Fill, ...]
