"""Public files against the figures worked out for them elsewhere."""

import csv
import json
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.calibration.simulation import log_likelihood
from tests.reading.figures import listed, says, totals
from twin.base.errors import InputError
from twin.calibration.fitting import calibrate
from twin.reading.flows.overview import describe
from twin.reading.flows.reader import read_flows
from twin.reading.markets.curves import read_curves
from twin.reading.markets.prices import read_prices
from twin.reading.values.options import ReadOptions, parse_time

MARCH_10_US = 1_678_406_400 * 10**6


@pytest.mark.parametrize(
    ("name", "counts", "cents"),
    [
        ("usdp-2021.csv", (662, 396), (5_257_360_741_56, 4_558_522_801_98)),
        ("usdp-contract-events.csv", (2251, 1675), (8_474_549_202_36, 7_542_400_487_49)),
        ("usdt-contract-events.csv", (153, 3), (39_960_018_005_64, 9_500_000_000_00)),
        ("etherscan-token-export.csv", (52, 11), (2_613_215_09, 239_807_39)),
    ],
)
def test_events_give_their_counts_and_totals(real_files, name, counts, cents):
    history = read_flows(real_files / name)
    overview = describe(history)
    assert (overview.mints, overview.redemptions) == counts
    assert totals(history) == cents


@pytest.mark.parametrize(
    "name", ["usdp-2021.csv", "usdp-contract-events.csv", "etherscan-token-export.csv"]
)
def test_saving_a_table_in_another_format_keeps_its_flows(real_files, save, name):
    with (real_files / name).open(newline="") as file:
        records = list(csv.DictReader(file))
    tabs = "\r\n".join("\t".join(row) for row in [records[0], *(r.values() for r in records)])
    expected = listed(read_flows(real_files / name))
    for content in (
        json.dumps(records),
        "\n".join(map(json.dumps, records)),
        tabs.encode("utf-16"),
    ):
        assert listed(read_flows(save(content))) == expected


@pytest.mark.parametrize(
    ("since", "until", "cents"),
    [
        ("2023-03-10", "2023-03-16", (1_738_201_781_78, 7_048_408_009_32)),
        ("2023-03-01", "2023-04-01", (7_037_817_197_44, 15_957_406_779_14)),
    ],
)
def test_daily_totals_of_usdc(real_files, since, until, cents):
    history = read_flows(real_files / "daily-mints-burns.parquet", ReadOptions(symbol="USDC"))
    assert totals(history.between(parse_time(since), parse_time(until))) == cents


@pytest.mark.parametrize(
    ("day", "supply"), [(1, 41_998_033_686), (10, 43_176_044_700), (17, 36_625_309_641)]
)
def test_net_flows_add_up_to_the_supply(real_files, day, supply):
    history = read_flows(real_files / "usdc-supply.json")
    minted, redeemed = totals(history.between(None, datetime(2023, 3, day, tzinfo=UTC)))
    first_supply = 2
    assert first_supply * 100 + minted - redeemed == supply * 100


def test_an_export_with_no_mint_or_burn_says_so(real_files):
    history = read_flows(real_files / "etherscan-page-export.csv")
    assert says(history.warnings, "25 transfers and no mint or burn")


def test_mixed_tokens_are_listed_only_if_they_have_flows(real_files):
    with pytest.raises(InputError, match=r"--symbol.*0xb5f75c61") as raised:
        read_flows(real_files / "ethereum-etl-transfers.jsonl")
    assert "0xc02aaa39" not in str(raised.value)


def test_the_fred_discount_rate_gives_the_yield_that_the_treasury_published(real_files):
    for name in ("fred-dtb3.csv", "treasury-bill-rates-2023.csv"):
        end_us = MARCH_10_US + 24 * 3600 * 10**6
        ((_, curve),) = read_curves(real_files / name).between(end_us, end_us)
        assert curve[91] * 366 / 365 == pytest.approx(0.0497, abs=5e-5)  # the Treasury's year


def test_the_lowest_price_of_usdc(real_files):
    prices = read_prices(real_files / "usdc-price-2023-03.csv")
    assert prices.values.min() == 0.89118
    assert prices.times_us[prices.values.argmin()] == MARCH_10_US + 31 * 3600 * 10**6


@pytest.mark.parametrize(
    ("side", "parameters", "likelihoods"),
    [
        ("mints", (0.04378, 0.4245, 0.0127), (-2361.15, -2371.74)),
        ("redemptions", (0.00915, 0.800, 0.00629), (-1573.18, -1622.23)),
    ],
)
def test_usdp_reaches_the_reference_fit(real_files, side, parameters, likelihoods):
    fit = calibrate(read_flows(real_files / "usdp-2021.csv")).sides[side].arrivals
    assert (fit.baseline, fit.branching, fit.decay) == pytest.approx(parameters, rel=1e-3)
    assert (fit.log_likelihood, fit.poisson_log_likelihood) == pytest.approx(likelihoods, abs=0.005)


@pytest.mark.parametrize("side", ["mints", "redemptions"])
@pytest.mark.parametrize("year", [2019, 2020, 2021])
def test_the_weekly_profile_predicts_the_following_year_better(real_files, year, side):
    history = read_flows(real_files / "usdp-contract-events.csv")
    since, until, end = (datetime(year + step, 1, 1, tzinfo=UTC) for step in range(3))
    later = history.between(until, end)
    times_us = later.times_us[later.is_redemption == (side == "redemptions")]
    times = (times_us / 1e6 - until.timestamp()) / 3600
    hours = 24 * int(np.ceil((later.times_us[-1] / 1e6 - until.timestamp()) / 86_400))
    plain, weekly = (
        log_likelihood(times, hours, fit.sides[side].arrivals, 24 * until.weekday())
        for fit in (
            calibrate(history, seasonality=seasonality, since=since, until=until)
            for seasonality in ("none", "weekly")
        )
    )
    print(f"{side} fitted to {year}: plain {plain:.1f}, weekly {weekly:.1f}")
    assert weekly > plain


def test_three_redemptions_are_too_few_to_fit(real_files):
    side = calibrate(read_flows(real_files / "usdt-contract-events.csv")).redemptions
    assert side.arrivals.status == "too-few"
    assert says(side.doubts, "Too few events")
