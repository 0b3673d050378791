"""How well a twin fitted to one year foretells the large outflows of the next, on real coins."""

import csv
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

import numpy as np

import twin
from benchmarks.results.tables import Rows, percent, real_file, scratch, table
from twin.base.units import DAY_US, REDEMPTION
from twin.config.loading import load_scenario
from twin.ledger.storage.run_reader import open_run

FIRST_YEAR, LEAST_SUPPLY, PATHS, DAYS = 2021, 50e6, 20, 365
# An all-cash reserve stays at par, so these change no flow. They only spare reviews and marks.
_FEW_REVIEWS = {"settlement.window_hours": 168, "peg.mark_minutes": 1440}


class CoinYear(NamedTuple):
    coin: str
    year: int
    quantile: float
    """The twin's 99% quantile of a day's net outflow, as a share of the supply."""
    days: int
    passed: int


def coin_years(file: Path) -> Iterator[CoinYear]:
    with file.open(newline="", encoding="utf-8") as text:
        rows = {date.fromisoformat(row.pop("date")): row for row in csv.DictReader(text)}
    for coin in rows[max(rows)]:
        supply = {day: float(row[coin]) for day, row in rows.items() if row[coin]}
        for year in range(FIRST_YEAR, max(supply).year + 1):
            days = [day for day in supply if day.year == year and day + timedelta(1) in supply]
            if min(supply[day] for day in days) > LEAST_SUPPLY:
                real = np.array([1 - supply[day + timedelta(1)] / supply[day] for day in days])
                quantile = _twins_quantile(file, coin, year)
                yield CoinYear(coin, year, quantile, len(real), int((real > quantile).sum()))


def _twins_quantile(file: Path, coin: str, year: int) -> float:
    fitted, since, until = scratch() / "coin.toml", date(year - 1, 1, 1), date(year, 1, 1)
    twin.calibrate(file, supply_column=coin, since=since, until=until).save(fitted)
    # A seed of its own, or the sampling errors of all the coin-years would lean the same way.
    seed = crc32(f"{coin} {year}".encode())
    return float(np.quantile([daily_outflows(fitted, seed, path) for path in range(PATHS)], 0.99))


def daily_outflows(fitted: Path, seed: int, path: int) -> list[float]:
    """Each day's net outflow in a run of a year, as a share of the supply, from its ledger."""
    scenario, folder = load_scenario(fitted), scratch()
    twin.run(
        fitted,
        "max-liquidity",
        seed=seed,
        path=path,
        settings={"days": DAYS, **_FEW_REVIEWS},
        engine="fast",
        out=folder,
        report=False,
    )
    net = np.zeros(DAYS)
    with open_run(folder) as run:
        for flows in run.flow_batches():
            signed = np.where(flows["kind"] == REDEMPTION, 0.01, -0.01) * flows["amount_cents"]
            net += np.bincount(flows["time_us"] // DAY_US, signed, len(net))
    opening = scenario.reserve.supply - (np.cumsum(net) - net)
    return list(np.divide(net, opening, out=np.zeros(len(net)), where=opening > 0))


@table("next-years-outflows")
def next_years_outflows() -> Rows:
    found = list(coin_years(real_file("supply-four-coins.csv")))
    years = sorted({each.year for each in found})
    yield ("Coin", *(f"{year}, %" for year in years), "All, %")
    for coin in (*dict.fromkeys(each.coin for each in found), "All"):
        own = [each for each in found if coin in (each.coin, "All")]
        groups = (*([each for each in own if each.year == year] for year in years), own)
        yield (coin, *(percent(share_passed(group)) if group else "" for group in groups))


def share_passed(found: list[CoinYear]) -> float:
    return sum(each.passed for each in found) / sum(each.days for each in found)
