"""Backtests of public histories, and the manual's tables of them."""

from pathlib import Path

import pytest

import twin
from twin.cli import main
from twin.config.wording import basis_points, money
from twin.ledger.stored import open_run

PROJECT = Path(__file__).parents[2]
USDP_AT_START, USDP_AT_END = 335_773_305.38, 1_034_611_244.96
USDC_ON_MARCH_10 = 43_176_044_700
BASELINES = ("window", "max-yield", "equal-weights", "max-liquidity")


@pytest.fixture(scope="module")
def manual():
    return (PROJECT / "docs" / "your-own-data.md").read_text(encoding="utf-8").splitlines()


@pytest.fixture(scope="module")
def usdp_2020(real_files, tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "usdp.toml"
    options = f"--from 2020-01-01 --to 2021-01-01 --seasonality weekly --supply {USDP_AT_START}"
    events = real_files / "usdp-contract-events.csv"
    assert main(["calibrate", str(events), *options.split(), "--out", str(path)]) == 0
    return path


def row(*cells):
    return f"| {' | '.join(cells)} |"


def test_usdp_ends_2021_at_its_real_supply(real_files, tmp_path):
    summary = twin.backtest(real_files / "usdp-2021.csv", USDP_AT_START, out=tmp_path, report=False)
    assert (summary.mints, summary.redemptions, summary.decisions) == (662, 396, 3 * 365)
    assert summary.final_supply_usd == USDP_AT_END


@pytest.mark.parametrize("rates", ["fred-dtb3.csv", None])
@pytest.mark.parametrize(
    "policy", ["guarded", *(pytest.param(name, marks=pytest.mark.slow) for name in BASELINES)]
)
def test_the_manual_gives_usdps_2021(real_files, usdp_2020, manual, tmp_path, policy, rates):
    summary = twin.backtest(
        real_files / "usdp-contract-events.csv",
        USDP_AT_START,
        policy,
        since="2021-01-01",
        until="2022-01-01",
        scenario=usdp_2020,
        rates=rates and real_files / rates,
        settings={"settlement.calendar": "fedwire"},
        engine="fast",
        out=tmp_path,
        report=False,
    )
    assert summary.final_supply_usd == USDP_AT_END
    assert not any("Look-ahead" in warning for warning in summary.warnings)
    figures = (
        money(summary.net_revenue_usd),
        basis_points(summary.peak_deviation_bp),
        money(summary.mean_cash_usd),
        money(summary.min_cash_usd),
    )
    assert row("Real" if rates else "5.4%", f"`{policy}`", *figures) in manual


@pytest.mark.parametrize(("label", "loss"), [("None", 0), ("Half", 0.5), ("All", 1)])
def test_the_manual_gives_usdcs_march_2023(real_files, manual, tmp_path, label, loss):
    summary = twin.backtest(
        real_files / "daily-mints-burns.parquet",
        USDC_ON_MARCH_10,
        symbol="USDC",
        since="2023-03-10",
        until="2023-03-17",
        scenario=PROJECT / "examples" / "usdc-march-2023.toml",
        rates=real_files / "fred-dtb3.csv",
        prices=real_files / "usdc-price-2023-03.csv",
        settings={"freezes.0.expected_loss": loss},
        out=tmp_path,
        report=False,
    )
    with open_run(summary.run_dir) as run:
        hour, price = min(run.manifest.prices, key=lambda quote: quote[1])
        at_the_low = run.peg_marks["deviation"][run.peg_marks["time_us"] == hour * 3.6e9].item()
    assert not any("only $" in warning for warning in summary.warnings)  # all of it was frozen
    assert row(label, f"{summary.peak_deviation_bp / 1e4:.1%}", f"{at_the_low:.1%}") in manual
    assert row("Recorded price", *[f"{1 - price:.1%}"] * 2) in manual
