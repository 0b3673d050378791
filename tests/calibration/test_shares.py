"""Sizes as shares of the supply, on coins whose true shares are known."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.calibration.simulation import MONDAY, coin_file, supply_file
from tests.reading.figures import says
from twin.calibration.daily_fit import fit_totals
from twin.calibration.result import calibrate_history
from twin.calibration.sizes import condense, smooth
from twin.calibration.worst import simulate_drain
from twin.config.loading import load_scenario
from twin.reading.flows.reader import read_flows


def daily_outflows(calibration, days=365):
    return -np.expm1(-np.diff(simulate_drain(load_scenario(calibration.scenario), days)))


def mean_share(calibration, side):
    flows = getattr(load_scenario(calibration.scenario), side)
    assert flows.sizes_follow_supply
    return flows.mean_size / flows.sizes_at_supply


@pytest.fixture(scope="module")
def tripled(tmp_path_factory):
    """A year in which each mint is 0.5% of the supply, and each redemption 0.4%."""
    return coin_file(tmp_path_factory.mktemp("coin"), [0.005, -0.004] * 1100, days=365)


def test_the_supply_given_is_the_one_at_the_end(tripled):
    file, final = tripled
    calibration = twin.calibrate(file, supply=final)
    assert calibration.scenario["reserve"]["supply"] == final
    for side, share in (("mints", 0.005), ("redemptions", 0.004)):
        assert mean_share(calibration, side) == pytest.approx(share)
        assert calibration.scenario[side]["observed_sizes"][-1] == pytest.approx(share * final)


def test_dollars_keeps_the_fit_that_has_no_supply(tripled):
    file, final = tripled
    plain, kept = twin.calibrate(file), twin.calibrate(file, supply=final, dollars=True)
    assert kept.fit.sides == plain.fit.sides
    assert not kept.scenario["mints"]["sizes_follow_supply"]
    assert plain.worst[1].real_share is None
    assert kept.worst[1].real_share > 0


def test_a_supply_that_the_flows_rule_out_keeps_dollars_and_says_what_would_do(tripled):
    file, final = tripled
    calibration = twin.calibrate(file, supply=1e7)
    assert not calibration.fit.follows_supply
    assert says(calibration.doubts, f"put above ${(final - 1e8) / 1e6:.1f}M")
    assert twin.calibrate(file, supply=final - 0.999e8).fit.follows_supply


def test_a_series_gives_its_own_supply_and_another_rescales_it(tmp_path):
    levels = 1e9 * np.cumprod([1, *[1.02, 0.99] * 50])
    file, period = supply_file(tmp_path, levels), {"since": "2024-01-11", "until": "2024-03-01"}
    own, other = (twin.calibrate(file, supply=supply, **period) for supply in (None, 5e6))
    assert own.scenario["reserve"]["supply"] == pytest.approx(levels[60])
    assert other.scenario["reserve"]["supply"] == 5e6
    for calibration in (own, other):
        assert mean_share(calibration, "redemptions") == pytest.approx(0.01)
        assert calibration.fit.redemptions.count == 25


def test_the_time_when_the_coin_was_tiny_is_left_out_whatever_one_value_says(tmp_path):
    levels = np.array([*[1e3, 1e5] * 50, *[1e9, 0.99e9] * 100])
    levels[20], levels[250] = 1e9, 1e8
    calibration = twin.calibrate(supply_file(tmp_path, levels), until=MONDAY + timedelta(299))
    assert calibration.fit.since == MONDAY + timedelta(days=100)
    assert says(calibration.fit.notes, "the coin was tiny")
    assert calibration.fit.mints.seen.largest < 4 * 0.99e9


def test_a_coin_that_ends_at_nothing_is_fitted_in_dollars(tmp_path):
    flows = read_flows(supply_file(tmp_path, [3e6, 2e6, 1e6]))
    calibration = calibrate_history(replace(flows, opening_supply_usd=2e6))
    assert says(calibration.doubts, "Sizes are kept in dollars. The supply ends at nothing")


def test_the_worst_real_outflows_are_those_of_the_series(tmp_path):
    changes = np.full(100, 1.001)
    changes[10], changes[50:57] = 0.9, 0.97
    worst = twin.calibrate(supply_file(tmp_path, 1e9 * np.cumprod([1, *changes]))).worst
    shares = {days: each.real_share for days, each in worst.items()}
    assert shares == pytest.approx({1: 0.1, 7: 1 - 0.97**7, 30: 1 - 0.97**7 * 1.001**23})
    assert worst[1].real_usd == pytest.approx(1e8 * 1.001**10)
    assert worst[7].began == (MONDAY + timedelta(days=50)).date()


def test_the_tail_of_daily_totals_is_kept(tmp_path):
    changes = np.random.default_rng(1).normal(0, 0.002, 730)
    changes[::70] = -0.01
    changes[400] = -0.2
    file = supply_file(tmp_path, 1e9 * np.cumprod([1, *(1 + changes)]))
    kept = twin.calibrate(file)
    assert kept.grade == "good"
    assert np.quantile(daily_outflows(kept), 0.99) == pytest.approx(0.01, rel=0.25)
    assert kept.worst[1].simulated == pytest.approx(0.2, rel=0.3)


def test_exponential_sizes_that_miss_the_worst_day_are_doubted_and_the_advice_works(tmp_path):
    shares = np.random.default_rng(2).exponential(0.001, 1000) * np.tile([1, -1], 500)
    shares[501] = -0.1
    file, final = coin_file(tmp_path, shares, days=200)
    thin = twin.calibrate(file, supply=final, sizes="exponential")
    assert thin.verdict.startswith("The fit is poor: the twin is milder")
    assert "--sizes observed" in thin.doubts[0]
    assert twin.calibrate(file, supply=final, sizes="observed").doubts == ()


def test_steady_totals_with_one_spike_keep_both(save):
    burns = np.random.default_rng(3).normal(1e7, 2e6, 365).round()
    burns[200] = 1e8
    rows = [f"{MONDAY + timedelta(day):%Y-%m-%d},10000000,{usd}" for day, usd in enumerate(burns)]
    calibration = twin.calibrate(save("\n".join(["date,mints,burns", *rows])), supply=1e10)
    assert daily_outflows(calibration).std() == pytest.approx(burns.std() / 1e10, rel=0.2)
    assert calibration.worst[1].simulated == pytest.approx(0.009, rel=0.2)


def test_mints_and_redemptions_that_offset_each_other_are_not_taken_for_a_run(save):
    rng = np.random.default_rng(4)
    mints, burns = (rng.lognormal(16, 1.2, 365) + rng.exponential(5e6, (2, 365))).round()
    rows = [f"{MONDAY + timedelta(day):%Y-%m-%d},{mints[day]},{burns[day]}" for day in range(365)]
    calibration = twin.calibrate(save("\n".join(["date,mints,burns", *rows])), supply=1e10)
    real = (burns - mints).std() / 1e10
    assert daily_outflows(calibration).std() == pytest.approx(real, rel=0.25)
    assert burns.std() / 1e10 > 3 * real


def test_a_twin_that_is_far_harsher_than_the_history_is_doubted(tmp_path):
    calibration = twin.calibrate(supply_file(tmp_path, [1e9, 0.99e9] * 100))
    assert calibration.worst[7].real_share == pytest.approx(0.01)
    assert calibration.verdict.startswith("The fit is poor: the twin is harsher")


def test_runs_of_large_days_are_kept(tmp_path):
    rng, level, changes = np.random.default_rng(5), 0.0, []
    for _ in range(3000):
        level = 0.7 * level + rng.normal(0, 0.003)
        changes.append(level)
    levels = 1e9 * np.exp(np.cumsum([0, *(changes - np.mean(changes))]))
    paths = daily_outflows(twin.calibrate(supply_file(tmp_path, levels)), 364)
    weekly = paths.reshape(-1, 7).sum(axis=1).std()
    assert weekly == pytest.approx(np.reshape(changes[:2996], (-1, 7)).sum(axis=1).std(), rel=0.2)
    assert weekly > 1.4 * 7**0.5 * paths.std()


def test_a_boom_is_capped_at_a_doubling_and_the_advice_takes_the_rest_out(tmp_path):
    file, final = coin_file(tmp_path, [0.01, -0.002] * 170, days=40)
    calibration = twin.calibrate(file, supply=final)
    advice = next(each for each in calibration.assumptions if "only doubles" in each)
    level = {"mints.baseline": float(advice.partition("mints.baseline=")[2].split()[0])}
    for changes, growth in (({}, 2), (level, 1)):
        drained = simulate_drain(load_scenario(calibration.scenario, changes), 92)
        assert np.exp(-drained[:, -1]).mean() == pytest.approx(growth, rel=0.05)
    assert mean_share(calibration, "mints") == pytest.approx(0.01)


def test_a_collapse_keeps_its_pace_and_shortens_the_run(tmp_path):
    calibration = twin.calibrate(supply_file(tmp_path, 1e10 * 0.95 ** np.arange(60)))
    assert calibration.scenario["days"] == int(np.log(10) / 0.05)
    assert daily_outflows(calibration, 40).mean() == pytest.approx(0.05, rel=0.05)


@settings(max_examples=60)
@given(st.lists(st.just(0.0) | st.floats(0.01, 1e9), min_size=1, max_size=60), st.booleans())
def test_any_totals_give_flows_with_their_mean(totals, weekly):
    totals = np.array(totals)
    seasonality = "weekly" if weekly else "none"
    arrivals, sizes = fit_totals(totals, totals[::-1], 0, seasonality, "observed", 2e9)
    daily = 24 * arrivals.baseline / (1 - arrivals.branching) * sizes.mean
    assert daily == pytest.approx(totals.mean(), rel=1e-6, abs=0.25)
    assert np.isfinite([*sizes.observed, *arrivals.weekly_profile, arrivals.decay]).all()


def test_smoothing_keeps_each_mean_passes_the_largest_and_stays_within_the_supply():
    amounts = np.append(np.random.default_rng(6).lognormal(0, 2, 100), 900)
    smoothed = smooth(amounts, amounts, 1000)
    assert smoothed.mean(axis=1) == pytest.approx(amounts)
    assert 900 < smoothed.max() < 1000


def test_condensing_many_sizes_does_not_hide_the_largest():
    sizes = np.sort(1e3 * np.random.default_rng(7).pareto(1.5, 50_000))
    assert max(condense(sizes)) > sizes[-1] / 2
