"""Reading a coin's recorded prices, to set beside the modelled peg.

Of a table of candles the lows are read, since the worst price is what a peg is judged by.
"""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from twin.base.errors import InputError
from twin.base.wording import counted
from twin.reading.files.cells import is_blank, quoted
from twin.reading.files.formats import Source, open_table
from twin.reading.files.table import Table
from twin.reading.flows import tokens
from twin.reading.values import columns, file_record
from twin.reading.values.columns import TIME_COLUMNS, Places, find_columns, recogniser
from twin.reading.values.currencies import other_currencies
from twin.reading.values.options import DEFAULT_OPTIONS, ReadOptions
from twin.reading.values.rows import FileRows

_LOWS = "low lowprice pricelow lowusd"
_COLUMNS = {
    **TIME_COLUMNS,
    "price": f"{_LOWS} price prices priceusd closepriceusd close closeprice priceclose "
    "closelast adjclose last mid vwap referencerateusd referencerate",
    "symbol": f"{tokens.SYMBOL_COLUMNS} pair market",
    "low_time": "timelow",
}
_MAX_PRICE = 10


@dataclass(frozen=True, eq=False)
class Prices:
    """A coin's recorded prices, in dollars and in order of time."""

    record: file_record.FileRecord
    times_us: NDArray[np.int64]
    values: NDArray[np.float64]


def read_prices(source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> Prices:
    """Read a coin's prices from a file or a data frame."""
    return file_record.read_beside_flows("prices", partial(_read, source), options)


def _read(source: Source, options: ReadOptions) -> Prices:
    symbol = options.symbol or (options.fallback or DEFAULT_OPTIONS).symbol
    table = open_table(
        source, recogniser(_COLUMNS, symbol, *file_record.column_names(options)), options.sheet
    )
    rows = FileRows(table, _find_prices(table, options, symbol), options)
    rows.leave_out_totals()
    is_quoted = [not is_blank(cell) for cell in rows["price"]]
    if not any(is_quoted):
        raise rows.error(f"column {rows.titles['price']} has no values")
    if blanks := is_quoted.count(False):
        rows.notes.append(f"Left out for having no quote: {counted(blanks, 'row')}.")
    rows.keep(is_quoted)
    labels = (role for role in rows.columns if role == "symbol" or role.startswith("label"))
    if options.symbol or any(len(set(rows[role])) > 1 for role in labels):
        tokens.choose_token(rows, [True] * len(rows.lines), symbol)
    elif symbol and "symbol" in rows and not _is_of(rows["symbol"][0], symbol):
        rows.doubt("other-coin", f"Its prices are of {quoted(rows['symbol'][0])}, not of {symbol}.")
    labelled = [rows.titles["price"], *set(rows.or_blanks("symbol"))]
    rows.refuse_currencies(other_currencies(" ".join(labelled)))
    rows.convert_times()
    tokens.refuse_mixed_series(rows)
    rows.convert_numbers("price")
    if zeros := rows["price"].count(0):
        rows.notes.append(f"Left out for having a price of 0: {counted(zeros, 'row')}.")
        rows.keep([price != 0 for price in rows["price"]])
    rows.reject_where(
        [not 0 < price < _MAX_PRICE for price in rows["price"]],
        f"the price is not between $0 and ${_MAX_PRICE}, as a dollar coin's is",
    )
    rows.notes.append(f"Prices are from column {rows.titles['price']}, in dollars.")
    rows.keep_one_per_time(["price"])
    if not rows.lines:
        raise rows.error("no row has a usable price")
    times, values = np.array(rows["time"], np.int64), np.array(rows["price"], np.float64)
    if tokens.is_off_the_dollar(values.tolist()):
        rows.doubt("not-dollars", "Its prices are far from $1, so they may be in another currency.")
    order = np.argsort(times)
    return Prices(file_record.record_of(rows, "prices"), times[order], values[order])


def _find_prices(table: Table, options: ReadOptions, symbol: str | None) -> Places:
    if not options.price_column:
        _keep_one_ticker(table, symbol)
    places = file_record.find_series(table, _COLUMNS, "price", options)
    if "price" not in places:
        plain = [tokens.without_symbol(title, symbol) or title for title in table.header]
        places = find_columns(replace(table, header=plain, body=iter(())), _COLUMNS, {}) | places
    if "price" not in places and (place := tokens.column_of(table, symbol)) is not None:
        places["price"] = place
    if "price" not in places:
        raise InputError(
            f"{table.name}: no column of prices among {columns.list_columns(table.header)}; pass "
            "--price-column NAME"
        )
    low_time = places.pop("low_time", None)
    is_low = recogniser({"low": _LOWS})(table.header[places["price"]])
    if is_low and low_time is not None and not options.time_column and _has_times(table, low_time):
        places["time"] = low_time
    return places | tokens.label_columns(table, places)


def _is_of(label: str, symbol: str) -> bool:
    """Whether a label, such as a trading pair, may be that of the coin.

    A contract's address says nothing of the coin's name, so any label passes for one.
    """
    return (
        tokens.is_coin(label, symbol) or symbol.lower() in label.lower() or symbol.startswith("0x")
    )


def _has_times(table: Table, place: int) -> bool:
    return any(cell.strip() != "0" for cell in table.sample(place))


def _keep_one_ticker(table: Table, symbol: str | None) -> None:
    """Blank the titles of other coins' columns, such as "Low (USDT-USD)" when USDC is wanted."""
    units = [columns.split_unit(title)[1] for title in table.header]
    tickers = list(dict.fromkeys(unit for unit in units if re.fullmatch(r"\S+-\S+", unit)))
    if len(tickers) > 1:
        chosen = [ticker for ticker in tickers if tokens.is_coin(ticker, symbol or "")]
        if len(chosen) != 1:
            raise InputError(f"{table.name}: pass --symbol with one of {', '.join(tickers)}")
        pairs = zip(table.header, units, strict=True)
        table.header = [title if unit in ("", *chosen) else "" for title, unit in pairs]
