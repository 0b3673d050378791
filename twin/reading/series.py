"""Reading a series of bill rates, or of a coin's price."""

import calendar
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from twin.reading.cells import StoredNumber, counted
from twin.reading.columns import TIME_COLUMNS, list_columns, simplify
from twin.reading.file_rows import AmbiguousFileError, Rows
from twin.reading.options import DEFAULT_OPTIONS, ReadOptions
from twin.reading.times import to_datetime
from twin.reading.tokens import choose_token

_PUBLISHED_YIELDS = (
    *(f"{weeks}weekscouponequivalent" for weeks in (13, 8, 6, 4, 17, 26, 52)),
    *("dgs3mo", "dgs1mo", "dgs6mo", "3mo", "1mo"),
)
_DISCOUNT_DAYS = {
    **{f"{weeks}weeksbankdiscount": 7 * weeks for weeks in (13, 8, 6, 4, 17, 26)},
    **{"dtb3": 91, "wtb3ms": 91, "tb3ms": 91, "dtb4wk": 28, "tb4wk": 28, "dtb6": 182},
}
_OWN_DISCOUNTS = ("discount", "discountrate")
_OWN_YIELDS = ("yield", "billyield", "rate", "billrate", "yieldpercent", "ratepercent")
_USUAL_BILL_DAYS = 91
_RATE_COLUMNS = {
    **TIME_COLUMNS,
    "rate": " ".join((*_PUBLISHED_YIELDS, *_DISCOUNT_DAYS, *_OWN_YIELDS, *_OWN_DISCOUNTS)),
}
_PRICE_COLUMNS = {
    **TIME_COLUMNS,
    "price": "price prices priceusd close closeprice last mid vwap",
    "symbol": "symbol coin asset ticker",
}
_NO_QUOTE = ("", ".", "n/a", "#n/a", "na", "nan", "nd")
_MAX_RATE = 0.5
_MAX_PRICE = 10


@dataclass(frozen=True, eq=False)
class Series:
    """Values in order of time: yields as fractions a year, or prices in dollars."""

    times_us: NDArray[np.int64]
    values: NDArray[np.float64]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    name: str
    sha256: str


def read_rates(path: Path, options: ReadOptions = DEFAULT_OPTIONS) -> Series:
    """Yields on bills, each at the start of its date. Discount quotes are turned into yields."""
    return _read(Path(path), options, _read_rates)


def read_prices(path: Path, options: ReadOptions = DEFAULT_OPTIONS) -> Series:
    return _read(Path(path), options, _read_prices)


def discount_to_yield(discount: float, days_left: int, quoted_on: date) -> float:
    """The Treasury's investment rate of a bill of up to half a year.

    Its year has 366 days if the twelve months after the quote hold a 29 February.
    """
    february = quoted_on.year + ((quoted_on.month, quoted_on.day) >= (2, 29))
    price = 1 - discount * days_left / 360
    return (1 - price) / price * (365 + calendar.isleap(february)) / days_left


def _read(path: Path, options: ReadOptions, read: Callable[[Path, ReadOptions], Series]) -> Series:
    """The options may be meant for a file of flows, so they settle only what this leaves open."""
    try:
        return read(path, replace(options, day_first=None, decimal_comma=None, sheet=None))
    except AmbiguousFileError:
        return read(path, replace(options, sheet=None))


def _open(path: Path, options: ReadOptions, vocabulary: dict[str, str], role: str) -> Rows:
    named = {r: name for r, name in options.named_columns().items() if r == role}
    times = f"{simplify(options.time_column or '')} {vocabulary['time']}"
    rows = Rows(path, vocabulary | {"time": times}, named, options)
    if role not in rows:
        raise rows.error(
            f"no column of {role}s among {list_columns(rows.header)}; pass --{role}-column NAME"
        )
    is_quoted = [cell.strip().lower() not in _NO_QUOTE for cell in rows[role]]
    if not any(is_quoted):
        raise rows.error(f"column {rows.titles[role]} has no values")
    if blanks := is_quoted.count(False):
        rows.notes.append(f"Left out for having no quote: {counted(blanks, 'row')}.")
    rows.keep(is_quoted)
    return rows


def _read_rates(path: Path, options: ReadOptions) -> Series:
    rows = _open(path, options, _RATE_COLUMNS, "rate")
    title = rows.titles["rate"]
    name = simplify(title)
    is_marked = "%" in title or "percent" in name or any("%" in cell for cell in rows["rate"])
    rows.columns["rate"] = [
        cell if type(cell) is StoredNumber else cell.strip().removesuffix("%")
        for cell in rows["rate"]
    ]
    is_treasurys = name.endswith(("couponequivalent", "bankdiscount"))
    rows.convert_times(usual_day_first=False if is_treasurys else None)
    rows.convert_numbers("rate")
    is_published = name in _PUBLISHED_YIELDS or name in _DISCOUNT_DAYS
    unit = "percent" if is_marked or is_published else _unit_of_rates(rows)
    rates = [float(rate / 100 if unit == "percent" else rate) for rate in rows["rate"]]
    rows.columns["rate"] = rates
    rows.reject_where([abs(rate) > _MAX_RATE for rate in rates], "the rate is past 50% a year")
    days = _DISCOUNT_DAYS.get(name, _USUAL_BILL_DAYS if name in _OWN_DISCOUNTS else None)
    if days is None:
        rows.notes.append(f"Column {title} is taken as a yield, written as a {unit}.")
    else:
        rows.notes.append(f"Column {title} is a {days}-day discount rate, turned into a yield.")
        rows.columns["rate"] = [
            discount_to_yield(rate, days, to_datetime(time).date())
            for time, rate in zip(rows["time"], rows["rate"], strict=True)
        ]
    return _as_series(rows, "rate")


def _unit_of_rates(rows: Rows) -> str:
    if rows.options.rate_unit:
        return rows.options.rate_unit
    if 2 * sum(abs(rate) > _MAX_RATE for rate in rows["rate"]) > len(rows.lines):
        return "percent"
    raise rows.error(
        f"column {rows.titles['rate']} could be in percent or in fractions; pass --rate-unit "
        "percent or --rate-unit fraction"
    )


def _read_prices(path: Path, options: ReadOptions) -> Series:
    rows = _open(path, options, _PRICE_COLUMNS, "price")
    if "symbol" in rows and len(set(rows["symbol"])) > 1:
        choose_token(rows, [True] * len(rows.lines))
    rows.convert_times()
    rows.convert_numbers("price")
    rows.reject_where(
        [not 0 < price < _MAX_PRICE for price in rows["price"]],
        f"the price is not between $0 and ${_MAX_PRICE}, as a dollar coin's is",
    )
    rows.notes.append(f"Prices are from column {rows.titles['price']}, in dollars.")
    return _as_series(rows, "price")


def _as_series(rows: Rows, role: str) -> Series:
    rows.keep_one_per_time([role])
    if not rows.lines:
        raise rows.error(f"no row has a usable {role}")
    times, values = np.array(rows["time"], np.int64), np.array(rows[role], np.float64)
    order = np.argsort(times)
    notes, warnings = tuple(rows.notes), rows.all_warnings()
    return Series(times[order], values[order], notes, warnings, rows.name, rows.sha256)
