"""What a user can say about a file where it does not speak for itself."""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from twin.config.errors import InputError
from twin.reading.cells import AmbiguousCellError, BadCellError
from twin.reading.times import TimeReader, to_datetime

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


@dataclass(frozen=True)
class ReadOptions:
    """Every field is the option of the same name; None leaves the matter to the file."""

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

    def __post_init__(self) -> None:
        if self.decimals is not None and not -9 <= self.decimals <= 36:
            raise InputError(f"--decimals must be from -9 to 36, not {self.decimals}")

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

    def as_flags(self) -> list[str]:
        """These options as a command line gives them."""
        opposites = {"day_first": "--month-first", "decimal_comma": "--decimal-point"}
        flags = []
        for name, value in vars(self).items():
            flag = "--" + name.replace("_", "-")
            if value is False:
                flags += [opposites[name]] if name in opposites else []
            elif value is not None:
                flags += [flag] if value is True else [flag, str(value)]
        return flags

    def named_columns(self) -> dict[str, str]:
        """The columns that the user named, by role."""
        names = {role: getattr(self, f"{role}_column") for role in NAMEABLE_COLUMNS}
        return {role: name for role, name in names.items() if name is not None}


DEFAULT_OPTIONS = ReadOptions()


def parse_time(text: str) -> datetime:
    """A date or time from a command line, in UTC unless it has an offset."""
    try:
        return to_datetime(TimeReader([text], UTC, None)(text))
    except (BadCellError, AmbiguousCellError):
        raise InputError(
            f"{text!r} is not a clear date or time; write it like 2023-03-10 or 2023-03-10T14:30Z"
        ) from None
