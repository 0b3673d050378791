"""The layout with a row for each snapshot of a coin's supply, or of its market value.

The change between two snapshots is a net flow, so it matters when in its day each was taken.
"""

import re
from dataclasses import replace
from datetime import UTC, timedelta
from decimal import Decimal
from itertools import pairwise
from statistics import median

from twin.base.units import DAY_US, HOUR_US
from twin.base.wording import counted
from twin.reading.files.cells import StoredNumber, is_blank, quoted
from twin.reading.flows import tokens
from twin.reading.flows.findings import Entry
from twin.reading.flows.glitches import Snapshot, doubt_zero_ends, screen_dips, without_zeros
from twin.reading.flows.history import EXACT_DOLLAR, ExactFlows, nearest_cents
from twin.reading.flows.remarks import read_remarks
from twin.reading.flows.rows import FlowRows
from twin.reading.flows.scale import convert_to_exact
from twin.reading.flows.screening import screen_gaps, screen_giants
from twin.reading.flows.spreading import Total, are_days_apart, are_midnights, spread
from twin.reading.values.amounts import EXACT
from twin.reading.values.columns import holds_numbers, list_columns, simplify
from twin.reading.values.times import spell, to_datetime, to_microseconds

_COIN_METRICS = re.compile(r"sply(cur|ff|act.*)|capmrkt(cur|est|ff)usd|.+currentsupply")
_CANDLE = re.compile(r"(price|quote(usd)?)?(open|high|low|close)(price|usd)?")
_PRICE_DAYS_APART = {"closepriceusd": -1, "referencerateusd": 1, "referencerate": 1}
"""Where a row's price is not of the moment of its market value, the row that has that price.
CoinGecko's close is a day later than its market value, and Coin Metrics' rate a day earlier."""
_UNISSUED = re.compile(
    r"unreleased|unissued|notissued|noncirculating|premint|inventory|treasury(?!bill|yield|rate)"
    r"|(issuer|own)(held|wallet|balance)|heldbyissuer"
)
_BRIDGED_IN = re.compile(
    r"(total|ofwhich)?(bridged(in|to|supply|amount)?|bridgein|wrapped(supply)?)(usd)?"
)
_HELD_SOMEWHERE = re.compile(r"wallet|held|(?<!b)locked|escrow|custod")
_A_COPY = re.compile("bridged|wrapped", re.IGNORECASE)
_LEAP = 0.1  # of the supply
_AS_PYTHON_PRINTS = re.compile(r"""\{['"]peggedUSD['"]: *([^,}]*)\}|\{\}""")
"""A value of DefiLlama's, saved by pandas."""


def read_supply(rows: FlowRows, role: str) -> ExactFlows:
    """Read a series of supply or of market value, and turn its changes into net flows."""
    rows.notes.append(
        f"Layout: a series of {role.replace('_', ' ')} in column {rows.titles[role]}."
    )
    tokens.choose_chains(rows)
    token = tokens.choose_token(rows, [True] * len(rows.lines), rows.options.symbol)
    rows.convert(role, _unwrapped)
    _drop_blanks(rows, role, [is_blank(cell) for cell in rows[role]])
    rows.convert_times()
    tokens.refuse_mixed_series(rows)
    _refuse_other_pegs(rows)
    uncounted = _uncounted_columns(rows, role)
    _convert_supply(rows, role, uncounted)
    convert_to_exact(rows, [role, *uncounted], "dollars", token)
    rows.reject_where([level < 0 for level in rows[role]], "the supply is negative")
    rows.keep_one_per_time([role, *uncounted])
    rows.columns["amount"] = rows[role]
    read_remarks(rows, are_flows=False)
    may_end_at_zero = role == "supply" and not _has_candles(rows)
    chains = [
        without_zeros(rows, s, may_end_at_zero=may_end_at_zero) for s in _by_chain(rows, role)
    ]
    chains = _less(rows, chains, uncounted)
    _doubt_passing_chains(rows, chains)
    series = _summed([chain for chain in chains if chain])
    if len(series) < 2:
        raise rows.error("a series of supply needs two values or more to show a flow")
    _refuse_series_in_turn(rows, series)
    screen_gaps(rows, "The change across a gap is spread over all of it.")
    doubt_zero_ends(rows, series)
    series = screen_dips(rows, series)
    series = _place_in_day(rows, series)
    totals = [
        Total(since, until, after < before, abs(after - before), 1)
        for (since, before, _), (until, after, _) in pairwise(series)
    ]
    lines = [each.line for each in series[1:]]
    times, _, sides, amounts, _ = zip(*totals, strict=True)
    screen_giants(rows, times, amounts, sides, lines)
    ends = (f"${s // EXACT_DOLLAR:,} on {spell(t)}" for t, s, _ in (series[0], series[-1]))
    rows.notes.append(
        f"The supply goes from {' to '.join(ends)}. Each change is spread over the time between "
        f"its two snapshots, to the cent, as equal hourly flows."
    )
    alive = [(a.time_us, b.time_us) for a, b in pairwise(series) if a.supply or b.supply]
    return replace(
        spread(totals, "net"),
        opening_supply_usd=series[0].supply / EXACT_DOLLAR,
        observed_us=(alive[0][0], alive[-1][1]) if alive else None,
    )


def _unwrapped(cell: str) -> str:
    found = _AS_PYTHON_PRINTS.fullmatch(cell)
    return StoredNumber(found[1] or "") if found else cell


def _drop_blanks(rows: FlowRows, role: str, blanks: list[bool]) -> None:
    if all(blanks):
        raise rows.error(
            f"column {rows.titles[role]} has no values; pass --supply-column with another of "
            f"{list_columns(rows.header)}"
        )
    if any(blanks):
        rows.notes.append(
            f"Left out for having no value in column {rows.titles[role]}: "
            f"{counted(sum(blanks), 'row')}, the first at "
            f"{rows.where(rows.lines[blanks.index(True)])}."
        )
        rows.keep([not blank for blank in blanks])


def _refuse_other_pegs(rows: FlowRows) -> None:
    """Refuse a coin whose price shows that it is not worth a dollar."""
    cells = (cell.strip(" $").replace(",", ".") for cell in rows.columns.get("price", ()))
    prices = [float(cell) for cell in cells if re.fullmatch(r"\d*\.?\d+([eE]-?\d+)?", cell)]
    if tokens.is_off_the_dollar(prices) and not rows.options.accepts("not-dollars"):
        raise rows.error(
            f"column {rows.titles['price']} is about {median(prices):.4g}, so either the coin or "
            "its price is not in dollars; if both are, pass --accept not-dollars"
        )


def _uncounted_columns(rows: FlowRows, role: str) -> list[str]:
    """The columns of coins that are in the supply and not issued: unreleased, or bridged in.

    A circulating supply or a market value is net of them already, unless it adds up chains.
    """
    for chain in sorted(filter(_A_COPY.search, set(rows.or_blanks("chain")))):
        told = (
            f"The coins on {quoted(chain)} count as issued, but may be copies of another chain's."
        )
        rows.doubt("bridged-supply", told, name=chain)
    titles = {it: simplify(rows.titles[it]).removesuffix("peggedusd") for it in rows.texts()}
    numbers = [
        it for it in titles if it != role and holds_numbers([c for c in rows[it] if c.strip()])
    ]
    unissued = [it for it in numbers if _UNISSUED.search(titles[it])]
    bridged = [it for it in numbers if _BRIDGED_IN.fullmatch(titles[it])]
    if role != "supply" or "circ" in titles.get(role, ""):
        for column in bridged if len(set(rows.or_blanks("chain"))) < 2 else ():
            del rows.columns[column]
        return []
    for column in (it for it in numbers if it not in unissued + bridged):
        if _HELD_SOMEWHERE.search(titles[column]):
            title = rows.titles[column]
            rows.doubt(
                "unissued",
                f"The coins in column {title} count as issued. If not, name it unreleased.",
                name=title,
            )
    for column in unissued + bridged:
        rows.columns[column] = ["0" if cell.strip() in ("", "-") else cell for cell in rows[column]]
        rows.notes.append(f"The coins in column {rows.titles[column]} are taken off the supply.")
    if unissued[1:] or bridged[1:]:
        listed = list_columns([rows.titles[it] for it in unissued + bridged])
        rows.doubt("overlap", f"Columns {listed} are all taken off the supply, but may overlap.")
    return unissued + bridged


def _less(rows: FlowRows, chains: list[list[Snapshot]], columns: list[str]) -> list[list[Snapshot]]:
    """The chains' supplies, less the coins in those columns."""
    if not columns:
        return chains
    amounts = map(sum, zip(*(map(abs, rows[column]) for column in columns), strict=True))
    taken = dict(zip(rows.lines, amounts, strict=True))
    net = [[it._replace(supply=it.supply - taken[it.line]) for it in chain] for chain in chains]
    if lines := [it.line for chain in net for it in chain if it.supply < 0]:
        raise rows.error(
            f"at {rows.where(min(lines))}, column {rows.titles[columns[0]]} is more than the "
            "supply; if it is no part of that, name it with --ignore-columns"
        )
    return net


def _doubt_passing_chains(rows: FlowRows, chains: list[list[Snapshot]]) -> None:
    """Doubt a chain that has one row where others have more: its supply is counted for good."""
    if max(map(len, chains), default=0) > 1:
        alone = (chain[0] for chain in chains if len(chain) == 1 and chain[0].supply)
        rows.doubt_rows(
            "lone-chain",
            "A chain has one row only, and its supply is added to the others' from then on.",
            [
                Entry(t - DAY_US, t + DAY_US, line, nearest_cents(supply))
                for t, supply, line in alone
            ],
        )


def _convert_supply(rows: FlowRows, role: str, uncounted: list[str]) -> None:
    if role == "supply" or "price" not in rows or all(map(is_blank, rows["price"])):
        rows.convert_numbers(role, *uncounted)
        if role != "supply" or re.search("marketcap|mcap|capmrkt", simplify(rows.titles[role])):
            rows.doubt(
                "market-value",
                "Market value moves with the price, and is not divided by one here: a depeg is "
                "read as redemptions.",
            )
        return
    rows.convert_numbers(role, "price", may_be_empty=True)
    days = _PRICE_DAYS_APART.get(simplify(rows.titles["price"]))
    if days and are_days_apart(rows["time"]):
        prices = dict(zip(rows["time"], rows["price"], strict=True))
        rows.columns["price"] = [prices.get(t + days * DAY_US) or prices[t] for t in rows["time"]]
        which = "before" if days < 0 else "after"
        rows.notes.append(f"Each day's market value goes with the price of the day {which}.")
    _drop_blanks(rows, "price", [not price for price in rows["price"]])
    rows.reject_where([price < 0 for price in rows["price"]], "the price is not above zero")
    values = (Decimal(0) if value == -1 else value for value in rows[role])  # CoinGecko's unknown
    rows.columns[role] = list(map(EXACT.divide, values, rows["price"]))
    rows.notes.append(f"The supply is the market value divided by column {rows.titles['price']}.")


def _by_chain(rows: FlowRows, role: str) -> list[list[Snapshot]]:
    chains: dict[str, list[Snapshot]] = {}
    names = rows.or_blanks("chain")
    for name, *snapshot in zip(names, rows["time"], rows[role], rows.lines, strict=True):
        chains.setdefault(name, []).append(Snapshot(*snapshot))
    return [sorted(series) for series in chains.values()]


def _summed(chains: list[list[Snapshot]]) -> list[Snapshot]:
    """Add up the chains' supplies into one series.

    A chain keeps its supply until its next row, and has none before its first.
    """
    if len(chains) < 2:
        return chains[0] if chains else []
    latest, totals = [0] * len(chains), {}
    for each, chain in sorted((each, n) for n, series in enumerate(chains) for each in series):
        latest[chain] = each.supply
        totals[each.time_us] = each._replace(supply=sum(latest))
    # Chains are polled in turn, so the first round has to be whole.
    starts = [series[0].time_us for series in chains]
    whole_us = max(start for start in starts if start < min(starts) + HOUR_US)
    return [each for time_us, each in totals.items() if time_us >= whole_us]


def _refuse_series_in_turn(rows: FlowRows, series: list[Snapshot]) -> None:
    """Refuse a supply that leaps at most rows, as unnamed coins polled in turn would."""
    leaps = [b for a, b in pairwise(series) if abs(b.supply - a.supply) > _LEAP * a.supply]
    days = {each.time_us // DAY_US for each in series}
    if len(leaps) > max(len(series) / 2, 3) and len(series) > 1.5 * len(days):
        raise rows.error(
            f"its supply leaps at most rows, from {rows.where(leaps[0].line)} on, as if it held "
            "several series. Save each alone, or add a column named chain or symbol"
        )


def _has_candles(rows: FlowRows) -> bool:
    return sum(bool(_CANDLE.fullmatch(simplify(title))) for title in rows.header) > 2


def _place_in_day(rows: FlowRows, series: list[Snapshot]) -> list[Snapshot]:
    """Move each snapshot to the end of its day, if that is when the file's supplies were taken."""
    times, stated = [each.time_us for each in series], rows.options.supply_at
    if not are_midnights(times, rows.options.zone) and not (stated and are_days_apart(times)):
        if stated:
            raise rows.error("its supplies have times, and not only dates; leave out --supply-at")
        return series
    is_coin_metrics = any(
        _COIN_METRICS.fullmatch(simplify(title)) or tokens.COIN_AND_METRIC.fullmatch(title)
        for title in rows.header
    )
    is_dated_by_end = re.search("end|close", rows.titles["time"], re.IGNORECASE)
    usual = "end" if (is_coin_metrics or _has_candles(rows)) and not is_dated_by_end else "start"
    end, other = ("end", "start") if (stated or usual) == "end" else ("start", "end")
    why = ", as --supply-at says" if stated else f"; if it is not, pass --supply-at {other}"
    rows.notes.append(f"Each supply is taken as that at the {end} of its day{why}.")
    if end == "start":
        return series
    zone = rows.options.zone
    days = (to_datetime(time_us).astimezone(zone) for time_us in times)
    ends = (to_microseconds(day + timedelta(days=1)) for day in days)
    if are_midnights(times, UTC):
        ends = (time_us + DAY_US for time_us in times)
    return [each._replace(time_us=time_us) for each, time_us in zip(series, ends, strict=True)]
