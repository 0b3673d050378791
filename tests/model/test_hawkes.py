import math

import numpy as np
import pytest
from scipy import integrate, stats

from tests.model.draws import redemptions, rescaled_gaps
from tests.simulating import regime
from twin.config.loading import load_scenario
from twin.model.hawkes import count_offspring
from twin.model.streams import Stream, generator


def assert_unit_exponential(gaps):
    assert stats.kstest(gaps, "expon").pvalue > 0.001
    assert abs(gaps.mean() - 1) < 4 / math.sqrt(len(gaps))
    assert abs(np.corrcoef(gaps[1:], gaps[:-1])[0, 1]) < 4 / math.sqrt(len(gaps))


@pytest.mark.parametrize(("branching", "days"), [(0.0, 30), (0.4, 30), (0.98, 3)])
def test_arrivals_pass_time_rescaling(branching, days):
    hours, _ = redemptions(
        load_scenario("calm", {"days": days, "redemptions.branching": branching})
    )
    assert_unit_exponential(rescaled_gaps(hours, lambda t: 80 * t, lambda t: branching, 2.0))


def test_time_rescaling_tells_a_wrong_law():
    hours, _ = redemptions(load_scenario("calm", {"days": 30}))
    gaps = rescaled_gaps(hours, lambda t: 80 * t, lambda t: 0.45, 2.0)
    assert stats.kstest(gaps, "expon").pvalue < 1e-6


def test_arrivals_pass_time_rescaling_across_regimes_and_a_fade():
    regimes = [regime(2.3, 5, baseline_factor=3, fade_days=2), regime(4, 8.1, branching=0.85)]
    hours, _ = redemptions(load_scenario("calm", {"days": 14, "regimes": regimes}))

    def baseline_integral(t):
        faded = 48 * -math.expm1(-max(t - 120, 0) / 48)
        return 80 * (t + 2 * (min(max(t, 55.2), 120) - 55.2) + 2 * faded)

    gaps = rescaled_gaps(hours, baseline_integral, lambda t: 0.85 if 96 <= t < 194.4 else 0.4, 2.0)
    assert_unit_exponential(gaps)


def count_moments(baseline_at, branching_at, decay, hours):
    """The mean and variance of the count, from the moment equations of (N, E)."""

    def slopes(t, y):
        _, excitation, _, covariance, excitation_variance = y
        rate, jump = baseline_at(t) + excitation, branching_at(t) * decay
        return (
            rate,
            jump * rate - decay * excitation,
            rate + 2 * covariance,
            jump * rate + excitation_variance - (decay - jump) * covariance,
            jump**2 * rate - 2 * (decay - jump) * excitation_variance,
        )

    final = integrate.solve_ivp(slopes, (0, hours), np.zeros(5), max_step=0.02).y[:, -1]
    return final[0], final[2]


@pytest.mark.parametrize(
    ("before", "after", "factor"), [(0.4, 0.4, 1), (0.97, 0.97, 1), (0.4, 0.85, 3)]
)
def test_the_mean_and_variance_of_counts_match_the_moment_equations(before, after, factor):
    change = regime(0.5, 1, baseline_factor=factor, branching=after)
    settings = {"days": 1, "redemptions.baseline": 5, "redemptions.branching": before}
    scenario, paths = load_scenario("calm", settings | {"regimes": [change]}), 3000
    counts = np.array([len(redemptions(scenario, path)[0]) for path in range(paths)])
    mean, variance = count_moments(
        lambda t: 5 * (factor if t >= 12 else 1), lambda t: after if t >= 12 else before, 2.0, 24
    )
    assert abs(counts.mean() - mean) < 4 * math.sqrt(variance / paths)
    assert abs(counts.var() - variance) < 4 * stats.sem((counts - mean) ** 2)


@pytest.mark.parametrize(
    ("settings", "law"),
    [
        ({}, stats.expon(scale=250e3)),
        (
            {"redemptions.sizes": "lognormal", "redemptions.size_sigma": 1.5},
            stats.lognorm(1.5, scale=250e3 * math.exp(-(1.5**2) / 2)),
        ),
    ],
)
def test_sizes_follow_their_law(settings, law):
    _, sizes = redemptions(load_scenario("calm", {"days": 10} | settings))
    assert stats.kstest(sizes, law.cdf).pvalue > 0.001


def test_observed_sizes_are_rescaled_to_the_mean():
    settings = {"days": 1, "redemptions.sizes": "observed", "redemptions.observed_sizes": [1, 3]}
    assert set(redemptions(load_scenario("calm", settings))[1]) == {125e3, 375e3}


def test_a_weekly_profile_begins_on_monday():
    profile = [1] * 24 + [0] * 144
    settings = {"days": 7, "redemptions.branching": 0, "redemptions.weekly_profile": profile}
    hours, _ = redemptions(load_scenario("calm", settings))
    assert set(hours // 24) == {3}  # the run begins on a Friday
    assert len(hours) == pytest.approx(80 * 168, rel=0.03)


def test_offspring_are_poisson_quantiles():
    quantiles = np.linspace(0.0001, 0.9999, 500)
    drawn = [count_offspring(0.85, math.exp(-0.85), quantile) for quantile in quantiles]
    assert drawn == stats.poisson(0.85).ppf(quantiles).tolist()


def test_no_two_seeds_paths_or_streams_share_numbers():
    keys = [(seed, path, stream) for seed in range(5) for path in range(5) for stream in Stream]
    assert len({generator(*key).random() for key in keys}) == len(keys)
