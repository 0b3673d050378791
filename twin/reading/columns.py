"""The names under which each kind of column usually goes, and finding them in a header."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from twin.config.errors import InputError, suggest
from twin.reading.cells import quoted

Vocabulary = Mapping[str, str]
"""For each role, its usual names as `simplify` leaves them, the most trusted first."""

TIME_COLUMNS: Vocabulary = {
    "time": "unixtimestamp timestamp blocktimestamp evtblocktime blocktime datetime time "
    "unixtime timestampms ts epoch createdat snappedat date day blockdate evtblockdate "
    "observationdate transactiondate tradedate valuedate dt opentime",
    "date": "date day transactiondate tradedate valuedate",
    "zone": "timezone tz zone",
}
FLOW_COLUMNS: Vocabulary = {
    **TIME_COLUMNS,
    "event": "eventname event evtname",
    "kind": "kind type side action direction operation eventtype transactiontype txtype flowtype",
    "amount": "quantity tokenvalue amount tokenamount value wad amountraw rawamount valueraw "
    "argsamount argsvalue amountusd usdamount amountinusd valueusd usdvalue usd size qty amt "
    "amountcents",
    "other_amount": "value argsvalue",
    "raw_amount": "amountraw rawamount valueraw",
    "sender": "from fromaddress sender src argsfrom",
    "receiver": "to toaddress receiver recipient dst argsto",
    "mints": "mints mint minted issued issuance mintamount mintvolume totalminted mintsusd "
    "mintedusd mintusd inflow inflows",
    "redemptions": "redemptions redemption redeemed burns burn burned burnt burnamount burnvolume "
    "totalburned redemptionsusd redeemedusd burnsusd burnedusd burnusd outflow outflows",
    "net": "net netflow netflows netflowusd netusd netmint netmints netissuance netchange "
    "supplychange signedamount flow",
    "supply": "supply totalsupply circulatingsupply circulating totalcirculatingpeggedusd "
    "circulatingpeggedusd totalcirculating splycur supplyusd",
    "market_value": "marketcap marketcaps marketcapusd marketvalue mcap capmrktcurusd "
    "totalcirculatingusdpeggedusd",
    "price": "price prices priceusd close",
    "contract": "contractaddress tokenaddress tokencontractaddress contract",
    "symbol": "symbol tokensymbol token coin asset ticker stablecoin currency",
    "decimals": "tokendecimal tokendecimals decimals",
    "transaction": "txhash transactionhash evttxhash txnhash hash",
    "log": "logindex evtindex",
    "block": "blocknumber evtblocknumber",
    "explorer_block": "blockno",
    "status": "status",
}


def simplify(name: str) -> str:
    """A name or word without its letter case, its punctuation and a closing "UTC"."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold()).removesuffix("utc")


def find_columns(
    header: Sequence[str], vocabulary: Vocabulary, named: Mapping[str, str], file: str
) -> dict[str, int]:
    """Where each role's column is. A column that the user named has no other role."""
    names = [simplify(name) for name in header]
    places = {}
    for role, name in named.items():
        if simplify(name) not in names:
            raise InputError(
                f"{file}: --{role}-column: no column is named {name!r}: {suggest(name, header)}"
            )
        is_exact = header.count(name) == 1
        places[role] = header.index(name) if is_exact else _only(simplify(name), header, file)
    taken = {names[place] for place in places.values()}
    for role, usual in vocabulary.items():
        found = next((name for name in usual.split() if name in names and name not in taken), None)
        if found and role not in places:
            places[role] = _only(found, header, file)
    if "time" not in places:
        raise InputError(
            f"{file}: no column of dates or times among {list_columns(header)}; pass "
            "--time-column NAME, or add a header if there is none"
        )
    return places


def _only(simple_name: str, header: Sequence[str], file: str) -> int:
    first, *others = (place for place, name in enumerate(header) if simplify(name) == simple_name)
    if others:
        raise InputError(f"{file}: two columns are named {header[first]}; rename or remove one")
    return first


def list_columns(header: Sequence[str]) -> str:
    return ", ".join(map(quoted, header[:20])) + (", ..." if header[20:] else "")
