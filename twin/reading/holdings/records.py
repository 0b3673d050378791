"""What a holdings file turns out to have: its holdings, and the rows that are set aside."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any, get_args

from twin.base.doubts import Doubt
from twin.config.kinds import Kind

if TYPE_CHECKING:  # pydantic is slow to load, and a file alone needs none of it
    from twin.config.counterparties import Terms


@dataclass(frozen=True)
class HoldingRow:
    """One holding that counts, or one amount that is owed."""

    kind: Kind
    counterparty: str | None
    """The bank, dealer or fund; None for bills, and where the file names none."""
    description: str
    value_cents: int | None
    """At market. Only bills that have a face may lack it, and only what is owed be negative."""
    face_cents: int | None
    maturity: date | None
    cusip: str | None
    cleared: bool
    line: int
    rate: float | None = None
    """What it earns on 365 days, if the file says."""
    location: str | None = None
    in_custody: bool = False
    insured_cents: int = 0
    """The part of a deposit that is insured."""
    unstated: str | None = None
    """A term, "insured" or "cleared", that its words hint at and no column states."""
    is_bilateral: bool = False
    """Whether it is repo that calls itself so. That is never cleared, whatever else is."""
    is_pledged: bool = False
    """Whether it is bills that stand behind the file's loans."""
    is_in_doubt: bool = False
    """Whether a doubt bears on it. It stays in the totals, but is not to be relied on or traded."""

    @property
    def cents(self) -> int:
        """The market value in cents, or the face value if there is none."""
        return self.value_cents if self.value_cents is not None else self.face_cents or 0


@dataclass(frozen=True)
class SetAside:
    """A row that is known to be no reserve asset, and so counts for nothing."""

    line: int
    name: str
    cents: int
    why: str
    as_pledge: HoldingRow | None = None
    """Pledged bills, as they count if the file also has the loans behind which they stand."""

    @property
    def usd(self) -> float:
        return self.cents / 100


@dataclass(frozen=True)
class Holdings:
    """What a reserve holds on one date, and how its file was read."""

    name: str
    sha256: str
    as_of: date
    rows: tuple[HoldingRow, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    set_aside: tuple[SetAside, ...] = ()
    """The rows that are no reserve assets. They are in no total, and the warnings list them."""
    doubts: tuple[Doubt, ...] = ()
    accepted: tuple[str, ...] = ()
    """What the user gave to `--accept`, for the doubts that wait on the counterparties' terms."""

    terms: Mapping[str, "Terms"] = field(default_factory=dict)
    """What the issuer states of each counterparty."""

    @property
    def total_cents(self) -> int:
        return sum(row.cents for row in self.rows)

    @property
    def by_kind(self) -> dict[Kind, int]:
        """The total of each kind of holding, in cents."""
        totals = {k: sum(row.cents for row in self.rows if row.kind == k) for k in get_args(Kind)}
        return {kind: cents for kind, cents in totals.items() if cents or kind != "loan"}

    @property
    def counterparties(self) -> dict[str, int]:
        """The cents with each named bank, dealer or fund, the largest first."""
        cents: Counter[str] = Counter()
        for row in self.rows:
            if row.counterparty and row.kind != "loan":
                cents[row.counterparty] += row.cents
        return dict(sorted(cents.items(), key=lambda item: (-item[1], item[0])))

    @property
    def bill_days(self) -> float | None:
        """The days that the bills have left, on average by value."""
        lots = [(row.cents, row.maturity) for row in self.rows if row.kind == "bills"]
        cent_days = sum(cents * (day - self.as_of).days for cents, day in lots if day)
        return cent_days / self.by_kind["bills"] if lots else None

    def as_document(self) -> dict[str, Any]:
        return {
            "as_of": self.as_of.isoformat(),
            "total_usd": self.total_cents / 100,
            "by_kind": {kind: cents / 100 for kind, cents in self.by_kind.items()},
            "bill_days": self.bill_days,
            "set_aside": [
                {"line": row.line, "name": row.name, "usd": row.usd, "why": row.why}
                for row in self.set_aside
            ],
            "counterparties": [
                {"name": name, "usd": cents / 100} for name, cents in self.counterparties.items()
            ],
            "doubts": [doubt.to_json() for doubt in self.doubts],
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "file": self.name,
            "sha256": self.sha256,
        }
