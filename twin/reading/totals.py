"""Layouts with a row for each day or snapshot: daily totals, and series of supply."""

from dataclasses import replace
from itertools import pairwise
from statistics import median

from twin.config.units import DAY_US
from twin.reading.amounts import EXACT
from twin.reading.cells import counted
from twin.reading.file_rows import Rows
from twin.reading.flow_history import EXACT_DOLLAR, ExactFlows
from twin.reading.scale import convert_to_exact
from twin.reading.screening import drop_signs, warn_of_giants
from twin.reading.spreading import Total, are_days_apart, spread, spread_days
from twin.reading.times import spell
from twin.reading.tokens import choose_token


def read_totals(rows: Rows) -> ExactFlows:
    """A column of mints and one of redemptions."""
    roles = ["mints", "redemptions"]
    rows.notes.append(
        f"Layout: mints in column {rows.titles['mints']} and redemptions in column "
        f"{rows.titles['redemptions']}; an empty cell is no flow."
    )
    token = choose_token(rows, [True] * len(rows.lines))
    rows.convert_times()
    rows.convert_numbers(*roles, blank="0")
    convert_to_exact(rows, roles, "dollars", token)
    for role in roles:
        drop_signs(rows, role, [role == "redemptions"] * len(rows.lines))
    is_daily = are_days_apart(rows["time"])
    if is_daily:
        rows.keep_one_per_time(roles)
    times, amounts = rows["time"] * 2, rows["mints"] + rows["redemptions"]
    sides = [False] * len(rows.lines) + [True] * len(rows.lines)
    warn_of_giants(rows, amounts, rows.lines * 2)
    entries = zip(times, sides, amounts, strict=True)
    if is_daily:
        _warn_of_gaps(rows, DAY_US, "They count as days with no flows.")
        return spread_days(rows, entries, "daily")
    rows.notes.append("The rows are not days apart, so each amount is one flow at its row's time.")
    flows = [entry for entry in entries if entry[2]]
    times, sides, amounts = ([flow[part] for flow in flows] for part in range(3))
    return ExactFlows("events", times, sides, amounts, [1] * len(flows))


def read_supply(rows: Rows, role: str) -> ExactFlows:
    """Snapshots of the supply, or of the market value."""
    rows.notes.append(
        f"Layout: a series of {role.replace('_', ' ')} in column {rows.titles[role]}."
    )
    token = choose_token(rows, [True] * len(rows.lines))
    is_filled = [bool(cell.strip()) for cell in rows[role]]
    if not all(is_filled):
        rows.warnings.append(
            f"Left out for having no value: {counted(is_filled.count(False), 'row')}, the first "
            f"at {rows.where(rows.lines[is_filled.index(False)])}."
        )
        rows.keep(is_filled)
    rows.convert_times()
    _convert_supply(rows, role)
    convert_to_exact(rows, [role], "dollars", token)
    rows.reject_where([level < 0 for level in rows[role]], "the supply is negative")
    rows.keep_one_per_time([role])
    snapshots = sorted(zip(rows["time"], rows[role], rows.lines, strict=True))
    if len(snapshots) < 2:
        raise rows.error("a series of supply needs two values or more to show a flow")
    totals = [
        Total(since, until, after < before, abs(after - before), 1)
        for (since, before, _), (until, after, _) in pairwise(snapshots)
    ]
    warn_of_giants(rows, [total.amount for total in totals], [line for *_, line in snapshots[1:]])
    usual_gap = int(median(total.until_us - total.since_us for total in totals))
    _warn_of_gaps(rows, usual_gap, "The change across a gap is spread over all of it.")
    ends = (f"${s // EXACT_DOLLAR:,} on {spell(t)}" for t, s, _ in (snapshots[0], snapshots[-1]))
    rows.notes.append(
        f"The supply goes from {' to '.join(ends)}. Each change is spread over the time between "
        "its two snapshots, to the cent, as equal hourly flows."
    )
    return replace(spread(totals, "net"), opening_supply_usd=snapshots[0][1] / EXACT_DOLLAR)


def _convert_supply(rows: Rows, role: str) -> None:
    if role == "supply" or "price" not in rows:
        rows.convert_numbers(role)
        if role != "supply":
            rows.warnings.append(
                "Market value moves with the price, and the file has no price to divide by: a "
                "depeg is read as redemptions."
            )
        return
    rows.convert_numbers(role, "price")
    rows.reject_where([price <= 0 for price in rows["price"]], "the price is not above zero")
    rows.columns[role] = list(map(EXACT.divide, rows[role], rows["price"]))
    rows.notes.append(f"The supply is the market value divided by column {rows.titles['price']}.")


def _warn_of_gaps(rows: Rows, usual_gap_us: int, outcome: str) -> None:
    gaps = [(b - a, a) for a, b in pairwise(sorted(rows["time"])) if b - a > 1.5 * usual_gap_us]
    if gaps:
        longest, after = max(gaps)
        rows.warnings.append(
            f"Dates are missing in {counted(len(gaps), 'place')}; the longest gap is "
            f"{longest / DAY_US:.3g} days, after {spell(after)}. {outcome}"
        )
