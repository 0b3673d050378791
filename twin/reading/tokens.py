"""Telling tokens apart in a file, and the contracts whose decimals are known."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

from twin.reading.cells import counted
from twin.reading.file_rows import Rows

_MAX_TOKENS_LISTED = 12


class Token(NamedTuple):
    symbol: str
    decimals: int


# By address on Ethereum, never by symbol: USDC has 6 decimals there and 18 on BNB Chain.
KNOWN_CONTRACTS = {
    "0xa0b86991c6218b36c1d19d4a2e9eb0ce3606eb48": Token("USDC", 6),
    "0xdac17f958d2ee523a2206206994597c13d831ec7": Token("USDT", 6),
    "0x6c3ea9036406852006290770bedfcaba0e23a0e8": Token("PYUSD", 6),
    "0x8e870d67f660d95d5be530380d0ec0bd388289e1": Token("USDP", 18),
    "0x4fabb145d64652a948d72533023f6e7a623c7c53": Token("BUSD", 18),
    "0x6b175474e89094c44da98b954eedeac495271d0f": Token("DAI", 18),
}


def choose_token(rows: Rows, is_flow: Sequence[bool]) -> Token | None:
    """Keep the rows of the one token that is meant, and return it if its contract is known."""
    wanted = _clean(rows.options.symbol or "")
    roles = [role for role in ("contract", "symbol") if role in rows and any(rows[role])]
    if not roles:
        if wanted:
            rows.notes.append(f"No column names a token, so all rows count as {wanted.upper()}.")
        return KNOWN_CONTRACTS.get(wanted)
    identities = [_clean(cell) for cell in rows[roles[0]]]
    symbols = dict(zip(identities, rows[roles[-1]], strict=True))
    symbols |= {each: KNOWN_CONTRACTS[each].symbol for each in symbols if each in KNOWN_CONTRACTS}
    tokens = [each for each in symbols if each]
    chosen = [each for each in tokens if not wanted or wanted in (each, _clean(symbols[each]))]
    if not chosen and wanted in KNOWN_CONTRACTS and "contract" not in roles:
        chosen = [each for each in tokens if each == KNOWN_CONTRACTS[wanted].symbol.lower()]
    if len(chosen) != 1:
        flows = Counter(compress(identities, is_flow))
        raise rows.error(_ask_for_token(rows.options.symbol, chosen, tokens, symbols, flows))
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
