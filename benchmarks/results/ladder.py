"""`ladder` on real histories: each a year on `issuer`'s reserve, fitted to the year before."""

from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import twin
from benchmarks.results.tables import (
    Rows,
    bp,
    every_core,
    millions,
    percent,
    real_file,
    scratch,
    table,
)
from twin.base.units import NEVER_US
from twin.control.loading.loader import PolicySource
from twin.ledger.events import BreachEnded
from twin.ledger.storage.run_reader import open_run
from twin.model.timetable import timetable_of
from twin.reading.flows.reader import read_flows
from twin.reading.values.options import ReadOptions

YEARS = [("USDP", 2020), ("USDP", 2021), ("USDP", 2022), ("BUSD", 2023), ("TUSD", 2024)]


class Year(NamedTuple):
    summary: twin.Summary
    closes_under_rule: float
    """The share of business days that closed with under 5% at the banks."""


def backtest_year(coin: str, year: int, policy: PolicySource = "ladder") -> Year:
    file, reading = _history(coin)
    start = datetime(year, 1, 1, tzinfo=UTC)
    supply = _supply_at(file, reading, start)
    fitted = scratch() / "fitted.toml"
    twin.calibrate(
        file,
        supply=supply,
        since=f"{year - 1}-01-01",
        until=start,
        seasonality="weekly",
        out=fitted,
        report=False,
        **reading,
    )
    summary = twin.backtest(
        file,
        supply,
        policy,
        since=start,
        until=f"{year + 1}-01-01",
        scenario={"extends": ["issuer", str(fitted)]},
        engine="fast",
        out=scratch(),
        report=False,
        **reading,
    )
    return Year(summary, _closes_under_rule(summary.run_dir))


def _history(coin: str) -> tuple[Path, dict[str, Any]]:
    if coin == "USDP":
        return real_file("usdp-contract-events.csv"), {}
    return real_file("supply-four-coins.csv"), {"symbol": coin}


def _supply_at(file: Path, reading: dict[str, Any], moment: datetime) -> float:
    """A contract's events begin with its first coin."""
    past = read_flows(file, ReadOptions(**reading)).between(None, moment)
    signed = np.where(past.is_redemption, -past.amount_cents, past.amount_cents)
    return (past.opening_supply_usd or 0.0) + int(signed.sum()) / 100


def _closes_under_rule(folder: str) -> float:
    with open_run(folder) as run:
        closes = timetable_of(run.manifest.scenario).day_closes
        ended = [entry.event for entry in run.entries if isinstance(entry.event, BreachEnded)]
    spans = [range(it.since_us, it.until_us or NEVER_US) for it in ended if it.rule == "cash_share"]
    tested = [close.time_us for close in closes if close.is_business_day]
    return sum(any(time_us in span for span in spans) for time_us in tested) / len(tested)


@table("ladder-years")
def ladder_years() -> Rows:
    yield (
        *("Coin and year", "Paid late, $M", "Paid at once, %", "Closes under 5% in deposits, %"),
        *("Peak deviation, bp", "Yield kept, %", "With no cover, %"),
    )
    uncovered = partial(backtest_year, policy="ladder,minds_counterparties=false")
    bare = every_core().map(uncovered, *zip(*YEARS, strict=True))
    years = every_core().map(backtest_year, *zip(*YEARS, strict=True))
    for (coin, year), (summary, under), without in zip(YEARS, years, bare, strict=True):
        yield (
            *(f"{coin} {year}", millions(summary.late_payouts_usd or 0.0)),
            *(percent(summary.paid_at_once or 0.0), percent(under)),
            *(bp(summary.peak_deviation_bp), percent(summary.yield_kept or 0.0)),
            percent(without.summary.yield_kept or 0.0),
        )
