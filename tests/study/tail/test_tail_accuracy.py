"""Whole searches on the real world, against a closed form and against plain sampling."""

import numpy as np
import pytest
from scipy import stats

import twin
from tests.simulating import regime
from tests.study.tail import ruin
from twin.study.statistics import binomial_interval

pytestmark = pytest.mark.slow
MILLIONTH = 108.5, 100, 100, 0.05


def out_of_cash(settings, **options):
    found = twin.tail("calm", "max-yield", out_of_cash=True, settings=settings, **options)
    print(found, found.paths, *found.warnings)
    return found


def assert_agrees(found, hits, paths):
    """The two 95% intervals meet, and plain sampling has enough hits for that to say something."""
    low, high = binomial_interval(hits, paths)
    print(found, found.method, found.paths, *found.warnings, f"plain: {hits} of {paths}")
    assert hits >= 5
    assert low < found.ci95[1]
    assert found.ci95[0] < high


def test_the_closed_form_agrees_with_a_sum_that_holds_without_mints():
    counts = np.arange(1, 500)
    total = stats.poisson.pmf(counts, 120) @ stats.gamma.sf(200, counts)
    assert ruin.chance(200, 100, 0, 0.05) == pytest.approx(total, rel=1e-3)


def test_one_in_a_million_is_within_a_factor_of_two_and_the_interval_covers_it():
    chance = ruin.chance(*MILLIONTH)
    assert chance == pytest.approx(1e-6, rel=0.01)
    found = [out_of_cash(ruin.settings(*MILLIONTH), paths=10_000, seed=seed) for seed in range(20)]
    assert all(0.5 < it.probability / chance < 2 for it in found)
    assert sum(it.ci95[0] < chance < it.ci95[1] for it in found) >= 17


def test_with_clustering_feedback_and_guarded_it_agrees_with_plain_sampling():
    settings = {"days": 1.5, "regimes": [regime(0.25, 1.5, branching=0.85)]}
    found = twin.tail("calm", "guarded", above_bp=40, settings=settings, paths=10_000)
    plain = twin.compare("calm", "guarded", runs=10_000, seed=1, settings=settings, out=False)
    assert found.method == "splitting"
    assert_agrees(found, (plain.to_frame()["peak_deviation_bp"] > 40).sum(), 10_000)


def test_the_few_large_redemptions_of_a_real_reserve_do_not_fool_it():
    settings = {"days": 2}
    found = twin.tail("issuer", "keep-mix", out_of_cash=True, settings=settings, paths=2000)
    plain = twin.compare("issuer", "keep-mix", runs=3000, seed=1, settings=settings, out=False)
    assert_agrees(found, (plain.to_frame()["min_cash_usd"] < 0).sum(), 3000)


def test_heavy_tailed_sizes_do_not_fool_it():
    rng, paths, sigma, cash = np.random.default_rng(0), 400_000, 1.2, 150
    counts = rng.poisson(24, paths)
    sizes = rng.lognormal(-(sigma**2) / 2, sigma, counts.sum())
    totals = np.bincount(np.repeat(np.arange(paths), counts), sizes)
    law = {"redemptions.sizes": "lognormal", "redemptions.size_sigma": sigma}
    found = out_of_cash(ruin.settings(cash, 20, 0, 0.05) | law, paths=2000)
    assert_agrees(found, (totals > cash).sum(), paths)


def test_a_factor_drawn_at_the_start_does_not_fool_it():
    factors = np.linspace(1, 4, 301)
    chance = np.mean([ruin.chance(480, 100 * factor, 100, 0.05) for factor in factors])
    drawn = {"regimes": [regime(0, 0.05, baseline_factor={"uniform": [1, 4]})]}
    found = out_of_cash(ruin.settings(480, 100, 100, 0.05) | drawn, paths=3000)
    assert found.ci95[0] < chance < found.ci95[1]
