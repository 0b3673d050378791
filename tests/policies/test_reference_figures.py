"""Against a separate implementation of the same model, on 20 to 400 paths of its own."""

import math

import pytest

import twin

POLICIES = ("window", "max-yield", "equal-weights", "max-liquidity")
REVENUE = {  # $M, the mean and the standard deviation over paths, in the order of POLICIES
    "single-shock": ((98.4, 19), (95.9, 19), (49.9, 9.2), (0, 0)),
    "prolonged-clustering": ((430.7, 13), (431.1, 12), (215.3, 5.9), (0, 0)),
    "false-alarm": ((297.9, 3.2), (297.8, 3.2), (148.7, 1.6), (0, 0)),
    "calm": ((271.6, 3.7), (272.0, 3.1), (135.7, 1.5), (0, 0)),
}
UNDER_WINDOW = {  # flows, final supply, and the median peak in bp under window and max-yield
    "single-shock": (728e3, 8.7e9, 4500, 8700),
    "prolonged-clustering": (1396e3, 56.4e9, 25, 23),
    "false-alarm": (625e3, 33.1e9, 43, 60),
    "calm": (607e3, 30.2e9, 4.7, 3),
}


def compare(scenario, runs, out):
    study = twin.compare(scenario, POLICIES, runs=runs, out=out, report=False, workers=1)
    for cell, (mean, sd) in zip(study.cells, REVENUE[scenario], strict=True):
        error = sd * math.sqrt(1 / runs + 1 / 20)
        assert abs(cell.metrics["net_revenue_usd"].mean / 1e6 - mean) <= 3 * error, cell.policy
    return [cell.metrics for cell in study.cells]


@pytest.mark.parametrize("scenario", ["single-shock", "false-alarm"])
def test_net_revenue_agrees_on_ten_paths(scenario, tmp_path):
    window, *_, liquid = compare(scenario, 10, tmp_path)
    assert (window["decisions"].mean, window["severe_depeg"].mean) == (276, 0)
    assert liquid["peak_deviation_bp"].max == 0


@pytest.fixture(scope="module", params=REVENUE)
def hundred_paths(request, tmp_path_factory):
    return request.param, compare(request.param, 100, tmp_path_factory.mktemp("study"))


@pytest.mark.slow
def test_flows_supply_and_depegs_agree_on_a_hundred_paths(hundred_paths):
    scenario, (window, rash, halves, _) = hundred_paths
    flows, supply, *_ = UNDER_WINDOW[scenario]
    assert window["mints"].mean + window["redemptions"].mean == pytest.approx(flows, rel=0.015)
    final = window["final_supply_usd"]
    assert abs(final.mean - supply) < 3 * final.sd * math.sqrt(1 / 100 + 1 / 20)
    assert (window["severe_depeg"].mean, halves["severe_depeg"].mean) == (0, 0)
    low, high = rash["severe_depeg"].ci95
    assert low <= (0.75 if scenario == "single-shock" else 0) <= high


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES[:2])
def test_the_median_peak_agrees_on_a_hundred_paths(hundred_paths, policy):
    (scenario, cells), place = hundred_paths, POLICIES.index(policy)
    expected = UNDER_WINDOW[scenario][2 + place]
    assert cells[place]["peak_deviation_bp"].median == pytest.approx(expected, rel=0.15, abs=1)
