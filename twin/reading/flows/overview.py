"""A history in a few figures, with the account of how its file was read."""

from dataclasses import asdict, dataclass
from typing import Any

from twin.base.doubts import Doubt
from twin.reading.flows.history import FlowHistory, LeftOut, Resolution
from twin.reading.values.times import to_datetime


@dataclass(frozen=True)
class Overview:
    """What `twin flows` reports of a history."""

    mints: int
    redemptions: int
    """Counts of the file's own entries: events, or daily totals before they were spread."""
    minted_usd: float
    redeemed_usd: float
    pending_mints: int
    pending_redemptions: int
    pending_mints_usd: float
    pending_redemptions_usd: float
    """Pending flows are in none of the other figures."""
    first: str | None
    last: str | None
    resolution: Resolution
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    doubts: tuple[Doubt, ...]
    left_out: tuple[LeftOut, ...]
    file: str
    sha256: str

    def as_document(self) -> dict[str, Any]:
        return asdict(self)


def describe(history: FlowHistory) -> Overview:
    """Summarise a history: its counts and totals, and its first and last times in ISO 8601."""
    sides = ~history.is_redemption, history.is_redemption
    mints, redemptions = (int(history.file_rows[side].sum()) for side in sides)
    minted, redeemed = (int(history.amount_cents[side].sum()) / 100 for side in sides)
    to_mint = [flow.amount_cents for flow in history.pending if not flow.is_redemption]
    to_redeem = [flow.amount_cents for flow in history.pending if flow.is_redemption]
    times = history.times_us
    first, last = (to_datetime(times[end]).isoformat() if len(times) else None for end in (0, -1))
    return Overview(
        mints=mints,
        redemptions=redemptions,
        minted_usd=minted,
        redeemed_usd=redeemed,
        pending_mints=len(to_mint),
        pending_redemptions=len(to_redeem),
        pending_mints_usd=sum(to_mint) / 100,
        pending_redemptions_usd=sum(to_redeem) / 100,
        first=first,
        last=last,
        resolution=history.resolution,
        notes=history.notes,
        warnings=history.warnings,
        doubts=history.doubts,
        left_out=history.left_out,
        file=history.name,
        sha256=history.sha256,
    )
