"""Layouts with a row for each flow: the plain table, contract events and transfers."""

import re
from collections import Counter
from dataclasses import replace
from itertools import compress
from typing import Any

from twin.base.wording import counted
from twin.reading.files.cells import is_blank
from twin.reading.flows import non_flows, screening
from twin.reading.flows.history import ExactFlows
from twin.reading.flows.remarks import read_remarks
from twin.reading.flows.rows import FlowRows
from twin.reading.flows.scale import Units, convert_to_exact
from twin.reading.flows.sides import (
    FLOW_SIDES,
    SIDE_REMEDY,
    RowSide,
    classify,
    has_addresses,
    has_both_directions,
    have_side,
    names_flows,
)
from twin.reading.flows.spreading import are_midnights, spread_days
from twin.reading.flows.statuses import screen_statuses, take_pending, value_dated
from twin.reading.flows.tokens import choose_chains, choose_token, refuse_mixed_series
from twin.reading.values.columns import list_columns, simplify, split_unit

_IN_COINS = ("quantity", "tokenvalue", "tokenamount", "amounttokenid")
_NEGATIVE = re.compile(r"^\D*[-−–(][^1-9eE]*[1-9]|[1-9].*[-−–]\s*$")
_CHAIN_ROLES = ("contract", "transaction", "log", "block")


def read_labelled(rows: FlowRows) -> ExactFlows:
    """Read flows whose side is told by a word, an event's name or the zero address."""
    layout, units = _recognise(rows)
    rows.notes.append(f"Layout: {layout}; amounts are from column {rows.titles['amount']}.")
    is_explorers = "decimals" in rows and "sender" in rows  # which lists every kind of action
    classify(rows, other_events_allowed=layout.startswith("contract events") or is_explorers)
    screen_statuses(rows, *(role for role in ("amount", "other_amount") if role in rows))
    units = _units_by_name(rows, "amount") or units
    choose_chains(rows, are_raw_units=units != "dollars" and "decimals" not in rows)
    non_flows.mark_explained(rows)
    token = choose_token(rows, have_side(rows, *FLOW_SIDES), rows.options.symbol)
    every_row = counted(len(rows.lines), "transfer" if all(rows["is_transfer"]) else "row")
    passing_on = non_flows.wallets_that_pass_on(rows)
    if "other_amount" in rows and "event" in rows:
        # USDC's Mint and Burn have an `amount`, and its Transfer a `value`.
        pairs = zip(rows["amount"], rows["other_amount"], strict=True)
        rows.columns["amount"] = [amount if amount.strip() else other for amount, other in pairs]
    _keep_rows_with_amounts(rows)
    if not any(have_side(rows, *FLOW_SIDES)):
        rows.warnings.append(f"The file holds {every_row} and no mint or burn.")
    if not rows.lines:
        return ExactFlows("events", [], [], [], [])
    rows.convert_times()
    rows.convert_numbers("amount")
    convert_to_exact(rows, ["amount"], units, token)
    rows.columns["is_redemption"] = have_side(rows, RowSide.REDEMPTION)
    if min(rows["amount"], default=0) < 0:
        sides = zip(rows["amount"], have_side(rows, *FLOW_SIDES), strict=True)
        rows.columns["amount"] = [amount if is_flow else abs(amount) for amount, is_flow in sides]
        screening.drop_signs(rows, "amount", rows["is_redemption"])
    screening.screen_repeats(rows)
    _count_twins_once(rows)
    non_flows.leave_out_non_flows(rows)
    non_flows.doubt_own_wallets(rows, passing_on)
    return _as_flows(rows, is_signed=False)


def _keep_rows_with_amounts(rows: FlowRows) -> None:
    """Keep the flows, and the other rows whose amounts have to be accounted for."""
    if all(is_flow := have_side(rows, *FLOW_SIDES)):
        return
    non_flows.fill_destroyed_amounts(rows)
    says_nothing = have_side(rows, RowSide.TRANSFER, RowSide.OTHER)
    marks = zip(is_flow, says_nothing, rows["amount"], strict=True)
    rows.keep([flow or not (idle or is_blank(amount)) for flow, idle, amount in marks])


def read_one_side(rows: FlowRows, role: str) -> ExactFlows:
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
    screening.screen_repeats(rows)
    return _as_flows(rows, is_signed=False)


def _check_kinds_of_one_side(rows: FlowRows, role: str) -> None:
    """Refuse a column of kinds that shows both directions, and doubt one with several words."""
    kinds = sorted({cell.strip() for cell in rows[role]})
    found = f"{rows.titles[role]} has {list_columns(kinds)}"
    if has_both_directions(kinds):
        raise rows.error(
            f"column {found}, so the rows are not of one side; write mint or redemption in it"
        )
    if kinds[1:]:
        rows.doubt("several-kinds", f"Column {found}, and all count as {rows.options.side}.")
        del rows.columns[role]


def read_signed(rows: FlowRows, role: str) -> ExactFlows:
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
    screening.screen_repeats(rows)
    if rows.lines and not any(rows["is_redemption"]):
        rows.doubt(
            "never-negative",
            f"Column {title} is never negative, so every row is taken as a mint. If they are "
            "redemptions, pass --side redemptions. If it is a supply, name it with "
            "--supply-column.",
            to_settle="--side mints",
        )
    return _as_flows(rows, is_signed=True)


def _convert_unlabelled(rows: FlowRows, role: str, *, may_be_raw: bool) -> None:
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


def _recognise(rows: FlowRows) -> tuple[str, Units]:
    """Settle which column, if any, is the `kind`; and name the layout and its units."""
    is_named = rows.options.kind_column is not None
    has_words = "kind" in rows and (is_named or names_flows(rows["kind"]))
    if "event" in rows and not has_words:
        rows.columns["kind"], rows.titles["kind"] = rows["event"], rows.titles["event"]
        is_decoded = simplify(rows.titles["event"]) != "event"
        if is_decoded or has_addresses(rows) or any(role in rows for role in _CHAIN_ROLES):
            return f"contract events, named in column {rows.titles['kind']}", "raw"
    elif has_addresses(rows) and not has_words:
        if "kind" in rows:
            rows.columns["type"], rows.titles["type"] = (
                rows.columns.pop("kind"),
                rows.titles["kind"],
            )
        return "transfers from and to the zero address", "raw"
    layout = f"a plain table, with each flow's side in column {rows.titles['kind']}"
    if "decimals" in rows and has_addresses(rows):
        return layout, "raw"
    return layout, "unknown" if _is_on_chain(rows) else "dollars"


def _is_on_chain(rows: FlowRows) -> bool:
    """Whether the columns are those of a chain's records, whose amounts may be raw units."""
    return has_addresses(rows) or any(
        role in rows for role in ("contract", "log", "block", "decimals")
    )


def _units_by_name(rows: FlowRows, role: str) -> Units | None:
    title = rows.titles[role]
    name, unit = simplify(title), split_unit(title)[1].lower()
    if "raw" in name or name in ("wad", "quant") or unit == "wei":
        return "raw"
    # Etherscan's exports are in coins; so is Dune's `amount`, which has `amount_raw` beside it.
    is_in_coins = "usd" in name or name in _IN_COINS or unit in ("native", "coins", "tokens", "$")
    if is_in_coins or "explorer_block" in rows or "raw_amount" in rows:
        return "dollars"
    return None


def _count_twins_once(rows: FlowRows) -> None:
    """Drop each named mint or burn that is also logged as a transfer, which has its addresses."""
    is_transfer = rows["is_transfer"]
    if all(is_transfer) or not any(is_transfer):
        return
    sides = rows.columns.get("side_on_chain", rows["side"])
    keys = list(zip(rows["time"], sides, rows["amount"], strict=True))
    transfers: Counter[Any] = Counter(compress(keys, is_transfer))
    wanted = []
    for key, transfer in zip(keys, is_transfer, strict=True):
        if not transfer:
            transfers[key] -= 1
        wanted.append(transfer or transfers[key] < 0)
    if twins := wanted.count(False):
        rows.notes.append(
            f"Counted once: {counted(twins, 'flow')} logged both as an event and as a transfer."
        )
    rows.keep(wanted)


def _as_flows(rows: FlowRows, *, is_signed: bool) -> ExactFlows:
    """Set the pending rows apart, screen the rest, and spread them if they have only dates."""
    read_remarks(rows)
    pending = take_pending(rows, (rows["is_redemption"], rows["amount"]))
    times, sides, amounts = rows["time"], rows["is_redemption"], rows["amount"]
    screening.screen_giants(rows, times, amounts, sides, rows.lines)
    screening.doubt_if_all_giant(rows, amounts)
    if not times or not are_midnights(times, rows.options.zone):
        flows = ExactFlows("events", times, sides, amounts, [1] * len(times), pending=pending)
        return replace(flows, value_dated=value_dated(rows))
    is_net = is_signed and len(set(times)) == len(times)
    days = spread_days(rows, zip(times, sides, amounts, strict=True), "net" if is_net else "daily")
    return replace(days, pending=pending)
