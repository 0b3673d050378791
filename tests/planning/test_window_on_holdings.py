"""What `window` says of an order on a real reserve."""

import pytest

from twin import forecast_flows, plan_orders
from twin.planning.window.planner import reason_for
from twin.testing import observation


def test_it_does_not_blame_a_cost_that_repo_lacks_and_logs_the_impact_that_it_used():
    held = [{"kind": "deposit", "share": 0.5}, {"kind": "repo", "share": 0.5}]
    forecast = forecast_flows(observation("issuer", settings={"holdings": held}))
    reason = reason_for(1e6, forecast, forecast.cash[:0], None)
    assert "Repo and funds in fact trade free" in reason
    assert "would not repay" not in reason
    # 2 bp of yield for each $1bn, on a bill of 91 days, over a window of 8 hours.
    assert plan_orders(forecast).evidence["impact"] == pytest.approx(
        2e-13 * 91 / 365 * 8, abs=1e-20
    )
