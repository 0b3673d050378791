"""The rows of a file of flows, with the record of those that are in doubt or left out."""

from collections.abc import Iterable, Sequence
from itertools import compress

from twin.base.units import DAY_US
from twin.reading.files.table import Table
from twin.reading.flows.findings import Entry, Findings
from twin.reading.flows.history import nearest_cents
from twin.reading.values.columns import Places
from twin.reading.values.options import ReadOptions
from twin.reading.values.rows import FileRows

ALWAYS_US = -(2**61), 2**61
"""The first and last moments of an entry that bears on every period."""


class FlowRows(FileRows):
    """A file's rows with every column: one that has no role is kept as "spare 3"."""

    def __init__(self, table: Table, places: Places, options: ReadOptions) -> None:
        spare = {f"spare {place}": place for place in table.unplaced(places)}
        super().__init__(table, places, options, spare=spare)
        if table.comments:
            self.columns["comment"] = [table.comments.get(line, "") for line in self.lines]
            self.titles["comment"] = "cell comments"
        self._in_doubt: dict[int, tuple[Entry, ...]] = {}
        self._set_apart: dict[str, list[Entry]] = {}

    def texts(self) -> list[str]:
        """The roles of the columns that are still text and not ignored, one for each title."""
        roles = (role for role in self.titles if role in self and self.lines)
        by_title = {self.titles[role]: role for role in roles if isinstance(self[role][0], str)}
        return [role for title, role in by_title.items() if not self.options.ignores(title)]

    def entries(self, indices: Iterable[int]) -> list[Entry]:
        """Those rows, once their times and amounts are read. A date stands for its whole day."""
        times, amounts = self["time"], self["amount"]
        return [
            Entry(
                times[index],
                times[index] + (0 if times[index] % DAY_US else DAY_US - 1),
                self.lines[index],
                nearest_cents(abs(amounts[index])),
            )
            for index in indices
        ]

    def doubt_rows(
        self,
        code: str,
        text: str,
        entries: Sequence[Entry],
        *,
        name: str | None = None,
        to_settle: str | None = None,
    ) -> None:
        """Record a doubt about these rows, if there are any."""
        if entries and self.doubt(code, text, name=name, to_settle=to_settle):
            self._in_doubt[len(self.doubts) - 1] = tuple(entries)

    def leave_out(self, why: str, is_left_out: Sequence[bool]) -> None:
        """Drop the marked rows, and record their amounts under that reason."""
        if entries := self.entries(compress(range(len(is_left_out)), is_left_out)):
            self._set_apart.setdefault(why, []).extend(entries)
            self.keep([not each for each in is_left_out])

    def findings(self) -> Findings:
        doubts = enumerate(self.all_doubts())
        return Findings(
            tuple((doubt, self._in_doubt.get(number, ())) for number, doubt in doubts),
            tuple((why, tuple(entries)) for why, entries in self._set_apart.items()),
            self.unit,
        )
