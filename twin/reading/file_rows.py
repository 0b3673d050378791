"""The recognised columns of a file as they are read, with its notes and its bad rows."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC
from itertools import chain, compress
from operator import itemgetter
from pathlib import Path
from typing import Any

from twin.config.errors import InputError
from twin.reading.amounts import NumberReader
from twin.reading.cells import AmbiguousCellError, BadCellError, counted, quoted
from twin.reading.columns import Vocabulary, find_columns, simplify
from twin.reading.formats import open_table
from twin.reading.options import ReadOptions
from twin.reading.table import Table
from twin.reading.times import TimeReader

_MAX_SKIPS_LISTED = 100
_UTC_WORDS = ("", "z", "gmt", "etc", "utc0", "utc0000", "0000")  # as `simplify` leaves them
_ZONE_IN_TITLE = re.compile(
    r"(?<![a-z])([ecmp][sd]?t|ce?st|cet|bst|jst|sgt|hkt|local|eastern|pacific)(?![a-z])", re.I
)
_CLOCK_ALONE = re.compile(r"\s*\d\d?:\d\d(?!.*\d{4}\s*$)")


class AmbiguousFileError(InputError):
    """The file leaves open the order of its dates, or its decimal mark."""


class Rows:
    """Columns by role, all of one length. Their cells begin as text and are converted in place."""

    def __init__(
        self, path: Path, vocabulary: Vocabulary, named: Mapping[str, str], options: ReadOptions
    ) -> None:
        known = {*" ".join(vocabulary.values()).split(), *map(simplify, named.values())}
        table, self.sha256 = open_table(path, lambda cell: simplify(cell) in known, options.sheet)
        self.name, self.options, self.header = path.name, options, table.header
        self.notes = [f"Read as {table.format}."]
        self.warnings: list[str] = []
        self.lines: list[int] = []
        self._unit, self._commas_part = table.unit, table.commas_part
        self._skipped: list[tuple[int, str]] = []
        for line, problem in table.faults:
            self.reject(line, problem)
        places = find_columns(table.header, vocabulary, named, self.name)
        self.titles = {role: table.header[place] for role, place in places.items()}
        self.columns: dict[str, list[Any]] = self._collect(table, places)
        self._join_date_and_clock()
        self._check_any_left()
        # Made now, so that rows which are later left out still show the order of the dates.
        zone = UTC if "utc" in self.titles["time"].lower() else options.zone
        self._read_time = TimeReader(self["time"], zone, options.day_first)

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> list[Any]:
        return self.columns[role]

    def where(self, line: int) -> str:
        return f"{self._unit} {line}"

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.name}: {problem}")

    def reject(self, line: int, problem: str) -> None:
        """Stop at a bad row, or record it if the user chose to skip those."""
        if not self.options.skip_bad_rows:
            raise InputError(
                f"{self.name}, {self.where(line)}: {problem}. Mend the row, or pass --skip-bad-rows"
            )
        self._skipped.append((line, problem))

    def keep(self, wanted: Sequence[bool]) -> None:
        if not all(wanted):
            self.lines = list(compress(self.lines, wanted))
            self.columns = {r: list(compress(cells, wanted)) for r, cells in self.columns.items()}

    def reject_where(self, is_bad: Sequence[bool], problem: str) -> None:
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
                self.reject(line, f"{problem} {error}")
                good[index] = False
        self.keep(good)
        self.columns[role] = values

    def convert_times(self, usual_day_first: bool | None = None) -> None:
        """`usual_day_first` is the publisher's order, for dates that do not show their own."""
        self._read_time.usual_day_first = usual_day_first
        self._convert_with("time", self._read_time)
        if self._read_time.has_assumed_zone and self.options.time_zone is None:
            self._refuse_other_zones()
        how = "".join(f", {reading}" for reading in sorted(self._read_time.readings))
        self.notes.append(f"Times are from column {self.titles['time']}{how}.")

    def _refuse_other_zones(self) -> None:
        hints = {cell for cell in self.columns.get("zone", ()) if simplify(cell) not in _UTC_WORDS}
        if hints := hints or {*_ZONE_IN_TITLE.findall(self.titles["time"])}:
            raise self.error(
                f"its times have no UTC offset, and it speaks of the zone {quoted(min(hints))}; "
                "pass --time-zone, such as America/New_York or UTC"
            )

    def convert_numbers(self, *roles: str, blank: str | None = None) -> None:
        """Read columns as decimals, with one decimal mark. An empty cell stands for `blank`."""
        if blank is not None:
            for role in roles:
                self.columns[role] = [blank if c.strip() in ("", "-") else c for c in self[role]]
        cells = chain.from_iterable(self[role] for role in roles)
        read = NumberReader(cells, self.options.decimal_comma, self._commas_part)
        for role in roles:
            self._convert_with(role, read)
        if read.decimal_comma:
            self.notes.append("Numbers have a decimal comma.")
        if read.other_currencies:
            signs = ", ".join(sorted(read.other_currencies))
            self.warnings.append(f"Amounts in {signs} are taken as dollars, one for one.")

    def keep_one_per_time(self, roles: Iterable[str]) -> None:
        """Leave out a time's second row if it says the same, and reject it if it does not."""
        first_rows: dict[int, tuple[int, tuple[Any, ...]]] = {}
        values = zip(*(self[role] for role in roles), strict=True)
        wanted, repeats = [], []
        for line, time, value in zip(self.lines, self["time"], values, strict=True):
            first_line, first_value = first_rows.setdefault(time, (line, value))
            wanted.append(line == first_line)
            if value != first_value:
                self.reject(line, f"it has the time of {self.where(first_line)}, with other values")
            elif line != first_line:
                repeats.append(line)
        self.warn_of_repeats(repeats, "Each is counted once.")
        self.keep(wanted)

    def warn_of_repeats(self, lines: Sequence[int], outcome: str) -> None:
        if lines:
            self.warnings.append(
                f"Repeats of earlier rows, as from overlapping downloads: {len(lines):,}, the "
                f"first at {self.where(lines[0])}. {outcome}"
            )

    def all_warnings(self) -> tuple[str, ...]:
        listed = sorted(self._skipped)[:_MAX_SKIPS_LISTED]
        skips = [f"Skipped {self.where(line)}: {problem}." for line, problem in listed]
        if unlisted := len(self._skipped) - len(listed):
            skips.append(f"Skipped {counted(unlisted, 'more bad row')}.")
        return (*self.warnings, *skips)

    def _check_any_left(self) -> None:
        if self.lines:
            return
        if not self._skipped:
            raise self.error("it has a header and no rows")
        line, problem = self._skipped[-1]
        raise self.error(f"every row is bad, such as {self.where(line)}: {problem}")

    def _collect(self, table: Table, places: dict[str, int]) -> dict[str, list[Any]]:
        width, needed = len(table.header), max(places.values()) + 1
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
            lines.append(line)
            cells += pick(row)
        return {role: cells[start :: len(places) + 1] for start, role in enumerate(places)}

    def _is_header(self, row: Sequence[str]) -> bool:
        """Downloads joined end to end repeat it."""
        return all(simplify(a) == simplify(b) for a, b in zip(row, self.header, strict=False))

    def _join_date_and_clock(self) -> None:
        if "date" in self and any(map(_CLOCK_ALONE.match, self["time"][:10])):
            days = (day.removesuffix(" 00:00:00") for day in self["date"])
            self.columns["time"] = [f"{d} {t}" for d, t in zip(days, self["time"], strict=True)]
            self.titles["time"] = f"{self.titles['date']} with {self.titles['time']}"


def _describe_misfit(row: Sequence[str], width: int) -> str:
    problem = f"{quoted(','.join(row))} has {counted(len(row), 'field')}, and the header {width}"
    return problem + ("; a number with a comma needs quotes" if len(row) > width else "")
