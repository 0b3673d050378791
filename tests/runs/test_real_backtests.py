"""Backtests of public histories. `make results` writes the manual's tables from the same runs."""

import pytest

import twin
from benchmarks.results.backtests import (
    USDP_AT_START,
    usdc_in_2024,
    usdc_in_march_2023,
    usdp_in_2021,
)

USDP_AT_END = 1_034_611_244.96
pytestmark = pytest.mark.usefixtures("real_files")


def test_usdp_ends_2021_at_its_real_supply(real_files, tmp_path):
    summary = twin.backtest(real_files / "usdp-2021.csv", USDP_AT_START, out=tmp_path, report=False)
    assert (summary.mints, summary.redemptions, summary.decisions) == (662, 396, 3 * 365)
    assert summary.final_supply_usd == USDP_AT_END


def test_most_of_guardeds_deviation_on_usdp_is_the_order_limit():
    limited, freer = (usdp_in_2021("guarded", limit) for limit in (None, 100e6))
    assert limited.final_supply_usd == freer.final_supply_usd == USDP_AT_END
    assert "look-ahead" not in [doubt.code for doubt in limited.doubts]
    assert freer.peak_deviation_bp < limited.peak_deviation_bp / 2


def test_usdcs_loss_in_march_2023_is_near_the_frozen_share_of_its_supply():
    summary = usdc_in_march_2023(expected_loss=1)
    assert summary.trading_cost_usd > 0  # it is free to trade
    assert summary.peak_deviation_bp == pytest.approx(1e4 * 3.3 / 43.2, rel=0.1)


def test_usdcs_2024_stays_at_par_and_earns_near_what_circle_reported():
    summary = usdc_in_2024()
    assert summary.peak_deviation_bp <= 10
    assert summary.net_revenue_usd == pytest.approx(1_661e6, rel=0.07)
