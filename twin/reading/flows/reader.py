"""Reading a file of mints and redemptions, in whichever layout it has."""

from dataclasses import replace

from twin.reading.files.formats import Source
from twin.reading.files.input_limits import MAX_TOTAL_USD
from twin.reading.flows.columns import open_flows
from twin.reading.flows.history import EXACT_DOLLAR, ExactFlows, FlowHistory, round_to_cents
from twin.reading.flows.rows import FlowRows
from twin.reading.flows.sides import SIDE_REMEDY, has_addresses, tells_sides
from twin.reading.flows.single_flows import read_labelled, read_one_side, read_signed
from twin.reading.flows.supply import read_supply
from twin.reading.flows.totals import read_totals
from twin.reading.values.columns import list_columns
from twin.reading.values.currencies import other_currencies
from twin.reading.values.options import DEFAULT_OPTIONS, ReadOptions
from twin.reading.values.remarks import words_in


def read_flows(source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> FlowHistory:
    """Read a file's mints and redemptions. Raises `InputError` if it is bad or ambiguous."""
    rows, chosen = open_flows(source, options)
    if options.own_wallet and not has_addresses(rows):
        raise rows.error("it has no columns from and to for its wallets; leave out --own-wallet")
    flows = _read_layout(rows, chosen)
    if options.side and any(it != (options.side == "redemptions") for it in flows.is_redemption):
        raise rows.error(f"it has other flows than {options.side}; leave out --side")
    if sum(flows.amounts) > MAX_TOTAL_USD * EXACT_DOLLAR:
        raise rows.error(f"the flows sum past the limit of ${MAX_TOTAL_USD:.0e}; check --decimals")
    if flows.resolution == "net":
        rows.warnings.append(
            "Only net flows can be had from this file: mints and redemptions that offset each "
            "other are missing from both sides."
        )
    history = round_to_cents(flows, tuple(rows.notes), rows.all_warnings(), rows.name, rows.sha256)
    return replace(history, findings=rows.findings())


def _read_layout(rows: FlowRows, named: set[str]) -> ExactFlows:
    """Choose the file's layout, and read its flows that way.

    A column that the user named decides the layout; otherwise the most detailed one wins.
    """
    if "supply" in named:
        return read_supply(rows, "supply")
    has_totals = "mints" in rows and "redemptions" in rows
    if (side := rows.options.side) and not tells_sides(rows) and not has_totals:
        roles = [role for role in ("amount", side, "net") if role in rows]
        if roles:
            return read_one_side(rows, next((role for role in roles if role in named), roles[0]))
    if "net" in named:
        return read_signed(rows, "net")
    has_sides = "kind" in rows or "event" in rows or has_addresses(rows)
    if has_sides and "amount" in rows and not named & {"mints", "redemptions"}:
        return read_labelled(rows)
    if has_totals and "amount" not in named:
        return read_totals(rows)
    if not named & {"mints", "redemptions", "kind"}:
        for role in ("amount",) if "amount" in named else ("net", "amount"):
            if role in rows:
                return read_signed(rows, role)
        for role in ("supply", "market_value"):
            is_last = role == "market_value" or "market_value" not in rows
            if role in rows and (is_last or any(cell.strip("0. ") for cell in rows[role])):
                return read_supply(rows, role)
    titles = (" ".join(words_in(title)).upper() for title in rows.header)
    rows.refuse_currencies(other_currencies("\n".join(titles)))
    raise rows.error(
        f"no amounts are recognised among {list_columns(rows.header)}; pass --amount-column "
        "with --kind-column, --mints-column with --redemptions-column, --net-column or "
        f"--supply-column; with --amount-column alone, {SIDE_REMEDY}; in a table with a column "
        "for each coin, --symbol chooses one"
    )
