"""Layouts with a row for each flow: the plain table, contract events and transfers."""

import re
from collections import Counter
from dataclasses import replace
from itertools import compress
from typing import Any

from twin.base.wording import counted
from twin.reading.flows import screening
from twin.reading.flows.history import ExactFlows
from twin.reading.flows.scale import Units, convert_to_exact
from twin.reading.flows.sides import (
    SIDE_REMEDY,
    RowSide,
    classify,
    has_both_directions,
    have_side,
    names_flows,
)
from twin.reading.flows.spreading import are_midnights, spread_days
from twin.reading.flows.statuses import screen_statuses, take_pending, value_dated
from twin.reading.flows.tokens import choose_chains, choose_token, refuse_mixed_series
from twin.reading.values.columns import list_columns, simplify, split_unit
from twin.reading.values.rows import FileRows

_IN_COINS = ("quantity", "tokenvalue", "tokenamount", "amounttokenid")
_NEGATIVE = re.compile(r"^\D*[-−–(][^1-9eE]*[1-9]|[1-9].*[-−–]\s*$")
_CHAIN_ROLES = ("contract", "transaction", "log", "block")


def read_labelled(rows: FileRows) -> ExactFlows:
    """Read flows whose side is told by a word, an event's name or the zero address."""
    layout, units = _recognise(rows)
    rows.notes.append(f"Layout: {layout}; amounts are from column {rows.titles['amount']}.")
    is_explorers = "decimals" in rows and "sender" in rows  # which lists every kind of action
    classify(rows, other_events_allowed=layout.startswith("contract events") or is_explorers)
    screen_statuses(rows, *(role for role in ("amount", "other_amount") if role in rows))
    units = _units_by_name(rows, "amount") or units
    choose_chains(rows, are_raw_units=units != "dollars" and "decimals" not in rows)
    token = choose_token(
        rows, have_side(rows, RowSide.MINT, RowSide.REDEMPTION), rows.options.symbol
    )
    every_row = counted(len(rows.lines), "transfer" if all(rows["is_transfer"]) else "row")
    rows.keep(have_side(rows, RowSide.MINT, RowSide.REDEMPTION))
    if not rows.lines:
        rows.warnings.append(f"The file holds {every_row} and no mint or burn.")
        return ExactFlows("events", [], [], [], [])
    if "other_amount" in rows and "event" in rows:
        # USDC's Mint and Burn have an `amount`, and its Transfer a `value`.
        pairs = zip(rows["amount"], rows["other_amount"], strict=True)
        rows.columns["amount"] = [amount if amount.strip() else other for amount, other in pairs]
    rows.convert_times()
    rows.convert_numbers("amount")
    convert_to_exact(rows, ["amount"], units, token)
    rows.columns["is_redemption"] = have_side(rows, RowSide.REDEMPTION)
    screening.drop_signs(rows, "amount", rows["is_redemption"])
    return _as_flows(rows, is_signed=False)


def read_one_side(rows: FileRows, role: str) -> ExactFlows:
    """Read flows that are all of the side that --side names. Redemptions may all be negative."""
    title, side = rows.titles[role], rows.options.side
    rows.notes.append(f"Layout: {side} alone, as --side says; amounts are from column {title}.")
    for words in (each for each in ("kind", "event") if each in rows):
        _check_kinds_of_one_side(rows, words)
    _convert_unlabelled(rows, role, may_be_raw=_is_on_chain(rows))
    signs = {amount > 0 for amount in rows[role] if amount}
    if False in signs and (True in signs or side == "mints"):
        raise rows.error(
            f"column {title} has negative amounts, so its signs tell the sides; leave out --side"
        )
    rows.columns["is_redemption"] = [side == "redemptions"] * len(rows.lines)
    rows.columns["amount"] = [abs(amount) for amount in rows[role]]
    return _as_flows(rows, is_signed=False)


def _check_kinds_of_one_side(rows: FileRows, role: str) -> None:
    """Refuse a column of kinds that shows both directions, and warn of one with several words."""
    kinds = sorted({cell.strip() for cell in rows[role]})
    found = f"{rows.titles[role]} has {list_columns(kinds)}"
    if has_both_directions(kinds):
        raise rows.error(
            f"column {found}, so the rows are not of one side; write mint or redemption in it"
        )
    if kinds[1:]:
        rows.warnings.append(f"Column {found}, and all count as {rows.options.side}.")


def read_signed(rows: FileRows, role: str) -> ExactFlows:
    """Read flows whose side is told by their sign: a negative one is a redemption."""
    title = rows.titles[role]
    rows.notes.append(f"Layout: signed amounts in column {title}; a negative one is a redemption.")
    has_signs = any(_NEGATIVE.search(cell) for cell in rows[role])  # in a failed row, too
    if role == "amount" and not has_signs:
        raise rows.error(
            f"nothing tells mints from redemptions, as column {title} is never negative; "
            f"{SIDE_REMEDY}, or --kind-column NAME if a column says which; if it is a supply, "
            "name it with --supply-column"
        )
    _convert_unlabelled(rows, role, may_be_raw="contract" in rows)
    rows.columns["is_redemption"] = [amount < 0 for amount in rows[role]]
    rows.columns["amount"] = [abs(amount) for amount in rows[role]]
    if rows.lines and not any(rows["is_redemption"]):
        rows.warnings.append(
            f"Column {title} is never negative, so every row is taken as a mint. If they are "
            "redemptions, pass --side redemptions. If it is a supply, name it with --supply-column."
        )
    return _as_flows(rows, is_signed=True)


def _convert_unlabelled(rows: FileRows, role: str, *, may_be_raw: bool) -> None:
    """Keep the rows that count, and read their times and their exact amounts, signs and all."""
    screen_statuses(rows, role)
    units = _units_by_name(rows, role) or ("unknown" if may_be_raw else "dollars")
    choose_chains(rows, are_raw_units=units != "dollars" and "decimals" not in rows)
    token = choose_token(rows, [True] * len(rows.lines), rows.options.symbol)
    rows.convert_times()
    if are_midnights(rows["time"], rows.options.zone) and role == "net":
        refuse_mixed_series(rows)
    rows.convert_numbers(role)
    convert_to_exact(rows, [role], units, token)


def _recognise(rows: FileRows) -> tuple[str, Units]:
    """Settle which column, if any, is the `kind`; and name the layout and its units."""
    has_addresses = "sender" in rows and "receiver" in rows
    is_named = rows.options.kind_column is not None
    has_words = "kind" in rows and (is_named or names_flows(rows["kind"]))
    if "event" in rows and not has_words:
        rows.columns["kind"], rows.titles["kind"] = rows["event"], rows.titles["event"]
        is_decoded = simplify(rows.titles["event"]) != "event"
        if is_decoded or has_addresses or any(role in rows for role in _CHAIN_ROLES):
            return f"contract events, named in column {rows.titles['kind']}", "raw"
    elif has_addresses and not has_words:
        rows.columns.pop("kind", None)
        return "transfers from and to the zero address", "raw"
    layout = f"a plain table, with each flow's side in column {rows.titles['kind']}"
    if "decimals" in rows and has_addresses:
        return layout, "raw"
    return layout, "unknown" if _is_on_chain(rows) else "dollars"


def _is_on_chain(rows: FileRows) -> bool:
    """Whether the columns are those of a chain's records, whose amounts may be raw units."""
    has_addresses = "sender" in rows and "receiver" in rows
    return has_addresses or any(role in rows for role in ("contract", "log", "block", "decimals"))


def _units_by_name(rows: FileRows, role: str) -> Units | None:
    title = rows.titles[role]
    name, unit = simplify(title), split_unit(title)[1].lower()
    if "raw" in name or name in ("wad", "quant") or unit == "wei":
        return "raw"
    # Etherscan's exports are in coins; so is Dune's `amount`, which has `amount_raw` beside it.
    is_in_coins = "usd" in name or name in _IN_COINS or unit in ("native", "coins", "tokens", "$")
    if is_in_coins or "explorer_block" in rows or "raw_amount" in rows:
        return "dollars"
    return None


def _count_twins_once(rows: FileRows) -> None:
    """Drop each transfer that repeats a named mint or burn. Some contracts log both."""
    is_transfer = rows.columns.get("is_transfer", [])
    if all(is_transfer) or not any(is_transfer):
        return
    keys = list(zip(rows["time"], rows["is_redemption"], rows["amount"], strict=True))
    named: Counter[Any] = Counter(compress(keys, (not each for each in is_transfer)))
    wanted = []
    for key, transfer in zip(keys, is_transfer, strict=True):
        if transfer:
            named[key] -= 1
        wanted.append(not transfer or named[key] < 0)
    if twins := wanted.count(False):
        rows.notes.append(
            f"Counted once: {counted(twins, 'flow')} logged both as an event and as a transfer."
        )
    rows.keep(wanted)


def _as_flows(rows: FileRows, *, is_signed: bool) -> ExactFlows:
    """Set the pending rows apart, screen the rest, and spread them if they have only dates."""
    pending = take_pending(rows, (rows["is_redemption"], rows["amount"]))
    screening.screen_repeats(rows)
    _count_twins_once(rows)
    times, sides, amounts = rows["time"], rows["is_redemption"], rows["amount"]
    screening.warn_of_giants(rows, amounts, rows.lines)
    screening.warn_if_all_giant(rows, amounts)
    if not times or not are_midnights(times, rows.options.zone):
        flows = ExactFlows("events", times, sides, amounts, [1] * len(times), pending=pending)
        return replace(flows, value_dated=value_dated(rows))
    is_net = is_signed and len(set(times)) == len(times)
    days = spread_days(rows, zip(times, sides, amounts, strict=True), "net" if is_net else "daily")
    return replace(days, pending=pending)
