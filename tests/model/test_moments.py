import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from tests.model.draws import redemptions
from twin.config.loading import load_scenario
from twin.model.decay import decayed
from twin.model.moments import flow_variance, mean_excitation


@given(st.floats(0, 0.2))
def test_the_quick_exponential_has_ten_digits(x):
    assert decayed(x) == pytest.approx(math.exp(-x), rel=1e-10)


@pytest.mark.parametrize(("damping", "calming"), [(1.2, 0.35), (0.35, 0.35), (0.02, 0.35)])
def test_the_mean_excitation_solves_its_equation(damping, calming):
    def slopes(t, y):
        return -damping * y[0] + 64 + 500 * math.exp(-calming * t), y[0]

    expected = integrate.solve_ivp(slopes, (0, 7), (30, 0), rtol=1e-10).y[:, -1]
    assert mean_excitation(30.0, damping, 64.0, 500.0, calming, 7.0) == pytest.approx(expected)


@pytest.mark.parametrize(("branching", "sigma"), [(0.0, 0.5), (0.4, 1.0), (0.85, 0.5), (0.4, 1.5)])
def test_the_forecast_variance_matches_simulated_flows(branching, sigma):
    """Around the forecast from the intensity at each window's start, as a desk would make it."""
    flows = {"baseline": 20, "branching": branching, "sizes": "lognormal", "size_sigma": sigma}
    hours, sizes = redemptions(load_scenario("calm", {"days": 3600, "redemptions": flows}))
    window, rate, damping = (hours // 8).astype(int), 20 / (1 - branching), 2 * (1 - branching)
    excitation = np.bincount(window, 2 * branching * np.exp(-2 * (8 - hours % 8)))
    surplus = (20 + excitation - rate) * -math.expm1(-8 * damping) / damping
    errors = (np.bincount(window, sizes)[1:] - 250e3 * (8 * rate + surplus[:-1]))[5:]
    size_sd = 250e3 * math.sqrt(math.expm1(sigma**2))
    forecast = flow_variance(rate, branching, 2.0, 250e3, size_sd, 8.0)
    assert abs(np.mean(errors**2) - forecast) < 4 * stats.sem(errors**2) < 0.15 * forecast
