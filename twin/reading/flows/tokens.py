"""Telling coins and chains apart in a file, and the contracts whose decimals are known.

A column is known to name coins by its title or by what it holds. Two coins never merge silently.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from statistics import median
from typing import NamedTuple

from twin.base.errors import InputError
from twin.base.units import DAY_US
from twin.base.wording import counted
from twin.reading.files.table import Table
from twin.reading.flows.vocabulary import CHAINS
from twin.reading.values.columns import Places, holds_numbers, list_columns, simplify, split_unit
from twin.reading.values.rows import FileRows

SYMBOL_COLUMNS = (
    "symbol tokensymbol tokeninfosymbol token coin asset ticker stablecoin currency amountcurrency"
)
COIN_AND_METRIC = re.compile(r"(\S+) / (.+)")
"""How Coin Metrics' charts name a column: "USDC / Current Supply"."""
_TICKER = re.compile(r"[A-Za-z]{0,3}[A-Z][A-Z\d+]{1,6}[a-z]?(\.e)?")
_MAX_TOKENS_LISTED = 12
_CHEAPEST, _DEAREST = 0.85, 1.025
_NAMES = {
    "usdt": "tether tetherusd tetherusdt",
    "usdc": "usdcoin",
    "busd": "binanceusd",
    "tusd": "trueusd",
    "usdp": "paxdollar paxosstandard",
    "pyusd": "paypalusd",
    "gusd": "geminidollar",
    "fdusd": "firstdigitalusd",
    "dai": "multicollateraldai",
}
_SYMBOLS = {name: symbol for symbol, names in _NAMES.items() for name in (symbol, *names.split())}
_ALL_CHAINS = ("all", "total", "allchains")


class Token(NamedTuple):
    symbol: str
    decimals: int


# By address, never by symbol: USDC has 6 decimals on Ethereum and 18 on BNB Chain.
KNOWN_CONTRACTS = {
    "0xa0b86991c6218b36c1d19d4a2e9eb0ce3606eb48": Token("USDC", 6),
    "0xdac17f958d2ee523a2206206994597c13d831ec7": Token("USDT", 6),
    "0x6c3ea9036406852006290770bedfcaba0e23a0e8": Token("PYUSD", 6),
    "0x8e870d67f660d95d5be530380d0ec0bd388289e1": Token("USDP", 18),
    "0x4fabb145d64652a948d72533023f6e7a623c7c53": Token("BUSD", 18),
    "0x6b175474e89094c44da98b954eedeac495271d0f": Token("DAI", 18),
    "0x0000000000085d4780b73119b644ae5ecd22b376": Token("TUSD", 18),
    "tr7nhqjekqxgtci8q8zy4pl8otszgjlj6t": Token("USDT", 6),  # Tron
    "epjfwdd5aufqssqem2qn1xzybapc8g4weggkzwytdt1v": Token("USDC", 6),  # Solana
}


def is_coin(cell: str, symbol: str) -> bool:
    """Whether a cell names that coin: by its symbol, its name, or its pair with the dollar."""
    return bool(symbol.strip()) and _coin(cell) == _coin(symbol)


def is_off_the_dollar(prices: Sequence[float]) -> bool:
    """Whether prices are not a dollar coin's: it is seldom dear, and is at times near par."""
    quoted = [price for price in prices if price > 0]
    return bool(quoted) and (median(quoted) > _DEAREST or max(quoted) < _CHEAPEST)


def _coin(text: str) -> str:
    """The symbol in "USD Coin", "USDC-USD" or Etherscan's "USD Coin (USDC)". "USDT+" is its own."""
    name = re.sub(r"(?<=\w)[-/_]usd$", "", _clean(text))
    found = re.fullmatch(r"(.+?)\s*\((\w+)\)", name)
    if found and _coin(found[1]) == found[2]:
        return found[2]
    return _SYMBOLS.get(re.sub(r"[ _-]", "", name), name)


def without_symbol(title: str, symbol: str | None) -> str:
    """A title such as "usdc_supply" without the coin. "USDC.e" and "USD+" are other coins."""
    if not symbol:
        return title
    alone = rf"(?<![a-z0-9]){re.escape(symbol.strip())}(?![a-z0-9+]|\.e\b)"
    rest = re.sub(alone, "", title, count=1, flags=re.IGNORECASE)
    return title if rest == title else rest.strip(" _-/.:")


def column_of(table: Table, symbol: str | None) -> int | None:
    """Find the column of `symbol`, in a table that has a column for each coin."""
    names = [t.rpartition("(")[0].strip() if split_unit(t)[1] else t for t in table.header]
    found = [
        place
        for place, name in enumerate(names)
        if is_coin(name, symbol or "") and holds_numbers(table.sample(place) or ["0"])
    ]
    found = [place for place in found if names[place] == symbol] or found  # USDe is not USDE
    if found[1:]:
        raise InputError(
            f"{table.name}: several columns could be {symbol}: "
            f"{list_columns([table.header[place] for place in found])}; spell it as one of them "
            "is, or rename the others"
        )
    return found[0] if found else None


def label_columns(table: Table, places: Places, *, only_coins: bool = False) -> Places:
    """Give roles to the unplaced columns of text: contracts, coins, chains or unknown labels."""
    found: Places = {}
    for place in table.unplaced(places):
        cells = table.sample(place)
        is_emitter = simplify(table.header[place]) in ("address", "mint", "tokenid")
        if not cells or holds_numbers(cells):
            continue
        if is_emitter and any(_clean(cell) in KNOWN_CONTRACTS for cell in cells):
            role = "contract"
        elif _holds_coins(set(cells)):
            role = "symbol"
        else:
            role = "chain" if any(simplify(cell) in CHAINS for cell in cells) else ""
        if role and role not in places | found:
            found[role] = place
        elif not only_coins:
            found[f"label {place}"] = place
    return found


def _holds_coins(cells: set[str]) -> bool:
    others = {cell for cell in cells if _coin(cell) not in _SYMBOLS}
    return others != cells and all(_TICKER.fullmatch(cell.strip()) for cell in others)


def choose_chains(rows: FileRows, *, are_raw_units: bool = False) -> None:
    """Keep only the rows for all chains together, if there are any. Otherwise chains add up."""
    if "chain" not in rows:
        return
    rows.columns["chain"] = [simplify(name) for name in rows["chain"]]
    chains = set(rows["chain"])
    if len(chains) > 1 and chains.intersection(_ALL_CHAINS):
        rows.notes.append("Only the rows for all chains together are read.")
        rows.keep([name in _ALL_CHAINS for name in rows["chain"]])
    elif len(chains) > 1:
        rows.notes.append(f"The chains in column {rows.titles['chain']} are added up.")
        if "symbol" in rows and not are_raw_units:
            rows.columns.pop("contract", None)  # a coin has one on each chain


def refuse_mixed_series(rows: FileRows) -> None:
    """Refuse a file in which a column of labels tells several series of the same days apart."""
    days = [time_us // DAY_US for time_us in rows["time"]]
    chains = rows.or_blanks("chain")
    periods = len({*zip(days, chains, strict=True)})
    for role in _labels(rows):
        labels = list(dict.fromkeys(rows[role]))
        shared = len({*zip(days, chains, rows[role], strict=True)})
        is_clock = any(re.search(r"\d:\d\d", label) for label in labels[:3])
        if 2 * len(labels) <= len(days) and 2 * shared > 3 * periods and not is_clock:
            raise rows.error(
                f"column {rows.titles[role]} tells several series apart; pass --symbol with one "
                f"of {list_columns(labels)}"
            )


def _labels(rows: FileRows) -> list[str]:
    return [role for role in rows.columns if role.startswith("label ")]


def choose_token(rows: FileRows, is_flow: Sequence[bool], symbol: str | None) -> Token | None:
    """Keep the rows of the one token that is meant, and return it if its contract is known."""
    wanted = _clean(symbol or "")
    naming = (role for role in ("symbol", *_labels(rows)) if role in rows and wanted)
    holder = next((r for r in naming if any(is_coin(c, wanted) for c in set(rows[r]))), "symbol")
    roles = [role for role in ("contract", holder) if role in rows and any(rows[role])]
    if not roles:
        if wanted and not any(is_coin(title, wanted) for title in rows.titles.values()):
            rows.notes.append(f"No column names a token, so all rows count as {wanted.upper()}.")
        return KNOWN_CONTRACTS.get(wanted)
    identities = [_clean(cell) for cell in rows[roles[0]]]
    symbols = dict(zip(identities, rows[roles[-1]], strict=True))
    symbols |= {each: KNOWN_CONTRACTS[each].symbol for each in symbols if each in KNOWN_CONTRACTS}
    tokens = [each for each in symbols if each]
    chosen = [
        each for each in tokens if not wanted or wanted == each or is_coin(symbols[each], wanted)
    ]
    if not chosen and wanted in KNOWN_CONTRACTS and "contract" not in roles:
        chosen = [each for each in tokens if each == KNOWN_CONTRACTS[wanted].symbol.lower()]
    if len(chosen) != 1:
        flows = Counter(compress(identities, is_flow))
        raise rows.error(_ask_for_token(symbol, chosen, tokens, symbols, flows))
    (token,) = chosen
    if len(tokens) > 1:
        label = _label(token, symbols)
        rows.notes.append(f"Of {counted(len(tokens), 'token')}, only {label} is read.")
    for line, identity, counts in zip(rows.lines, identities, is_flow, strict=True):
        if counts and not identity:
            rows.reject(line, f"column {rows.titles[roles[0]]} is empty")
    rows.keep([identity == token for identity in identities])
    return KNOWN_CONTRACTS.get(token) or KNOWN_CONTRACTS.get(wanted)


def _clean(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().lower().replace("\\x", "0x")


def _label(token: str, symbols: dict[str, str]) -> str:
    symbol = " ".join(symbols[token].split())[:42]
    return symbol if _clean(symbol) == token else f"{token} {symbol}".strip()


def _ask_for_token(
    wanted: str | None,
    chosen: list[str],
    tokens: list[str],
    symbols: dict[str, str],
    flows: Counter[str],
) -> str:
    if not chosen:
        problem = f"no row is of {wanted}"
    elif wanted:
        problem = f"{len(chosen)} contracts call themselves {wanted}"
    else:
        problem = f"it holds {len(tokens)} tokens"
    active = sorted((each for each in chosen or tokens if flows[each]), key=lambda e: -flows[e])
    if not active:
        return f"{problem}, and none has a mint or a burn for --symbol to choose"
    listed = [f"{_label(each, symbols)} ({counted(flows[each], 'row')})" for each in active]
    more = ", ..." if listed[_MAX_TOKENS_LISTED:] else ""
    return (
        f"{problem}; pass --symbol with one that has mints or burns: "
        f"{', '.join(listed[:_MAX_TOKENS_LISTED])}{more}"
    )
