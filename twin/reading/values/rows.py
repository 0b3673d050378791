"""The columns that a reader has found in a table, as it turns their text into values.

`FileRows` keeps each row's line, so that a bad one is named, and gathers the notes and doubts.
"""

import re
import shlex
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import UTC
from itertools import chain, compress
from operator import itemgetter
from typing import Any

from twin.base.doubts import Doubt, to_accept
from twin.base.errors import InputError
from twin.base.wording import counted
from twin.reading.files.cells import (
    AmbiguousCellError,
    BadCellError,
    UnsavedFormula,
    is_blank,
    quoted,
)
from twin.reading.files.table import Table
from twin.reading.values.amounts import NumberReader
from twin.reading.values.columns import Places, simplify
from twin.reading.values.options import ReadOptions
from twin.reading.values.times import CLOCK_ALONE, WHOLE_MONTHS, ZONE_IN_TITLE, TimeReader

_MAX_SKIPS_LISTED = 100
_UTC_WORDS = ("", "z", "gmt", "etc", "utc0", "utc0000", "0000")  # as `simplify` leaves them
_TOTAL = re.compile(r"(grand)?totals?|sum")
_NOT_SAVED = "is a formula with no saved value; open the file in a spreadsheet and save it"


class AmbiguousFileError(InputError):
    """The file leaves open the order of its dates, or its decimal mark."""


class FileRows:
    """A file's rows as columns by role, with the notes and doubts from reading them.

    The columns are all of one length. Their cells begin as text and are converted in place.
    """

    def __init__(
        self,
        table: Table,
        places: Places,
        options: ReadOptions,
        debts: Collection[int] = (),
        spare: Places | None = None,
        *,
        may_skip: bool = True,
    ) -> None:
        """Collect the rows. `debts` are the lines that may be owed, and are never skipped.

        `spare` are further columns to collect, which a short row may lack. Unless `may_skip`,
        a bad row refuses the file whatever the options say.
        """
        self._debts, self._may_skip = debts, may_skip
        self.name, self.sha256, self.header = table.name, table.sha256, table.header
        self.options = options
        self.captions = [" ".join(row).strip() for row in table.above]
        """The text around the table, which may give its date or its unit."""
        self.notes = [f"Read as {table.format}."]
        self.warnings: list[str] = []
        self.doubts: list[Doubt] = []
        self.lines: list[int] = []
        self.unit, self._commas_part = table.unit, table.commas_part
        self._skipped: list[tuple[int, str]] = []
        self._last_row: Sequence[str] = ()
        self._unwanted = options.lines_left_out()
        for line, problem in table.faults:
            self.reject(line, problem)
        every = places | (spare or {})
        self.titles = {role: table.header[at] or f"{at + 1}" for role, at in every.items()}
        self.columns: dict[str, list[Any]] = self._collect(table, every, max(places.values()) + 1)
        self._leave_out_lines()
        self._join_date_and_clock()
        self._check_any_left()
        # Made now, so that rows which are later left out still show the order of the dates.
        title = self.titles.get("time", "")
        is_utc = "utc" in title.lower() and not ZONE_IN_TITLE.search(title)
        times = self.columns.get("time", [])
        self._read_time = TimeReader(times, UTC if is_utc else options.zone, options.day_first)

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> list[Any]:
        return self.columns[role]

    def or_blanks(self, role: str) -> list[Any]:
        """A role's column, or empty cells if the file has none."""
        return self.columns.get(role, [""] * len(self.lines))

    def where(self, line: int) -> str:
        """A row's place for a message, such as "line 12"."""
        return f"{self.unit} {line}"

    def error(self, problem: str) -> InputError:
        """An error about the whole file, for the caller to raise."""
        return InputError(f"{self.name}: {problem}")

    def doubt(
        self, code: str, text: str, *, name: str | None = None, to_settle: str | None = None
    ) -> bool:
        """Record a doubt, unless the user has accepted its code or its name. Returns if it did."""
        if self.options.accepts(code) or (name and self.options.accepts(name)):
            return False
        settling = to_settle or to_accept(name or code)
        self.doubts.append(
            Doubt(code=code, text=text, to_settle=settling, file=self.name, name=name)
        )
        return True

    def refuse_currencies(self, currencies: Iterable[str]) -> None:
        """Refuse amounts in other currencies, unless the user says that the coin is in that one."""
        for currency in sorted(currencies):
            if not self.options.accepts(currency):
                raise self.error(
                    f"it has amounts in {currency}, and only dollars are read. Convert them; or, "
                    f"if the coin and its whole reserve are in {currency}, pass --accept "
                    f"{shlex.quote(currency)} and read each $ as that"
                )

    def reject(self, line: int, problem: str) -> None:
        """Stop at a bad row, or record it if the user chose to skip those."""
        if any(line in lines for lines in self._unwanted):
            return
        if line in self._debts:
            raise InputError(
                f"{self.name}, {self.where(line)}: {problem}. Mend the row: it may be owed, so "
                "to skip it could overstate the total"
            )
        if not self._may_skip:
            raise InputError(f"{self.name}, {self.where(line)}: {problem}. Mend the row")
        if not self.options.skip_bad_rows:
            raise InputError(
                f"{self.name}, {self.where(line)}: {problem}. Mend the row, or pass --skip-bad-rows"
            )
        self._skipped.append((line, problem))

    def keep(self, wanted: Sequence[bool]) -> None:
        """Drop the rows that are not wanted from every column."""
        if not all(wanted):
            self.lines = list(compress(self.lines, wanted))
            self.columns = {r: list(compress(cells, wanted)) for r, cells in self.columns.items()}

    def reject_where(self, is_bad: Sequence[bool], problem: str) -> None:
        """Reject and drop each row that is marked as bad."""
        for line in compress(self.lines, is_bad):
            self.reject(line, problem)
        self.keep([not bad for bad in is_bad])

    def convert(self, role: str, read: Callable[[Any], Any]) -> None:
        """Replace each cell of a column by its value, and reject the rows that have none."""
        try:
            self.columns[role] = list(map(read, self[role]))
        except (BadCellError, AmbiguousCellError):
            self._convert_one_by_one(role, read)
            self._check_any_left()

    def _convert_with(self, role: str, read: TimeReader | NumberReader) -> None:
        if values := read.read_if_plain(self[role]):
            self.columns[role] = values
        else:
            self.convert(role, read)

    def _convert_one_by_one(self, role: str, read: Callable[[Any], Any]) -> None:
        values, good = [], [True] * len(self.lines)
        for index, cell in enumerate(self[role]):
            try:
                values.append(read(cell))
            except (BadCellError, AmbiguousCellError) as error:
                value = quoted(cell) if str(cell).strip() else "the cell"
                line, problem = self.lines[index], f"{value} in column {self.titles[role]}"
                if isinstance(error, AmbiguousCellError):
                    where = f"{self.name}, {self.where(line)}"
                    raise AmbiguousFileError(f"{where}: {problem} {error}") from None
                reason = _NOT_SAVED if type(cell) is UnsavedFormula else error
                self.reject(line, f"{problem} {reason}")
                good[index] = False
        self.keep(good)
        self.columns[role] = values

    def convert_times(
        self, usual_day_first: bool | None = None, *, may_be_months: bool = False
    ) -> None:
        """Read the column of times as Unix microseconds.

        `usual_day_first` is the publisher's order, for dates that do not show their own.
        """
        self._read_time.usual_day_first = usual_day_first
        self._convert_with("time", self._read_time)
        if self.has_whole_months and not may_be_months:
            raise self.error(f"column {self.titles['time']} has whole months, and days are needed")
        if self._read_time.has_assumed_zone and self.options.time_zone is None:
            self._refuse_other_zones()
        how = "".join(f", {reading}" for reading in sorted(self._read_time.readings))
        self.notes.append(f"Times are from column {self.titles['time']}{how}.")

    @property
    def has_whole_months(self) -> bool:
        """Whether the times that were read are written like 2024-03."""
        return WHOLE_MONTHS in self._read_time.readings

    def _refuse_other_zones(self) -> None:
        hints = {cell for cell in self.columns.get("zone", ()) if simplify(cell) not in _UTC_WORDS}
        if hints := hints or {*ZONE_IN_TITLE.findall(self.titles["time"])}:
            raise self.error(
                f"its times have no UTC offset, and it speaks of the zone {quoted(min(hints))}; "
                "pass --time-zone, such as America/New_York or UTC"
            )

    def convert_numbers(self, *roles: str, may_be_empty: bool = False) -> None:
        """Read columns as decimals, with one decimal mark. An empty cell, if allowed, is None."""
        cells = chain.from_iterable(self[role] for role in roles)
        read = NumberReader(cells, self.options.decimal_comma, self._commas_part)
        for role in roles:
            if may_be_empty and any(map(is_blank, self[role])):
                self.convert(role, lambda cell: None if is_blank(cell) else read(cell))
            else:
                self._convert_with(role, read)
        if read.decimal_comma:
            self.notes.append("Numbers have a decimal comma.")
        self.refuse_currencies(read.other_currencies)

    def leave_out_totals(self) -> None:
        """Drop a last row of sums, which has a word such as "Total" in place of a time."""
        labels = self._last_row if is_blank(self["time"][-1]) else self["time"][-1:]
        if self.lines[1:] and any(_TOTAL.fullmatch(simplify(cell)) for cell in labels):
            self.notes.append(f"The totals at {self.where(self.lines[-1])} are left out.")
            self.keep([*[True] * (len(self.lines) - 1), False])

    def keep_one_per_time(self, roles: Iterable[str]) -> None:
        """Leave out a time's second row if it says the same, and reject it if it does not."""
        first_rows: dict[tuple[int, str], tuple[int, tuple[Any, ...]]] = {}
        keys = zip(self["time"], self.or_blanks("chain"), strict=True)
        values = zip(*(self[role] for role in roles), strict=True)
        wanted, repeats, clashes = [], [], []
        for line, key, value in zip(self.lines, keys, values, strict=True):
            first_line, first_value = first_rows.setdefault(key, (line, value))
            wanted.append(line == first_line)
            if value != first_value:
                clashes.append((line, first_line))
            elif line != first_line:
                repeats.append(line)
        self.reject_clashes(clashes, len(self.lines))
        if repeats:
            self.notes.append(
                f"Counted once: {counted(len(repeats), 'repeat')} of an earlier row, the first at "
                f"{self.where(repeats[0])}."
            )
        self.keep(wanted)

    def reject_clashes(self, clashes: Sequence[tuple[int, int]], among: int) -> None:
        """Reject the rows that have an earlier row's time, with other values.

        If more than a third do, the file holds several series, and is refused as a whole.
        """
        if len(clashes) > 1 and 3 * len(clashes) > among:
            raise self.error(
                "it holds several series that no column tells apart: "
                f"{self.where(clashes[0][0])} has the time of {self.where(clashes[0][1])}, with "
                "other values. Save each alone, or add a column named chain or symbol"
            )
        for line, first_line in clashes:
            self.reject(line, f"it has the time of {self.where(first_line)}, with other values")

    def all_warnings(self) -> tuple[str, ...]:
        """The warnings, followed by the bad rows that were skipped."""
        listed = sorted(self._skipped)[:_MAX_SKIPS_LISTED]
        skips = [f"Skipped {self.where(line)}: {problem}." for line, problem in listed]
        if unlisted := len(self._skipped) - len(listed):
            skips.append(f"Skipped {counted(unlisted, 'more bad row')}.")
        return (*self.warnings, *skips)

    def all_doubts(self) -> tuple[Doubt, ...]:
        """The doubts, followed by one for the bad rows that were skipped."""
        if not self._skipped or self.options.accepts("skipped-rows"):
            return tuple(self.doubts)
        line, problem = min(self._skipped)
        skipped = Doubt(
            code="skipped-rows",
            text=f"The answer lacks {counted(len(self._skipped), 'row')} that could not be read, "
            f"the first at {self.where(line)}: {problem}.",
            to_settle=to_accept("skipped-rows"),
            file=self.name,
            line=line,
        )
        return (*self.doubts, skipped)

    def _check_any_left(self) -> None:
        if self.lines:
            return
        if not self._skipped:
            raise self.error("it has a header and no rows")
        line, problem = self._skipped[-1]
        raise self.error(f"every row is bad, such as {self.where(line)}: {problem}")

    def _collect(self, table: Table, places: Places, needed: int) -> dict[str, list[Any]]:
        width = len(table.header)
        pick = itemgetter(*places.values(), 0)  # the extra one makes it give a tuple always
        cells: list[str] = []
        last, lines = needed - 1, self.lines
        needs_a_look = {"", table.header[last]}
        for line, row in table.body:
            if len(row) != width or row[last].strip() in needs_a_look:
                if not "".join(row).strip() or self._is_header(row):
                    continue
                if len(row) < needed or "".join(row[width:]).strip():
                    self.reject(line, _describe_misfit(row, width))
                    continue
                cells += pick([*row, *[""] * (width - len(row))])
            else:
                cells += pick(row)
            lines.append(line)
            self._last_row = row
        return {role: cells[start :: len(places) + 1] for start, role in enumerate(places)}

    def _leave_out_lines(self) -> None:
        if not self._unwanted:
            return
        last = max(self.lines, default=0)
        if beyond := [lines.start for lines in self._unwanted if lines.start > last + 1]:
            raise self.error(f"--skip-lines: its rows end before {self.where(beyond[0])}")
        wanted = [not any(line in lines for lines in self._unwanted) for line in self.lines]
        self.warnings.append(
            f"Left out by --skip-lines {self.options.skip_lines_text}: "
            f"{counted(wanted.count(False), 'row')}."
        )
        for line in sorted(self._debts):
            if any(line in lines for lines in self._unwanted):
                self.doubt(
                    "skipped-debt",
                    f"What is left out at {self.where(line)} may be owed, so the total may be too "
                    "high.",
                )
        self.keep(wanted)

    def _is_header(self, row: Sequence[str]) -> bool:
        """Whether a row repeats the header, as in downloads joined end to end."""
        return all(simplify(a) == simplify(b) for a, b in zip(row, self.header, strict=False))

    def _join_date_and_clock(self) -> None:
        if "date" in self and any(map(CLOCK_ALONE.match, self["time"][:10])):
            days = (re.sub(r" 00:00:00(\.0+)?$", "", day) for day in self["date"])
            self.columns["time"] = [f"{d} {t}" for d, t in zip(days, self["time"], strict=True)]
            self.titles["time"] = f"{self.titles['date']} with {self.titles['time']}"


def _describe_misfit(row: Sequence[str], width: int) -> str:
    problem = f"{quoted(','.join(row))} has {counted(len(row), 'field')}, and the header {width}"
    return problem + ("; a number with a comma needs quotes" if len(row) > width else "")
