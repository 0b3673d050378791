"""The layout with a column of mints and one of redemptions, most often a row for each day."""

from dataclasses import replace
from itertools import pairwise

from twin.reading.flows.history import EXACT_DOLLAR, ExactFlows
from twin.reading.flows.remarks import read_remarks
from twin.reading.flows.rows import FlowRows
from twin.reading.flows.scale import convert_to_exact
from twin.reading.flows.screening import drop_signs, screen_gaps, screen_giants, screen_repeats
from twin.reading.flows.spreading import are_days_apart, spread_days
from twin.reading.flows.statuses import screen_statuses, take_pending
from twin.reading.flows.tokens import choose_chains, choose_token, refuse_mixed_series

_NO_FLOW = ("", "-", "–", "null", "<nil>")
"""How a query writes that there was none. "n/a" says that it is not known, which is a bad row."""
_RISES_BY_CHANCE = 3
"""Days' own totals do not rise more often than this on both sides, without ever falling."""


def read_totals(rows: FlowRows) -> ExactFlows:
    """Read a column of mints and one of redemptions, as daily totals or as single flows."""
    roles = ["mints", "redemptions"]
    rows.notes.append(
        f"Layout: mints in column {rows.titles['mints']} and redemptions in column "
        f"{rows.titles['redemptions']}; an empty cell is no flow."
    )
    screen_statuses(rows, *roles)
    choose_chains(rows)
    token = choose_token(rows, [True] * len(rows.lines), rows.options.symbol)
    rows.convert_times()
    for role in roles:
        rows.columns[role] = ["0" if c.strip().lower() in _NO_FLOW else c for c in rows[role]]
    rows.convert_numbers(*roles)
    convert_to_exact(rows, roles, "dollars", token)
    for role in roles:
        drop_signs(rows, role, [role == "redemptions"] * len(rows.lines))
    rows.columns["amount"] = [a + b for a, b in zip(*(rows[role] for role in roles), strict=True)]
    read_remarks(rows)
    pending = take_pending(
        rows, *(([r == "redemptions"] * len(rows.lines), rows[r]) for r in roles)
    )
    is_daily = are_days_apart(rows["time"])
    if is_daily:
        refuse_mixed_series(rows)
        rows.keep_one_per_time(roles)
    else:
        rows.columns["is_redemption"] = list(map(bool, rows["redemptions"]))
        screen_repeats(rows)
    _part_running_totals(rows, roles)
    times, amounts = rows["time"] * 2, rows["mints"] + rows["redemptions"]
    sides = [False] * len(rows.lines) + [True] * len(rows.lines)
    screen_giants(rows, times, amounts, sides, rows.lines * 2)
    entries = zip(times, sides, amounts, strict=True)
    if is_daily:
        screen_gaps(rows, "They count as days with no flows.", may_be_sparse=True)
        return replace(spread_days(rows, entries, "daily"), pending=pending)
    rows.notes.append("The rows are not days apart, so each amount is one flow at its row's time.")
    flows = [entry for entry in entries if entry[2]]
    times, sides, amounts = ([flow[part] for flow in flows] for part in range(3))
    return ExactFlows("events", times, sides, amounts, [1] * len(flows), pending=pending)


def _part_running_totals(rows: FlowRows, roles: list[str]) -> None:
    """Turn running totals into each row's own flows, under --running-totals.

    Without that option, refuse columns that look like running totals.
    """
    chains = rows.or_blanks("chain")
    order = sorted(range(len(chains)), key=lambda index: (chains[index], rows["time"][index]))
    before = {now: last for last, now in pairwise(order) if chains[last] == chains[now]}
    steps = {
        role: [rows[role][n] - rows[role][before.get(n, n)] for n in range(len(chains))]
        for role in roles
    }
    falls = [min(pair) < 0 for pair in zip(*steps.values(), strict=True)]
    if rows.options.running_totals:
        rows.columns |= steps
        rows.reject_where(falls, "a sum to date is less than the one before it")
        rows.notes.append("The columns are sums to date, so the flows are from the second row on.")
        return
    if any(falls) or rows.options.mints_column:
        return
    if min(
        sum(step > 0 for step in side) for side in steps.values()
    ) > _RISES_BY_CHANCE or _sum_to_supply(rows):
        raise rows.error(
            "its mints and redemptions never fall, so they look like sums to date; pass "
            "--running-totals, or --mints-column NAME if each row has only its own"
        )


def _sum_to_supply(rows: FlowRows) -> bool:
    """Whether each row's mints less its redemptions are its supply, as sums to date are."""
    if "supply" not in rows or not rows.lines[1:]:
        return False
    pairs = zip(rows["mints"], rows["redemptions"], rows["supply"], strict=True)
    try:
        return all(abs((a - b) / EXACT_DOLLAR - float(supply)) < 1 for a, b, supply in pairs)
    except ValueError:
        return False
