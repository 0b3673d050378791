"""What a user can say about a file where it does not speak for itself.

The flows have the plain options, such as --sheet. Each other file has its own, such as
--rates-sheet, so that what one file needs never breaks another.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, date, datetime, tzinfo
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from twin.base.errors import InputError, suggest
from twin.reading.files.cells import AmbiguousCellError, BadCellError
from twin.reading.values.times import TimeReader, to_datetime

NAMEABLE_COLUMNS = {
    "time": "the date or time",
    "kind": "the word that says mint or redemption",
    "amount": "the amount of each flow",
    "net": "signed amounts: mints positive, redemptions negative",
    "mints": "each day's mints",
    "redemptions": "each day's redemptions",
    "supply": "the supply",
    "rate": "the yield, in a file of rates",
    "price": "the price, in a file of prices",
}
"""Each of these has a field `<role>_column` below, and an option `--<role>-column`."""

HOLDINGS_COLUMNS = "maturity_column", "counterparty_column"
_OF_ANY_FILE = ("skip_bad_rows", "skip_lines", "time_zone", "day_first", "decimal_comma", "sheet")
OWN_OPTIONS = {
    "rates": (*_OF_ANY_FILE, "time_column"),
    "prices": (*_OF_ANY_FILE, "time_column", "symbol"),
    "holdings": (
        *(name for name in _OF_ANY_FILE if name != "time_zone"),
        *("decimals", "time_column", "kind_column", "amount_column", *HOLDINGS_COLUMNS),
    ),
}
"""The options that each other file has under its own prefix."""
OPPOSITES = {"day_first": "month_first", "decimal_comma": "decimal_point"}
CHOICES = {
    "rate_unit": ("percent", "fraction"),
    "supply_at": ("start", "end"),
    "side": ("mints", "redemptions"),
}


@dataclass(frozen=True)
class ReadOptions:
    """How to read one file.

    Every field is the option of the same name; None leaves the matter to the file.
    """

    decimals: int | None = None
    symbol: str | None = None
    skip_bad_rows: bool = False
    time_zone: str | None = None
    day_first: bool | None = None
    decimal_comma: bool | None = None
    sheet: str | None = None
    rate_unit: Literal["percent", "fraction"] | None = None
    time_column: str | None = None
    kind_column: str | None = None
    amount_column: str | None = None
    net_column: str | None = None
    mints_column: str | None = None
    redemptions_column: str | None = None
    supply_column: str | None = None
    rate_column: str | None = None
    price_column: str | None = None
    maturity_column: str | None = None
    counterparty_column: str | None = None
    supply_at: Literal["start", "end"] | None = None
    skip_dips: bool = False
    running_totals: bool = False
    skip_lines: str | Sequence[int] | None = None
    side: Literal["mints", "redemptions"] | None = None
    fallback: "ReadOptions | None" = field(default=None, repr=False)
    """Options that were meant for another file. They settle only what this one leaves open."""

    def __post_init__(self) -> None:
        if self.decimals is not None and not -9 <= self.decimals <= 36:
            raise InputError(f"--decimals must be from -9 to 36, not {self.decimals}")
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{flag(name)} must be {' or '.join(choices)}, not {value!r}")

    @property
    def skip_lines_text(self) -> str:
        """`skip_lines` as a command line gives it, such as "12,40-42"."""
        lines = "" if self.skip_lines is None else self.skip_lines
        return str(lines) if isinstance(lines, str | int) else ",".join(map(str, lines))

    def lines_left_out(self) -> list[range]:
        """The ranges of lines that `skip_lines` names."""
        ranges = []
        for part in filter(None, self.skip_lines_text.replace(" ", "").split(",")):
            found = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part)
            lines = found and range(int(found[1]), int(found[2] or found[1]) + 1)
            if not lines:
                raise InputError(f"--skip-lines: {part!r} is not like 12 or 40-42")
            ranges.append(lines)
        return ranges

    @property
    def zone(self) -> tzinfo:
        if self.time_zone is None or self.time_zone.upper() == "UTC":
            return UTC
        try:
            return ZoneInfo(self.time_zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(
                f"--time-zone: no zone is named {self.time_zone!r}; write it like America/New_York"
            ) from None

    def as_flags(self, file: str = "") -> list[str]:
        """These options as a command line gives them: the flows', or another file's own."""
        flags = []
        for name in OWN_OPTIONS[file] if file else _NAMES:
            value = self.skip_lines_text or None if name == "skip_lines" else getattr(self, name)
            if value is False:
                flags += [flag(OPPOSITES[name], file)] if name in OPPOSITES else []
            elif value is not None:
                flags += [flag(name, file)] if value is True else [flag(name, file), str(value)]
        return flags

    def named_columns(self) -> dict[str, str]:
        """The columns that the user named, by role."""
        roles = *NAMEABLE_COLUMNS, *(name.removesuffix("_column") for name in HOLDINGS_COLUMNS)
        names = {role: getattr(self, f"{role}_column") for role in roles}
        return {role: name for role, name in names.items() if name is not None}


DEFAULT_OPTIONS = ReadOptions()
_NAMES = [each.name for each in fields(ReadOptions) if each.name != "fallback"]
KEYWORDS = (
    *(name for name in _NAMES if name not in HOLDINGS_COLUMNS),
    *(f"{file}_{name}" for file, names in OWN_OPTIONS.items() for name in names),
)


@dataclass(frozen=True)
class FileOptions:
    """The options of each file of a command."""

    flows: ReadOptions
    rates: ReadOptions
    prices: ReadOptions
    holdings: ReadOptions

    @classmethod
    def of(cls, **keywords: Any) -> Self:
        """Build each file's options from keywords named as the flags are, such as `rates_sheet`."""
        for name in keywords.keys() - KEYWORDS:
            raise TypeError(f"unexpected keyword argument {name!r}: {suggest(name, KEYWORDS)}")
        flows = ReadOptions(**{name: keywords[name] for name in _NAMES if name in keywords})
        shared = ReadOptions(
            skip_bad_rows=flows.skip_bad_rows,
            time_zone=flows.time_zone,
            rate_unit=flows.rate_unit,
            rate_column=flows.rate_column,
            price_column=flows.price_column,
            fallback=flows,
        )
        others = {}
        for file, names in OWN_OPTIONS.items():
            own: dict[str, Any] = {name: keywords.get(f"{file}_{name}") for name in names}
            own["skip_bad_rows"] = own["skip_bad_rows"] or None
            stated = {name: value for name, value in own.items() if value is not None}
            with naming_options_of(file):
                others[file] = replace(DEFAULT_OPTIONS if file == "holdings" else shared, **stated)
        return cls(flows, **others)

    def as_flags(self) -> list[str]:
        """All the files' options as a command line gives them.

        A file that only follows the flows' options gets no flags: the command may not take that
        file.
        """
        implied = self.of(**{n: getattr(self.flows, n) for n in _NAMES if n in KEYWORDS})
        told = (file for file in OWN_OPTIONS if getattr(self, file) != getattr(implied, file))
        own = (word for file in told for word in getattr(self, file).as_flags(file))
        return [*self.flows.as_flags(), *own]


def flag(name: str, file: str = "") -> str:
    """The command-line flag for an option, such as --sheet, or --rates-sheet for another file."""
    return "--" + f"{file}_{name}".strip("_").replace("_", "-")


def with_options_of(file: str, message: str) -> str:
    """Rewrite the flags in a message as that file's own: --sheet becomes --rates-sheet."""
    for name in (*OWN_OPTIONS[file], *OPPOSITES.values()):
        message = message.replace(flag(name), flag(name, file))
    return message


@contextmanager
def naming_options_of(file: str) -> Iterator[None]:
    """Rewrite the flags in any `InputError` raised within as that file's own."""
    try:
        yield
    except InputError as error:
        raise InputError(with_options_of(file, str(error))) from None


def parse_date(given: date | str) -> date:
    """A day from a command line or a program. A time counts as its own day."""
    if isinstance(given, date):
        return given.date() if isinstance(given, datetime) else given
    return parse_time(str(given)).date()


def parse_time(text: str) -> datetime:
    """A date or time from a command line, in UTC unless it has an offset."""
    try:
        return to_datetime(TimeReader([text], UTC, None)(text))
    except (BadCellError, AmbiguousCellError):
        raise InputError(
            f"{text!r} is not a clear date or time; write it like 2023-03-10 or 2023-03-10T14:30Z"
        ) from None
