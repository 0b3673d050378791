"""The layout with a column of mints and one of redemptions, most often a row for each day."""

from twin.config.units import DAY_US
from twin.reading.file_rows import Rows
from twin.reading.flow_history import ExactFlows
from twin.reading.scale import convert_to_exact
from twin.reading.screening import drop_signs, warn_of_gaps, warn_of_giants
from twin.reading.spreading import are_days_apart, spread_days
from twin.reading.tokens import choose_chains, choose_token, refuse_mixed_series

_NO_FLOW = ("", "-", "–", "null", "<nil>")
"""How a query writes that there was none. "n/a" says that it is not known, which is a bad row."""


def read_totals(rows: Rows) -> ExactFlows:
    """A column of mints and one of redemptions."""
    roles = ["mints", "redemptions"]
    rows.notes.append(
        f"Layout: mints in column {rows.titles['mints']} and redemptions in column "
        f"{rows.titles['redemptions']}; an empty cell is no flow."
    )
    choose_chains(rows)
    token = choose_token(rows, [True] * len(rows.lines), rows.options.symbol)
    rows.convert_times()
    for role in roles:
        rows.columns[role] = ["0" if c.strip().lower() in _NO_FLOW else c for c in rows[role]]
    rows.convert_numbers(*roles)
    convert_to_exact(rows, roles, "dollars", token)
    for role in roles:
        drop_signs(rows, role, [role == "redemptions"] * len(rows.lines))
    is_daily = are_days_apart(rows["time"])
    if is_daily:
        refuse_mixed_series(rows)
        rows.keep_one_per_time(roles)
    times, amounts = rows["time"] * 2, rows["mints"] + rows["redemptions"]
    sides = [False] * len(rows.lines) + [True] * len(rows.lines)
    warn_of_giants(rows, amounts, rows.lines * 2)
    entries = zip(times, sides, amounts, strict=True)
    if is_daily:
        warn_of_gaps(rows, DAY_US, "They count as days with no flows.")
        return spread_days(rows, entries, "daily")
    rows.notes.append("The rows are not days apart, so each amount is one flow at its row's time.")
    flows = [entry for entry in entries if entry[2]]
    times, sides, amounts = ([flow[part] for flow in flows] for part in range(3))
    return ExactFlows("events", times, sides, amounts, [1] * len(flows))
