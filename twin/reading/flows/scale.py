"""Deciding whether amounts are dollars or a token's raw units, and making them exact integers."""

import re
from decimal import Decimal
from itertools import chain, repeat
from typing import Literal

from twin.reading.files.cells import quoted
from twin.reading.files.input_limits import MAX_FLOW_USD
from twin.reading.flows.history import EXACT_DECIMALS, EXACT_DOLLAR
from twin.reading.flows.tokens import Token, is_coin
from twin.reading.values.amounts import EXACT
from twin.reading.values.columns import simplify
from twin.reading.values.rows import FileRows

Units = Literal["dollars", "raw", "unknown"]
"""What whole numbers stand for in a layout."""

_MULTIPLE = re.compile(r"thousand|million|billion|\b(000s?|k|m|mn|mm|mio|b|bn)\b", re.IGNORECASE)
_IN_MULTIPLES = re.compile(
    r"(\bin (\S+ )?|\(|(\$|usd) ?|^)(thousands|millions|billions)\b|\$ ?'?000s?\b|"
    r"(\$|\busd) ?(k|m|mn|mm|bn)\b",
    re.IGNORECASE,
)
_LARGEST_LIKELY_USD = 10**12
_SMALLEST_LIKELY_USD = 100


def convert_to_exact(rows: FileRows, roles: list[str], units: Units, token: Token | None) -> None:
    """Turn columns of decimals into exact amounts."""
    decimals = _choose_decimals(rows, roles, units, token)
    factor = Decimal(10) ** (EXACT_DECIMALS - decimals)
    for role in roles:
        rows.columns[role] = list(map(int, map(EXACT.multiply, rows[role], repeat(factor))))
    sizes = [*map(abs, filter(None, chain.from_iterable(rows[role] for role in roles)))]
    largest = max(sizes, default=0)
    likely = _LARGEST_LIKELY_USD * EXACT_DOLLAR
    if largest > likely and 2 * sum(size > likely for size in sizes) > len(sizes):
        raise rows.error(
            "most amounts are over a trillion dollars, so they look like raw units; pass "
            "--decimals with the token's decimals, such as 6 or 18"
        )
    if decimals > 2 and largest < _SMALLEST_LIKELY_USD * EXACT_DOLLAR:
        rows.doubt(
            "tiny-amounts",
            f"With {decimals} decimals no amount reaches ${_SMALLEST_LIKELY_USD}, so they may be "
            "whole coins already.",
            to_settle="--decimals 0",
        )
    limit = MAX_FLOW_USD * EXACT_DOLLAR
    for role in roles if largest > limit else ():
        problem = f"column {rows.titles[role]} is past the limit of ${MAX_FLOW_USD:.0e}"
        rows.reject_where([abs(amount) > limit for amount in rows[role]], problem)


def _choose_decimals(rows: FileRows, roles: list[str], units: Units, token: Token | None) -> int:
    title, stated = rows.titles[roles[0]], rows.options.decimals
    if simplify(title).endswith("cents") and stated is None:
        rows.notes.append("Amounts are in cents.")
        return 2
    is_coins_name = is_coin(title, rows.options.symbol or "")
    said = [caption for caption in rows.captions if _IN_MULTIPLES.search(caption)]
    if stated is None and (
        said or (_MULTIPLE.search(title.replace("_", " ")) and not is_coins_name)
    ):
        why = f", as the file says {quoted(said[0])}" if said else ""
        raise rows.error(
            f'column "{title}" is not in single dollars{why}; pass --decimals -3 for thousands, '
            "-6 for millions, -9 for billions or 0 for dollars"
        )
    if stated is not None and stated <= 0:
        rows.notes.append(f"Amounts are in units of ${10**-stated:,}, as --decimals says.")
        return stated
    if stated is None and units == "dollars":
        rows.notes.append("Amounts are in dollars, a coin to the dollar.")
        return 0
    numbers = list(chain.from_iterable(rows[role] for role in roles))
    fractions = [number != number.to_integral_value() for number in numbers]
    if any(fractions):
        _check_fractions_are_coins(rows, numbers, fractions)
        rows.notes.append("Amounts have fractions, so they are coins, a coin to the dollar.")
        return 0
    is_unscaled = stated is None and "decimals" not in rows and not (units == "raw" and token)
    if is_unscaled and all(number.as_tuple().exponent == -2 for number in numbers):
        rows.notes.append(
            "Amounts are written to the cent, so they are coins, a coin to the dollar."
        )
        return 0
    decimals, source = (
        (stated, "as --decimals says") if stated else _known(rows, roles, units, token)
    )
    rows.notes.append(f"Amounts are raw units with {decimals} decimals, {source}.")
    if any("E+" in str(number) for number in numbers):
        rows.notes.append(
            "Some amounts are in exponent form, such as 1.23457E+21. If a spreadsheet saved them "
            "so, their last digits are lost."
        )
    return decimals


def _check_fractions_are_coins(
    rows: FileRows, numbers: list[Decimal], fractions: list[bool]
) -> None:
    line = rows.lines[fractions.index(True) % len(rows.lines)]
    if rows.options.decimals is not None:
        raise rows.error(
            f"{rows.where(line)} has a fraction, so its amount is not in raw units; leave out "
            "--decimals if the amounts are coins"
        )
    # One stray fraction must not turn a file of raw units into dollars.
    if sum(fractions) * 20 < len(numbers):
        raise rows.error(
            f"{rows.where(line)} has a fraction among whole numbers that may be raw units; mend "
            "it, or pass --decimals 0 if the amounts are coins"
        )


def _known(rows: FileRows, roles: list[str], units: Units, token: Token | None) -> tuple[int, str]:
    cells = [cell.strip().removesuffix(".0") for cell in rows.columns.get("decimals", ())]
    if cells and all(re.fullmatch(r"[0-3]?\d", cell) for cell in set(cells)):
        # One coin may have 6 on one chain and 18 on another.
        most = max(map(int, set(cells)))
        for role in roles:
            pairs = zip(rows[role], cells, strict=True)
            rows.columns[role] = [EXACT.scaleb(raw, most - int(own)) for raw, own in pairs]
        return most, f"as column {rows.titles['decimals']} says"
    if units == "raw" and token:
        return token.decimals, f"as the contract of {token.symbol} has"
    raise rows.error(
        "the amounts are whole numbers of unknown scale; pass --decimals with the token's "
        "decimals, such as 6 or 18, or --decimals 0 if they are dollars"
    )
