"""All that a file says of one row, sorted by how much each cell may be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from twin.reading.files.cells import is_blank


class Cell(NamedTuple):
    title: str
    text: str


@dataclass(frozen=True)
class Entry:
    """The words of one row. Categories, names and codes can show its kind; the rest cannot."""

    category: str = ""
    """The cell in the column of kinds."""
    is_own_kind: bool = False
    """Whether that column is named kind, so that its words mean what they do here."""
    more_categories: tuple[str, ...] = ()
    headings: tuple[str, ...] = ()
    name: str = ""
    more_names: tuple[str, ...] = ()
    party: str = ""
    parent: str = ""
    """The group that its counterparty belongs to."""
    custodian: str = ""
    lei: str = ""
    location: str = ""
    codes: tuple[str, ...] = ()
    """Its CUSIP, ISIN and ticker, in capitals."""
    owners: tuple[str, ...] = ()
    """The accounts that it is in, unless every row is in them."""
    keepers: tuple[str, ...] = ()
    """All its accounts and portfolios, and its custodian."""
    portfolio: str = ""
    insured_cents: int | None = None
    status: str = ""
    notes: tuple[Cell, ...] = ()
    """Every other cell, and the footnotes that the row points to."""
    short_parts: tuple[Cell, ...] = ()
    """The amounts, such as the available balance or the collateral, that fall short of its own."""
    portions: tuple[Cell, ...] = ()
    """The other figures that are of a size to be some of its value, or all of it."""
    price: float | None = None
    """What one unit is worth, if the row shows it."""

    @property
    def categories(self) -> list[str]:
        return _filled((self.category, *self.more_categories, *self.headings[-1:]))

    @property
    def names(self) -> list[str]:
        return _filled((self.name, *self.more_names))

    @property
    def labels(self) -> list[str]:
        """The cells that say what the row is."""
        return _filled((*self.categories, *self.headings[:-1], *self.names))

    @property
    def asides(self) -> list[str]:
        """The cells that say something else about it, other than whose it is."""
        return _filled((self.party, self.status, *(note.text for note in self.notes)))

    @property
    def description(self) -> str:
        texts = _filled((self.category, self.name)) or _filled((self.party, *self.codes))
        return " ".join(dict.fromkeys(" ".join(text.split()) for text in texts))


def _filled(texts: Sequence[str]) -> list[str]:
    return [text for text in dict.fromkeys(texts) if not is_blank(text)]
