"""Under a weekly profile, the need takes the profile's mean over the peg's horizon."""

import pytest

from twin import cash_buffers, forecast_flows, plan_orders
from twin.testing import observation

WEEKDAYS = [1] * 120 + [0] * 48
DOLLARS_AN_HOUR = 80 * 250e3 * 7 / 5  # on a weekday
MEAN_ONLY = {"quantile": 0.5, "stress_quantile": 0.5, "tolerance_bp": 0}


def forecast_at(time, calendar="continuous", **state):
    """Hour 0 begins a Friday. Redemptions neither cluster nor meet any mints."""
    settings = {
        "settlement.calendar": calendar,
        "settlement.same_day_cutoff": "15:00",
        "redemptions.weekly_profile": WEEKDAYS,
        "redemptions.branching": 0,
        "mints.baseline": 0,
    }
    intensity = 80 * 7 / 5 if not 24 <= time < 72 else 0
    obs = observation(settings=settings, time=time, redemption_intensity=intensity, **state)
    return forecast_flows(obs)


@pytest.mark.parametrize(("time", "busy_hours"), [(7.75, 8), (19, 5), (39.75, 0), (66, 2)])
def test_the_need_counts_only_the_busy_hours_of_the_horizon(time, busy_hours):
    step = forecast_at(time).steps[0]
    need = step["rate_since"] * step["horizon_since"]
    assert need == pytest.approx(busy_hours * DOLLARS_AN_HOUR, abs=1.0)


def test_it_does_not_sell_for_a_weekend_in_which_no_one_redeems():
    # By Monday's first cut-off and 8 hours more, fewer than 30 busy hours have passed.
    made = plan_orders(forecast_at(19.75, "fedwire", cash=30 * DOLLARS_AN_HOUR))
    assert made.order >= 0


@pytest.mark.parametrize(("time", "busy_hours"), [(7.75, 16.25), (15.75, 8.25), (63.75, 8)])
@pytest.mark.parametrize("stress", [0, 3])
def test_the_buffer_covers_the_busy_hours_of_a_window_and_a_horizon(time, busy_hours, stress):
    redemptions = stress * 80 * 250e3
    buffers = cash_buffers(forecast_at(time), redemptions=redemptions, days=0.34375, **MEAN_ONLY)
    assert buffers.total[0] == pytest.approx(busy_hours * DOLLARS_AN_HOUR * max(stress, 1))
