"""A year of mornings: a desk with its own books follows `twin advise`, from files to tickets."""

import csv
from datetime import datetime
from typing import NamedTuple

import twin
from benchmarks.results.tables import (
    Rows,
    every_core,
    millions,
    number,
    percent,
    real_file,
    scratch,
    table,
)
from tests.advice.desk import NEW_YORK, Desk, Flow, made_up_flows
from twin.report.advice.journal import traffic_light

MORNINGS = 251
USDP_AT_START = 335_773_305.38


class Followed(NamedTuple):
    """What came of following the advice."""

    mornings: int
    late_usd: float
    red_closes: int
    harms: int
    """The mornings whose tickets did harm, other than for holders or the law."""
    tickets: int
    traded_share: float
    """What was traded, over the days' net flows and the maturities together."""
    bad_days: int


def usdp_flows() -> list[Flow]:
    """USDP's mints and redemptions, read with none of the twin's code."""
    signs = {"SupplyIncreased": 1, "SupplyDecreased": -1}
    with real_file("usdp-contract-events.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["event_name"] in signs]
    flows = (
        Flow(
            datetime.fromisoformat(f"{row['timestamp']}Z").astimezone(NEW_YORK),
            round(signs[row["event_name"]] * float(row["value"]) / 1e18, 2),
        )
        for row in rows
    )
    return sorted((it for it in flows if it.usd), key=lambda it: it.asked)


def follow(desk: Desk, mornings: int) -> Followed:
    red = harms = tickets = bad_days = 0
    for _ in range(mornings):
        desk.open()
        page, seen = twin.advise(**desk.export()).morning, len(desk.flows)
        assert page
        red += any(it.closing_status == "red" for it in page.rules)
        motives = {it.kind for ticket in page.tickets for it in ticket.motives}
        is_needed = motives & {"payouts", "rule"}
        harms += bool((page.harmed_limits or page.harmed_banks) and not is_needed)
        tickets += len(desk.tickets())
        desk.place(desk.tickets())
        desk.write_holdings()
        bad_days += -sum(it.usd for it in desk.flows[seen:]) > page.cash_ladder[0].bad_outflow_usd
    traded = desk.traded_usd / (desk.net_flows_usd + desk.matured_usd)
    return Followed(mornings, desk.late_usd, red, harms, tickets, traded, bad_days)


def year(seed: int | None) -> Followed:
    """A year of made-up flows, or with no seed, USDP's 2021."""
    if seed is None:
        return follow(Desk(scratch(), usdp_flows(), USDP_AT_START), MORNINGS)
    return follow(Desk(scratch(), made_up_flows(seed)), MORNINGS)


@table("year-of-mornings")
def year_of_mornings() -> Rows:
    yield (
        *("Flows", "Paid late, $M", "Closes planned red", "Tickets a morning"),
        *("Traded, % of net flows and maturities", "Bad days passed", "Traffic light"),
    )
    seeds = None, 1, 2, 3
    for seed, it in zip(seeds, every_core().map(year, seeds), strict=True):
        yield (
            *(f"Made up, seed {seed}" if seed else "USDP in 2021", millions(it.late_usd)),
            *(str(it.red_closes), number(it.tickets / it.mornings), percent(it.traded_share, 0)),
            *(str(it.bad_days), traffic_light(it.bad_days, it.mornings)),
        )
