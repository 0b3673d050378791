"""Whole runs of `window`, beside a second controller written from the equations alone."""

import numpy as np
import pytest

from tests.planning.plain_window import PlainWindow
from tests.simulating import simulate

OTHERS = ("calm", "prolonged-clustering", "single-shock")


@pytest.mark.parametrize(
    "scenario", ["false-alarm", *(pytest.param(name, marks=pytest.mark.slow) for name in OTHERS)]
)
def test_a_second_controller_orders_the_same_and_holds_the_peg_as_well(scenario):
    ours, theirs = simulate(scenario, "window"), simulate(scenario, PlainWindow)
    mine, other = (np.array([d.executed_usd for d in run.decisions]) for run in (ours, theirs))
    assert abs(mine - other).mean() < 0.01 * abs(other).mean()  # their grids differ
    assert ours.summary.net_revenue_usd == pytest.approx(theirs.summary.net_revenue_usd, rel=1e-3)
    peaks = ours.summary.peak_deviation_bp, theirs.summary.peak_deviation_bp
    assert peaks[0] == pytest.approx(peaks[1], rel=0.05)
