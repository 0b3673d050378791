"""What a row of a holdings file turns out to be: a holding, or something that is set aside."""

from dataclasses import dataclass
from datetime import date

from twin.config.kinds import Kind


@dataclass(frozen=True)
class HoldingRow:
    """One holding that counts, or one amount that is owed."""

    kind: Kind
    counterparty: str | None
    """The bank, dealer or fund; None for bills, and where the file names none."""
    description: str
    value_cents: int | None
    """At market. Only bills that have a face may lack it, and only unsettled trades be negative."""
    face_cents: int | None
    maturity: date | None
    cusip: str | None
    cleared: bool
    line: int
    rate: float | None = None
    """What it earns on 365 days, if the file says."""
    location: str | None = None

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

    @property
    def usd(self) -> float:
        return self.cents / 100
