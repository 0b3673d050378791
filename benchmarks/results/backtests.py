"""Backtests on public histories: USDP's 2021, and USDC's March 2023 and 2024."""

from functools import cache
from pathlib import Path

import twin
from benchmarks.results.tables import (
    PROJECT,
    Rows,
    bp,
    millions,
    number,
    percent,
    real_file,
    scratch,
    table,
)
from twin.base.units import BASIS_POINT, HOUR_US
from twin.ledger.storage.run_reader import open_run
from twin.ledger.storage.series import read_books, read_mix
from twin.reading.holdings.reader import read_holdings

USDP_AT_START = 335_773_305.38
USDC_ON_MARCH_10 = 43_176_044_700
CIRCLES_INCOME_2024 = 1_661e6


@cache
def _usdp_fitted_to_2020(*, dollars: bool) -> Path:
    fitted = scratch() / "usdp.toml"
    twin.calibrate(
        real_file("usdp-contract-events.csv"),
        since="2020-01-01",
        until="2021-01-01",
        seasonality="weekly",
        supply=USDP_AT_START,
        dollars=dollars,
        out=fitted,
        report=False,
    )
    return fitted


def usdp_in_2021(
    policy: str, max_order: float | None = None, *, dollars: bool = True
) -> twin.Summary:
    limit = {"trading.max_order": max_order} if max_order else {}
    return twin.backtest(
        real_file("usdp-contract-events.csv"),
        USDP_AT_START,
        policy,
        since="2021-01-01",
        until="2022-01-01",
        scenario=_usdp_fitted_to_2020(dollars=dollars),
        settings={"settlement.calendar": "fedwire", **limit},
        engine="fast",
        out=scratch(),
        report=False,
    )


@table("usdp-2021")
def usdp_2021() -> Rows:
    cases = [("guarded", None, True), ("guarded", 100e6, True), ("guarded", None, False)]
    cases += [(policy, None, True) for policy in ("window", "max-yield", "equal-weights")]
    yield "Policy", "Sizes fitted in", "Order limit, $M", "Net revenue, $M", "Peak deviation, bp"
    for policy, max_order, dollars in cases:
        summary = usdp_in_2021(policy, max_order, dollars=dollars)
        yield (
            *(f"`{policy}`", "Dollars" if dollars else "Shares"),
            millions(max_order or USDP_AT_START / 10),
            *(millions(summary.net_revenue_usd), bp(summary.peak_deviation_bp)),
        )


def usdc_in_march_2023(expected_loss: float, policy: str = "keep-mix") -> twin.Summary:
    return twin.backtest(
        real_file("daily-mints-burns.parquet"),
        USDC_ON_MARCH_10,
        policy,
        symbol="USDC",
        since="2023-03-10",
        until="2023-04-01",
        scenario=PROJECT / "examples" / "usdc-march-2023.toml",
        rates=real_file("treasury-bill-rates-2023.csv"),
        prices=real_file("usdc-price-2023-03.csv"),
        settings={"freezes.0.expected_loss": expected_loss},
        engine="fast",
        out=scratch(),
        report=False,
    )


@table("usdc-march-2023")
def usdc_march_2023() -> Rows:
    yield "Expected loss of the frozen cash", "Peak deviation, bp", "On Saturday at 07:00 UTC, bp"
    for label, loss in (("None", 0), ("Half", 0.5), ("All", 1)):
        summary = usdc_in_march_2023(loss)
        with open_run(summary.run_dir) as run:
            hour, price = min(run.manifest.prices, key=lambda quote: quote[1])
            marks = run.peg_marks
        at_the_low = marks["deviation"][marks["time_us"] == hour * HOUR_US].item()
        yield label, bp(summary.peak_deviation_bp), bp(at_the_low / BASIS_POINT)
    yield "Recorded price", *[bp((1 - price) / BASIS_POINT)] * 2


@table("usdc-31-march")
def usdc_on_31_march() -> Rows:
    def row(label: str, total: float, cash: float, bills: float, days: float) -> tuple[str, ...]:
        return label, *(number(usd / 1e9) for usd in (total, cash, bills)), number(days, 0)

    yield "On 31 March", "Reserve, $bn", "At banks, $bn", "Bills, $bn", "Bills' days left"
    real = read_holdings(real_file("usdc-holdings.csv"), "2023-03-31").as_document()
    held = real["by_kind"]
    yield row("Circle", real["total_usd"], held["deposit"], held["bills"], real["bill_days"])
    for policy in ("keep-mix", "ladder"):
        summary = usdc_in_march_2023(0.5, policy)
        with open_run(summary.run_dir) as run:
            lots, today = read_mix(run, read_books(run)).last_lots, run.manifest.scenario.days - 1
        days = sum(lot.book_cents * (lot.day - today) for lot in lots)
        cash, bills = summary.final_cash_usd, summary.final_bills_usd
        yield row(f"`{policy}`", cash + bills, cash, bills, days / sum(x.book_cents for x in lots))


def usdc_in_2024() -> twin.Summary:
    return twin.backtest(
        real_file("usdc-supply.json"),
        23_863_493_722,
        "keep-mix",
        since="2024-01-01",
        until="2025-01-01",
        holdings=real_file("usdc-holdings.csv"),
        as_of="2023-12-29",
        rates=[real_file("par-curve-2021-2025.csv"), real_file("fred-sofr.csv")],
        engine="fast",
        out=scratch(),
        report=False,
    )


@table("usdc-2024")
def usdc_2024() -> Rows:
    summary = usdc_in_2024()
    yield "Net revenue, $M", "Circle reported, $M", "Above that, %", "Peak deviation, bp"
    yield (
        *(millions(usd, 0) for usd in (summary.net_revenue_usd, CIRCLES_INCOME_2024)),
        percent(summary.net_revenue_usd / CIRCLES_INCOME_2024 - 1),
        bp(summary.peak_deviation_bp),
    )
