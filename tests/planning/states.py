"""Seeded states for the planner, from the everyday to the absurd."""

from functools import cache

import numpy as np

from twin.testing import observation

SETTINGS = [
    {},
    {},
    {"settlement.window_hours": 4},
    {"settlement.window_hours": 24},
    {"settlement.slices": 4},
    {"settlement.slices": 32},
    {"settlement.calendar": "fedwire"},
    {"settlement.calendar": "fedwire", "settlement.lag": "next-day"},
    {"reserve.cash_rate": 0.02, "planner.credit_days": 10},
    {"trading.half_spread": 0},
]


def random_state(seed):
    """The arguments of `observation`."""
    rng = np.random.default_rng(seed)
    extreme = seed % 3 == 0
    supply = rng.choice([0, 1e4, 1e7, 4e8, 3e9, 1e11]) if extreme else rng.uniform(5e9, 40e9)
    cash = rng.choice([-3e9, -1e6, 0, supply, 2 * supply]) if extreme else rng.uniform(-2e8, 2e9)
    bills = rng.choice([0, 1e5, 7e8, 2.5e9, supply]) if extreme else max(supply - cash, 0)
    baseline = rng.choice([0, 80, 320, 5000]) if extreme else 80 * rng.lognormal(0.2, 0.5)
    return {
        "settings": SETTINGS[rng.integers(len(SETTINGS))],
        "time": 8 * rng.integers(1, 200) - 0.25,
        "supply": supply,
        "cash": cash,
        "bills": bills,
        "deviation": rng.choice([0, 0.3, 1]) if extreme else rng.choice([0, 1e-4, 5e-3]),
        "redemption_baseline": baseline,
        "redemption_intensity": baseline * rng.uniform(1, 3),
        "mint_baseline": 85 * rng.lognormal(0, 0.3),
        "bill_rate": rng.choice([0.054, 0.054, 0.054, 0.15, 0.01, 0, -0.01]),
        "expected_loss": rng.choice([0, 0, 0, 0.02 * supply]),
    }


@cache
def random_observation(seed, **settings):
    state = random_state(seed)
    return observation(**state | {"settings": state["settings"] | settings})
