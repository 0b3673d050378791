from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.planning.watching import observations
from tests.world.reserves import QUIET
from twin.planning.ladder.deposit_buffer import deposit_buffer
from twin.planning.ladder.net_outflow import ComingFlows, net_quantiles
from twin.planning.ladder.size_shares import SizeShares, size_shares

NOTHING = ComingFlows(0.0, 1.0, SizeShares(np.empty(0), np.empty(0)))


def arrivals(number, shares, dispersion=1.0):
    return ComingFlows(number, dispersion, SizeShares(np.array(shares), np.ones(len(shares))))


@pytest.mark.parametrize(("number", "quantile"), [(0.5, 0.99), (3, 0.99), (400, 0.999)])
def test_equal_sizes_give_poissons_quantile(number, quantile):
    found = net_quantiles(arrivals(number, [0.001]), NOTHING, quantile).whole_wait
    assert found == pytest.approx(0.001 * stats.poisson.ppf(quantile, number), rel=0.02)
    early = net_quantiles(arrivals(4 * number, [0.001]), NOTHING, quantile).first_quarter
    assert early == pytest.approx(found, rel=0.03)


@pytest.mark.parametrize("dispersion", [1.0, 2.5])
def test_the_quantile_agrees_with_sampling_and_not_with_a_normal_law(dispersion):
    rng = np.random.default_rng(1)
    outs, ins = rng.lognormal(-5.5, 1.3, 300), rng.lognormal(-6, 1, 300)

    def totals(number, sizes, days=200_000):
        excess = dispersion - 1
        means = rng.gamma(number / excess, excess, days) if excess else np.full(days, number)
        owners = np.repeat(np.arange(days), rng.poisson(means))
        return np.bincount(owners, rng.choice(sizes, len(owners)), days)

    net = totals(1.5, outs) - totals(2.5, ins)
    sides = arrivals(1.5, outs, dispersion), arrivals(2.5, ins, dispersion)
    found = net_quantiles(*sides, 0.995).whole_wait
    assert found == pytest.approx(np.quantile(net, 0.995), rel=0.04)
    assert found > 1.3 * (net.mean() + stats.norm.ppf(0.995) * net.std())


def test_it_rises_with_the_filtered_intensity():
    for obs in observations({"days": 5})[::3]:
        buffers = [
            deposit_buffer(
                replace(obs, redemption_intensity=obs.redemption_intensity + more), 0.99, 0.1
            ).usd
            for more in (0, 0.05, 0.2, 1, 3)
        ]
        assert np.all(np.diff(buffers) > 0)


def test_it_is_the_same_share_of_a_coin_ten_times_the_size():
    small, large = (observations({"days": 3, "reserve.supply": usd})[-1] for usd in (1e8, 1e9))
    shares = [deposit_buffer(obs, 0.99, 1).usd / obs.supply for obs in (small, large)]
    assert shares[0] == pytest.approx(shares[1], rel=1e-3)


def test_with_few_redemptions_it_leans_on_the_industrys_figure():
    buffer = deposit_buffer(observations(QUIET | {"days": 1})[0], 0.99, 0.1)
    assert (buffer.usd, buffer.leans_on_industry) == (pytest.approx(95e6), True)
    assert not deposit_buffer(observations({"days": 1})[0], 0.99, 0.1).leans_on_industry


def test_it_covers_the_weekend_on_a_friday():
    seen = observations({"days": 5})
    assert [deposit_buffer(obs, 0.99, 0.1).hours for obs in seen[::3]] == [24, 24, 24, 24, 72]


def test_a_days_equal_hourly_pieces_are_one_flow():
    keys = QUIET | {"days": 3, "outflows": [{"from_day": 0.99, "by_day": {"0.5": 0.012}}]}
    redemptions, _ = size_shares(observations(keys)[-1])
    assert redemptions.shares.tolist() == [pytest.approx(0.012, rel=0.01)]
