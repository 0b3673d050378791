"""The rows of a file of flows that are in doubt or left out, kept so that a period has its own."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from twin.base.doubts import Doubt
from twin.base.wording import counted, money


class Entry(NamedTuple):
    """A row: the first and last moments that it bears on, and its cents if they are known."""

    first_us: int
    last_us: int
    line: int
    cents: int | None


@dataclass(frozen=True)
class Findings:
    """Each doubt with the rows that raise it, and each reason with the rows that it leaves out.

    A doubt with no rows is about the whole file. `unit` is what the file's lines are called.
    """

    in_doubt: tuple[tuple[Doubt, tuple[Entry, ...]], ...] = ()
    set_apart: tuple[tuple[str, tuple[Entry, ...]], ...] = ()
    unit: str = "line"

    def between(self, since_us: int, until_us: int) -> "Findings":
        """Those that bear on a period."""

        def within(entries: Iterable[Entry]) -> tuple[Entry, ...]:
            return tuple(it for it in entries if it.first_us < until_us and it.last_us >= since_us)

        doubts = ((doubt, within(rows), not rows) for doubt, rows in self.in_doubt)
        reasons = ((why, within(rows)) for why, rows in self.set_apart)
        return replace(
            self,
            in_doubt=tuple((doubt, rows) for doubt, rows, is_whole in doubts if rows or is_whole),
            set_apart=tuple((why, rows) for why, rows in reasons if rows),
        )

    def doubts(self) -> tuple[Doubt, ...]:
        return tuple(self._placed(doubt, rows) if rows else doubt for doubt, rows in self.in_doubt)

    def _placed(self, doubt: Doubt, rows: tuple[Entry, ...]) -> Doubt:
        line = min(row.line for row in rows)
        usd = None if any(row.cents is None for row in rows) else total_usd(rows)
        place = f"{self.unit} {line}"
        if len(rows) > 1:
            place = f"{counted(len(rows), 'row')}, from {place} on"
        amount = "" if usd is None else f"{money(usd)} at "
        return replace(doubt, text=f"{doubt.text} It bears on {amount}{place}.", line=line, usd=usd)


def total_usd(rows: Iterable[Entry]) -> float:
    return sum(row.cents or 0 for row in rows) / 100
