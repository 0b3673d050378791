import numpy as np
import pytest

from tests.simulating import regime, simulate


def seen(name, *, after_day=0, **settings):
    run = simulate(policy="max-liquidity", settings={"reserve.supply": 1e12} | settings)
    return np.array([d.observation[name] for d in run.decisions if d.reviewed_at >= 24 * after_day])


def test_the_intensity_is_the_sum_over_recorded_events():
    run = simulate(settings={"days": 2, "filter.baseline": "fixed"})
    hours = run.flows["time_us"][run.flows["kind"] == 1] / 3.6e9
    for decision in run.decisions:
        ages = decision.reviewed_at - hours[hours < decision.reviewed_at]
        expected = 80 + 0.8 * np.exp(-2 * ages).sum()
        assert decision.observation["redemption_intensity"] == pytest.approx(expected)


def test_the_baseline_is_a_forgetting_average_of_what_excitation_does_not_explain():
    run = simulate(settings={"days": 2})
    now, hours = run.decisions[-1].reviewed_at, run.flows["time_us"][run.flows["kind"] == 1] / 3.6e9
    ages = now - hours[hours < now]
    explained = 0.8 * (np.exp(-ages / 4) - np.exp(-2 * ages)) / (2 - 1 / 4)
    expected = 80 * np.exp(-now / 4) + (np.exp(-ages / 4) - explained).sum() / 4
    assert run.decisions[-1].observation["redemption_baseline"] == pytest.approx(expected)


def test_the_baseline_follows_a_shock_unless_it_is_fixed():
    shock = {"days": 12, "regimes": [regime(1, 12, baseline_factor=3)], "after_day": 2}
    assert seen("redemption_baseline", **shock).mean() == pytest.approx(240, rel=0.03)
    assert set(seen("redemption_baseline", **shock, filter={"baseline": "fixed"})) == {80}


@pytest.mark.parametrize("branching", [0.1, 0.4, 0.85])
def test_the_branching_ratio_is_estimated_online(branching):
    clustered = [regime(0, 60, branching=branching)]
    estimates = seen("redemption_branching", days=60, regimes=clustered, after_day=15)
    assert estimates.mean() == pytest.approx(branching, abs=0.06)


def test_a_jump_in_the_baseline_does_not_pass_for_lasting_clustering():
    shock = [regime(2, 30, baseline_factor=4)]
    assert seen("redemption_branching", days=30, regimes=shock, after_day=12).mean() < 0.55


def test_sizes_are_those_requested_even_when_no_coin_is_left():
    run = simulate(settings={"days": 10, "reserve.supply": 1e6, "mints.baseline": 0})
    assert run.summary.final_supply_usd == 0
    assert run.decisions[-1].observation["redemption_size"] == pytest.approx(250e3, rel=0.05)
