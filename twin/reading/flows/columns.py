"""Finding the columns of a file of flows: by their names, their contents and the coin asked for."""

from dataclasses import replace

from twin.reading.files.formats import Source, open_table
from twin.reading.files.table import Table
from twin.reading.flows import tokens
from twin.reading.flows.rows import FlowRows
from twin.reading.flows.sides import names_flows
from twin.reading.flows.statuses import holds_outcomes, holds_statuses
from twin.reading.flows.ticket_times import columns_of_ticket_times, doubt_times
from twin.reading.values import columns
from twin.reading.values.columns import Places, Vocabulary, holds_numbers, recogniser, simplify
from twin.reading.values.options import ReadOptions

FLOW_COLUMNS: Vocabulary = {
    **columns.TIME_COLUMNS,
    "value_date": "valuedate",
    "event": "eventname event evtname",
    "kind": "kind type side action direction operation eventtype transactiontype txtype flowtype "
    "activitytype",
    "amount": "quantity tokenvalue amounttokenid amount tokenamount value wad quant amountraw "
    "rawamount valueraw argsamount argsvalue amountusd usdamount amountinusd valueusd usdvalue usd "
    "size qty amt amountcents tokenstransferred amountamount amountvalue",
    "other_amount": "value argsvalue",
    "raw_amount": "amountraw rawamount valueraw",
    "sender": "from fromaddress sender src argsfrom",
    "receiver": "to toaddress receiver recipient dst argsto",
    "mints": "mints mint minted issued issuance mintamount mintedamount amountminted mintvolume "
    "dailymint dailymints dailyminted totalminted mintsusd mintedusd mintusd inflow inflows "
    "subscriptions subscription subscribed creations issuances issues purchases",
    "redemptions": "redemptions redemption redeemed burns burn burned burnt burnamount "
    "burnedamount amountburned burnvolume dailyburn dailyburns dailyburned totalburned "
    "redemptionsusd redeemedusd burnsusd burnedusd burnusd outflow outflows",
    "net": "net netflow netflows netflowusd netusd netmint netmints netissuance netchange "
    "supplychange signedamount flow",
    "supply": "circulatingsupply circulating totalcirculatingpeggedusd circulatingpeggedusd "
    "totalcirculating circsupply circulatingsupplyusd availablesupply supply splycur "
    "currentsupply supplyusd outstandingsupply totalsupply",
    "market_value": "marketcap marketcaps marketcapusd marketvalue mcap capmrktcurusd "
    "capmrktestusd totalcirculatingusdpeggedusd totalcirculatingusd circulatingmarketcap",
    "price": "price prices priceusd close closeprice priceclose closepriceusd "
    "referencerateusd referencerate",
    "contract": "contractaddress tokenaddress tokencontractaddress contract tokeninfoaddress",
    "symbol": tokens.SYMBOL_COLUMNS,
    "currency": "currency ccy curr currencycode amountcurrency fiatcurrency fiat denomination "
    "unit settlementcurrency quotecurrency vscurrency",
    "chain": "blockchain chain network chainname chainid",
    "decimals": "tokendecimal tokendecimals decimals tokeninfodecimals tokeninfotokendecimal",
    "transaction": "txhash transactionhash evttxhash txnhash hash",
    "log": "logindex evtindex",
    "block": "blocknumber evtblocknumber",
    "explorer_block": "blockno",
    "status": "status",
    "result": "result contractret finalresult success",
}
_LOOSE_NAMES = ("flow", "net", "usd", "size", "value", "qty", "amt", "wad", "quant")
"""These may as well be the name of a chain or a coin."""
_NAMED_ROLES = ("time", "kind", "amount", "net", "mints", "redemptions", "supply")
_STATUS_NAMES = "status", "state", "stage", "outcome", "result"
_OF_A_FLOW = (
    r"tx|txn|transaction|transfer|ticket|order|request|settlement|current|final|payout|payment"
    r"|wire|mint|redemption|trade|execution|processing|name|text|description"
)
_FILLERS = r"daily|total|amount|volume|value|in|of|coins?|tokens?|pegged|\w*usd\w*|dai"


def open_flows(source: Source, options: ReadOptions) -> tuple[FlowRows, set[str]]:
    """Open a file of flows and find its columns. Also returns the roles that the user chose."""
    named = {r: name for r, name in options.named_columns().items() if r in _NAMED_ROLES}
    knows, symbol = recogniser(FLOW_COLUMNS, *named.values(), options.symbol), options.symbol
    table = open_table(
        source, lambda c: knows(c) or knows(tokens.without_symbol(c, symbol)), options.sheet
    )
    plain = replace(table, header=_plain_titles(table, symbol, named), body=iter(()))
    places = columns.find_columns(plain, FLOW_COLUMNS, named)
    if "amount" in places or "value_date" in places:
        places |= columns_of_ticket_times(table, places, is_named="time" in named)
    columns.find_time(table, places)
    chosen = set(named)
    _drop_misleading(table, places, chosen)
    if "amount" in places and not places.keys() & {"kind", "event", "sender"}:
        places |= _column_of_sides(table, places)
    if not chosen - {"time", "kind"} and (place := tokens.column_of(table, symbol)) is not None:
        role = "amount" if places.keys() & {"kind", "event", "sender"} else "supply"
        places = {each: at for each, at in places.items() if at != place} | {role: place}
        chosen.add(role)
    if not places.keys() & {"amount", "supply", "market_value"} and not chosen - {"time"}:
        places |= _wordy_columns(plain, places)
    places |= _columns_of_statuses(table, places)
    has_events = "amount" in places and bool(places.keys() & {"kind", "event", "sender"})
    labels = tokens.label_columns(table, places, only_coins=has_events and not symbol)
    rows = FlowRows(table, places | labels, options)
    rows.leave_out_totals()
    if "amount" in places and "time" not in named:
        doubt_times(rows, table, places)
    return rows, chosen


def _plain_titles(table: Table, symbol: str | None, named: dict[str, str]) -> list[str]:
    """The header with the coin's own name taken out: "USDC supply" is its supply."""
    coins = {
        found[1] for title in table.header if (found := tokens.COIN_AND_METRIC.fullmatch(title))
    }
    symbol = symbol or (coins.pop() if len(coins) == 1 else None)
    knows, kept = recogniser(FLOW_COLUMNS), set(map(simplify, named.values()))
    own = {
        title: plain
        for title in table.header
        if (plain := tokens.without_symbol(title, symbol)) != title
        and knows(plain)
        and simplify(title) not in kept
    }
    outranked = set(map(simplify, own.values()))
    return [own.get(t, "" if simplify(t) in outranked - kept else t) for t in table.header]


def _drop_misleading(table: Table, places: Places, chosen: set[str]) -> None:
    """Remove from `places` the columns whose name fits a role, but probably by accident.

    One loose name, such as "value", among unknown columns of numbers is no evidence.
    """
    free = table.unplaced(places)
    unknown = [p for p in free if table.header[p] and holds_numbers(table.sample(p) or ["0"])]
    has_sides = places.keys() & {"kind", "event", "sender"}
    for role in {"amount", "other_amount", "net"} & places.keys() - chosen:
        title = table.header[places[role]]
        is_loose = simplify(title) in _LOOSE_NAMES and not has_sides
        is_signed = any(cell.strip()[0] in "-−(" for cell in table.sample(places[role]))
        if title.endswith("+") or (is_loose and unknown and not is_signed):
            del places[role]
    if "result" in places and not holds_statuses(table.sample(places["result"])):
        del places["result"]
    if "result" in places and "status" in places and holds_numbers(table.sample(places["status"])):
        del places["status"]  # Tronscan's 0 is a success, where Ethereum's is a failure


def _wordy_columns(table: Table, places: Places) -> Places:
    """Find columns whose usual name is among filler words, such as "daily_mint_volume_usd"."""
    cores = [columns.without_words(title, _FILLERS) for title in table.header]
    found = {}
    for role in ("mints", "redemptions", "supply"):
        named = [place for place, core in enumerate(cores) if core in FLOW_COLUMNS[role].split()]
        if role not in places and len(named) == 1:
            found[role] = named[0]
    return found


def _columns_of_statuses(table: Table, places: Places) -> Places:
    """Find the columns of statuses that have other names than the usual ones.

    One with words such as "Settled" may be the status of anything, so it is used only if its title
    says that it is the flows', and the file has no plain status. The others are remarks.
    """
    has_status = bool(places.keys() & {"status", "result"})
    found = {}
    for place in table.unplaced(places):
        name = columns.without_words(table.header[place], _OF_A_FLOW)
        has_outcomes = holds_outcomes(table.sample(place))
        is_own = name == "status" or (name in _STATUS_NAMES and has_outcomes)
        if is_own and not has_status:
            found[f"status {place}"] = place
    return found


def _column_of_sides(table: Table, places: Places) -> Places:
    free = table.unplaced(places)
    found = [p for p in free if (cells := table.sample(p)) and all(names_flows([c]) for c in cells)]
    return {"kind": found[0]} if len(found) == 1 else {}
