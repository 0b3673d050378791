from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.results.bad_days import CHOSEN_ON, TRIED_ON, real_mornings
from tests.planning.watching import observations
from tests.world.reserves import QUIET
from twin.planning.bad_day import bad_day, by_business_day, from_history
from twin.planning.net_outflow import ComingFlows, net_quantile
from twin.report.advice.journal import traffic_light

NOTHING = ComingFlows(0.0, 1.0, np.ones(1))


@pytest.mark.parametrize(("number", "quantile"), [(0.5, 0.99), (3, 0.99), (400, 0.999)])
def test_equal_sizes_give_poissons_quantile(number, quantile):
    found = net_quantile(ComingFlows(number, 1.0, np.array([1000.0])), NOTHING, quantile)
    assert found == pytest.approx(1000 * stats.poisson.ppf(quantile, number), rel=0.02)


@pytest.mark.parametrize("dispersion", [1.0, 2.5])
def test_a_laws_quantile_agrees_with_sampling_and_not_with_a_normal_law(dispersion):
    rng = np.random.default_rng(1)
    outs, ins = rng.lognormal(-5.5, 1.3, 300), rng.lognormal(-6, 1, 300)

    def totals(number, sizes, days=200_000):
        excess = dispersion - 1
        means = rng.gamma(number / excess, excess, days) if excess else np.full(days, number)
        owners = np.repeat(np.arange(days), rng.poisson(means))
        return np.bincount(owners, rng.choice(sizes, len(owners)), days)

    net = totals(1.5, outs) - totals(2.5, ins)
    found = net_quantile(
        ComingFlows(1.5, dispersion, outs), ComingFlows(2.5, dispersion, ins), 0.995
    )
    assert found == pytest.approx(np.quantile(net, 0.995), rel=0.04)
    assert found > 1.3 * (net.mean() + stats.norm.ppf(0.995) * net.std())


def test_a_weekend_joins_its_monday_and_each_day_is_a_share_of_the_supply_before_it():
    friday_to_tuesday = np.array([100.0, 10, 20, 70, 0])
    assert by_business_day(friday_to_tuesday, 1, 800.0).tolist() == [0.1, 100 / 900, 0]


@pytest.mark.parametrize("business_days", [1, 5])
def test_on_independent_days_a_historys_quantile_is_passed_one_time_in_a_hundred(business_days):
    shares = np.random.default_rng(2).standard_t(4, 20_000) * 0.004
    passed = [
        shares[day : day + business_days].sum()
        > np.prod(from_history(np.append(shares[day - 260 : day], 0), 0.99, business_days))
        for day in range(260, len(shares) - 5)
    ]
    assert 0.007 < np.mean(passed) < 0.017


def test_todays_outflow_raises_it_and_a_quiet_morning_does_not_lower_it():
    past = np.random.default_rng(3).normal(0, 0.005, 260)
    past[-1] = 0.03
    quiet, busy = (from_history(np.append(past, today), 0.99, 1) for today in (0.0, 0.08))
    assert (quiet[0] == busy[0], busy[1] > quiet[1] > 1.5) == (True, True)


@pytest.mark.parametrize("coin", CHOSEN_ON + TRIED_ON)
def test_real_coins_pass_it_about_as_often_as_promised(coin, real_files):
    _, one, five = real_mornings(coin)
    assert (0.005 <= one.passed <= 0.015, five.passed <= 0.022) == (True, True)


def test_it_rises_with_the_filtered_intensity():
    for obs in observations({"days": 5})[::3]:
        rates = (obs.redemption_intensity + more for more in (0.2, 1, 3))
        assert np.all(
            np.diff([bad_day(replace(obs, redemption_intensity=it), 0.99).usd for it in rates]) > 0
        )


def test_it_is_the_same_share_of_a_coin_ten_times_the_size():
    small, large = (observations({"days": 3, "reserve.supply": usd})[-1] for usd in (1e8, 1e9))
    shares = [bad_day(obs, 0.99).usd / obs.supply for obs in (small, large)]
    assert shares[0] == pytest.approx(shares[1], rel=5e-3)


def test_it_rests_on_the_industry_then_on_a_law_and_at_last_on_the_coins_own_days():
    assert bad_day(observations(QUIET | {"days": 1})[0], 0.99)[:2] == (95e6, "industry")
    seen = observations({"days": 150, "holdings": [{"kind": "deposit", "share": 1}]})
    assert [bad_day(seen[it], 0.99).basis for it in (0, 200, -1)] == ["scenario"] * 2 + ["history"]


def test_a_history_that_is_kept_still_ends_at_its_review():
    for obs in observations({"days": 6})[::4]:
        flows = obs.history.flows()
        signed = np.where(flows.is_redemption, flows.amount, -flows.amount)
        days = np.bincount((flows.time // 24).astype(int), signed, int(obs.time // 24) + 1)
        assert obs.history.daily_outflows() == pytest.approx(days)


def test_over_250_days_four_misses_are_green_and_ten_are_red():
    assert [traffic_light(it, 250) for it in (4, 5, 9, 10)] == ["green", "yellow", "yellow", "red"]
