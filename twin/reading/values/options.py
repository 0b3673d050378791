"""What a user can say about a file where it does not speak for itself.

The flows have the plain options, such as --sheet. Each other file has its own, such as
--rates-sheet, so that what one file needs never breaks another.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime, tzinfo
from functools import partial
from typing import Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from twin.base.doubts import is_accepted
from twin.base.errors import InputError
from twin.base.options import (
    SWITCH,
    Kind,
    Opposite,
    Options,
    as_field,
    choice,
    each,
    option,
    several,
    whole,
)

Lines = str | Sequence[int]


def _lines_text(lines: Lines) -> str:
    return str(lines) if isinstance(lines, str | int) else ",".join(map(str, lines))


def _column(content: str) -> Any:
    return option(Kind("NAME"), f"the column of {content}", default=None)


class Settling(Options, heading="settling doubts", kw_only=True):
    """What the user says of any of their files, to settle a doubt."""

    accept: str | Sequence[str] = option(
        several(Kind("TEXT")), "a remark, a name or a doubt's code that does no harm", default=()
    )
    ignore_columns: str | Sequence[str] = option(
        several(Kind("NAMES")), "columns that say nothing of a row, parted by commas", default=()
    )

    def accepts(self, words: str) -> bool:
        return is_accepted(words, each(self.accept))

    def ignores(self, title: str) -> bool:
        """Whether a column is to be ignored. Its own name may have a comma."""
        given: list[str] = each(self.ignore_columns)
        return is_accepted(title, [*given, *",".join(given).split(",")]) and bool(title.strip())


class FlowsFile(Settling, heading="reading the flows", kw_only=True):
    """How to read a file of mints and redemptions. None leaves a matter to the file."""

    symbol: str | None = option(
        Kind("S"), "the token to read: a symbol or a contract address", default=None
    )
    decimals: int | None = option(
        whole(-9, 36),
        "amounts are raw units with N decimals; -6 if they are in millions",
        default=None,
    )
    side: Literal["mints", "redemptions"] | None = option(
        choice("mints", "redemptions"),
        "what every row is, in a file of one side alone",
        default=None,
    )
    own_wallet: str | Sequence[str] = option(
        several(Kind("ADDRESS")), "a wallet of the issuer's, whose coins are not issued", default=()
    )
    skip_bad_rows: bool = option(SWITCH, "list bad rows and go on without them", default=False)
    skip_lines: Lines | None = option(
        Kind("LINES", spell=_lines_text, gather=_lines_text, scatter=lambda lines: [lines]),
        "leave out these lines, such as 12,40-42",
        default=None,
    )
    skip_dips: bool = option(
        SWITCH, "leave out a supply that dips or leaps and is back within two days", default=False
    )
    running_totals: bool = option(
        SWITCH, "the columns of mints and redemptions are sums to date", default=False
    )
    supply_at: Literal["start", "end"] | None = option(
        choice("start", "end"), "which end of its day a daily supply is from", default=None
    )
    time_zone: str | None = option(
        Kind("ZONE"), "the zone of times that name none (default: UTC)", default=None
    )
    sheet: str | None = option(Kind("NAME"), "the sheet of a workbook", default=None)
    day_first: bool | None = option(
        SWITCH,
        "01/02 is 1 February",
        default=None,
        opposite=Opposite("--month-first", "01/02 is 2 January"),
    )
    decimal_comma: bool | None = option(
        SWITCH,
        "numbers are like 1.234,5",
        default=None,
        opposite=Opposite("--decimal-point", "numbers are like 1,234.5"),
    )
    time_column: str | None = _column("the date or time")
    kind_column: str | None = _column("the word that says what a row is")
    amount_column: str | None = _column("each row's amount")
    net_column: str | None = _column("signed amounts: mints positive, redemptions negative")
    mints_column: str | None = _column("each day's mints")
    redemptions_column: str | None = _column("each day's redemptions")
    supply_column: str | None = _column("the supply")


class ReadOptions(FlowsFile, kw_only=True):
    """How to read one file of any kind, with no prefix to the names. A reader is given this."""

    rate_unit: Literal["percent", "fraction"] | None = option(
        choice("percent", "fraction"), "the unit of a column of rates", default=None
    )
    rate_column: str | None = _column("the yield")
    price_column: str | None = _column("the price")
    maturity_column: str | None = _column("maturities")
    counterparty_column: str | None = _column("banks, dealers and funds")
    fallback: "ReadOptions | None" = None
    """Options that were meant for another file. They settle only what this one leaves open."""

    @property
    def skip_lines_text(self) -> str:
        """`skip_lines` as a command line gives it, such as "12,40-42"."""
        return "" if self.skip_lines is None else _lines_text(self.skip_lines)

    def lines_left_out(self) -> list[range]:
        """The ranges of lines that `skip_lines` names."""
        ranges = []
        for part in filter(None, self.skip_lines_text.replace(" ", "").split(",")):
            ends = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part)
            lines = ends and range(int(ends[1]), int(ends[2] or ends[1]) + 1)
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

    def named_columns(self) -> dict[str, str]:
        """The columns that the user named, by role: `time_column` has the role "time"."""
        return {
            keyword.removesuffix("_column"): name
            for keyword, name in vars(self).items()
            if keyword.endswith("_column") and name is not None
        }


DEFAULT_OPTIONS = ReadOptions()


def _like(name: str, prefix: str = "--") -> Any:
    """An option of `ReadOptions`, as one file's own."""
    plain = ReadOptions.declared()[name]
    own = plain._replace(flag=plain.flag.replace("--", prefix))
    if opposite := plain.opposite:
        own = own._replace(opposite=opposite._replace(flag=opposite.flag.replace("--", prefix)))
    return as_field(own)


_of_holdings = partial(_like, prefix="--holdings-")
_of_rates = partial(_like, prefix="--rates-")
_of_prices = partial(_like, prefix="--prices-")


class HoldingsFile(Settling, heading="reading the holdings", kw_only=True):
    """How to read a file of holdings."""

    holdings_skip_bad_rows: bool = _of_holdings("skip_bad_rows")
    holdings_skip_lines: Lines | None = _of_holdings("skip_lines")
    holdings_day_first: bool | None = _of_holdings("day_first")
    holdings_decimal_comma: bool | None = _of_holdings("decimal_comma")
    holdings_sheet: str | None = _of_holdings("sheet")
    holdings_decimals: int | None = _of_holdings("decimals")
    holdings_time_column: str | None = _of_holdings("time_column")
    holdings_kind_column: str | None = _of_holdings("kind_column")
    holdings_amount_column: str | None = _of_holdings("amount_column")
    holdings_maturity_column: str | None = _of_holdings("maturity_column")
    holdings_counterparty_column: str | None = _of_holdings("counterparty_column")


class RatesFile(Options, heading="reading the rates", kw_only=True):
    """How to read the files of rates."""

    rate_unit: Literal["percent", "fraction"] | None = _like("rate_unit")
    rate_column: str | None = _like("rate_column")
    rates_skip_bad_rows: bool = _of_rates("skip_bad_rows")
    rates_skip_lines: Lines | None = _of_rates("skip_lines")
    rates_time_zone: str | None = _of_rates("time_zone")
    rates_day_first: bool | None = _of_rates("day_first")
    rates_decimal_comma: bool | None = _of_rates("decimal_comma")
    rates_sheet: str | None = _of_rates("sheet")
    rates_time_column: str | None = _of_rates("time_column")


class PricesFile(Options, heading="reading the prices", kw_only=True):
    """How to read a file of the coin's prices."""

    price_column: str | None = _like("price_column")
    prices_symbol: str | None = _of_prices("symbol")
    prices_skip_bad_rows: bool = _of_prices("skip_bad_rows")
    prices_skip_lines: Lines | None = _of_prices("skip_lines")
    prices_time_zone: str | None = _of_prices("time_zone")
    prices_day_first: bool | None = _of_prices("day_first")
    prices_decimal_comma: bool | None = _of_prices("decimal_comma")
    prices_sheet: str | None = _of_prices("sheet")
    prices_time_column: str | None = _of_prices("time_column")


class FileOptions(FlowsFile, HoldingsFile, RatesFile, PricesFile):
    """The options of all of a command's files, and what each file's reader is to be given."""

    @property
    def flows(self) -> ReadOptions:
        return ReadOptions.of(self)

    @property
    def holdings(self) -> ReadOptions:
        return ReadOptions.of(Settling.of(self), **self._own("holdings"))

    @property
    def rates(self) -> ReadOptions:
        return self._beside_flows("rates")

    @property
    def prices(self) -> ReadOptions:
        return self._beside_flows("prices")

    def _beside_flows(self, file: str) -> ReadOptions:
        """A series' own options, over those of the flows that hold for any series."""
        shared = ReadOptions(
            accept=self.accept,
            skip_bad_rows=self.skip_bad_rows,
            time_zone=self.time_zone,
            rate_unit=self.rate_unit,
            rate_column=self.rate_column,
            price_column=self.price_column,
            fallback=self.flows,
        )
        return ReadOptions.of(shared, **self._own(file))

    def _own(self, file: str) -> dict[str, Any]:
        """The options that were given with this file's prefix, by their plain names."""
        return {
            name.removeprefix(f"{file}_"): getattr(self, name)
            for name, it in self.declared().items()
            if name.startswith(f"{file}_") and getattr(self, name) is not it.default
        }


def with_options_of(file: str, message: str) -> str:
    """Rewrite the flags in a message as that file's own: --sheet becomes --rates-sheet."""
    prefix = f"--{file}-"
    for it in FileOptions.declared().values():
        if it.flag.startswith(prefix):
            for flag in [it.flag, it.opposite.flag] if it.opposite else [it.flag]:
                message = message.replace(flag.replace(prefix, "--"), flag)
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


def parse_time(given: date | str) -> datetime:
    """A date or time from a command line or a program, in UTC unless it has an offset."""
    # Every start loads this module, and few need the reader of times.
    from twin.reading.files.cells import AmbiguousCellError, BadCellError
    from twin.reading.values.times import TimeReader, to_datetime

    text = given.isoformat() if isinstance(given, date) else given
    try:
        return to_datetime(TimeReader([text], UTC, None)(text))
    except (BadCellError, AmbiguousCellError):
        raise InputError(
            f"{text!r} is not a clear date or time; write it like 2023-03-10 or 2023-03-10T14:30Z"
        ) from None
