"""The two kinds of event that come in bulk, as rows. Their bytes are what a seal hashes."""

from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.units import UNIX_EPOCH, microseconds_between

Rows = NDArray[np.void]

FLOW = np.dtype(
    [
        (name, "<i8")
        for name in ("seq", "time_us", "kind", "amount_cents", "requested_cents", "queued")
    ]
)
"""`kind` is 0 for a mint and 1 for a redemption; `queued` is 1 if its dollars had to wait."""

_MARKED = ("deviation", "peak", "peg_penalty_usd", "fee_penalty_usd", "need_usd", "cover_usd")
PEG_MARK = np.dtype([("seq", "<i8"), ("time_us", "<i8"), *((name, "<f8") for name in _MARKED)])
"""The peak (either side of par) and the penalties are those since the last mark. The need and the
cover are the two sides of the peg law as the market last saw them.
"""

PastFlowRows = NDArray[np.int64]
"""A row a flow, oldest first: microseconds since 1970, 1 for a redemption or else 0, and cents."""


class FlowTotals(NamedTuple):
    """What the summary needs from a fold over every flow and posting."""

    mints: int
    redemptions: int
    minted_cents: int
    redeemed_cents: int
    min_cash_cents: int
    balances: tuple[int, ...]
    min_backing: float | None = None


def since_origin(flows: PastFlowRows, origin: datetime) -> PastFlowRows:
    """A history with its times counted from a run's start, and not from 1970."""
    return np.asarray(flows - (microseconds_between(UNIX_EPOCH, origin), 0, 0))


def as_table(flows: Rows) -> NDArray[np.int64]:
    """The same memory as plain columns of integers, which numpy copies many times faster."""
    return flows.view("<i8").reshape(-1, FLOW.itemsize // 8)
