from dataclasses import replace

import pytest

import twin
from tests.simulating import FEDWIRE, regime, simulate
from twin.control.loading.loader import load_policy
from twin.testing import observation

MEAN_ONLY = ",tolerance_bp=0,quantile=0.5,stress_quantile=0.5"
TEN_TIMES = {"reserve.supply": 100e9, "redemptions.mean_size": 2.5e6, "mints.mean_size": 3e6}
WITHIN_DESIGN = {
    "an early onset": {"regimes": [regime(3, 18, baseline_factor=4)]},
    "just after a review": {"regimes": [regime(9.99, 24, baseline_factor=4)]},
    "in mid-window": {"regimes": [regime(10.17, 25, baseline_factor=4, fade_days=2)]},
    "two shocks": {"regimes": [regime(5, 8, baseline_factor=4), regime(14, 20, baseline_factor=3)]},
    "4-hour windows": {"settlement.window_hours": 4},
    "24-hour windows": {"settlement.window_hours": 24},
    "ten times the issuer": TEN_TIMES,
    "slices": {"settlement.slices": 8},
    "fedwire": FEDWIRE,
    "next-day settlement": FEDWIRE | {"settlement.lag": "next-day"},
}


def evidence(obs, parameters=""):
    return load_policy(f"guarded{parameters}").fresh().decide(obs).evidence


def assert_within_tolerance(keys, paths):
    keys = {"days": 30, "regimes": [regime(8, 23, baseline_factor=4)]} | keys
    runs = (simulate("calm", "guarded", keys, seed=41, path=path) for path in range(paths))
    assert max(run.summary.peak_deviation_bp for run in runs) <= 10


@pytest.mark.parametrize("name", WITHIN_DESIGN)
def test_it_stays_within_its_tolerance_at_its_design_stress(name):
    assert_within_tolerance(WITHIN_DESIGN[name], paths=3)


@pytest.mark.slow
@pytest.mark.parametrize("name", WITHIN_DESIGN)
def test_it_stays_within_its_tolerance_on_many_paths(name):
    assert_within_tolerance(WITHIN_DESIGN[name], paths=30)


def test_a_friday_purchase_that_settles_with_mondays_order_leaves_the_buffer():
    keys = {"days": 14, "regimes": [regime(8, 23, baseline_factor=4)]} | FEDWIRE
    assert simulate("calm", "guarded", keys, seed=41, path=14).summary.peak_deviation_bp <= 10


def test_with_no_tolerance_and_no_noise_it_holds_the_stressed_outflow_for_a_window_and_a_horizon():
    buffer = evidence(observation(time=7.75), MEAN_ONLY)["buffer_usd"]
    assert buffer == pytest.approx((4 * 80 * 250e3 - 85 * 300e3) / 0.6 * (8.25 + 8))


def test_what_sales_cannot_keep_up_with_is_held_in_advance():
    obs = observation(settings={"trading.max_order": 7e8}, time=7.75, supply=1e11)
    rate = (4 * 80 * 250e3 - 85 * 300e3) / 0.6
    buffer = evidence(obs, f"{MEAN_ONLY},stress_days=10")["buffer_usd"]
    assert buffer == pytest.approx(rate * (240 + 8) - 29 * 7e8)


def test_clustering_and_heavy_tails_raise_the_noise_buffer():
    calm = observation()
    states = calm, replace(calm, redemption_branching=0.85), replace(calm, redemption_size_sd=2e6)
    usual, clustered, heavy = (evidence(state)["noise_buffer_usd"] for state in states)
    assert min(clustered, heavy) > 1.5 * usual > 0


def test_it_never_needs_more_cash_than_there_are_coins():
    assert evidence(observation(supply=3e8), ",design_stress=100")["buffer_usd"] == 3e8


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    policies = ["max-yield", "window", "equal-weights", "max-liquidity", "guarded"]
    result = twin.compare(
        ["single-shock", "prolonged-clustering", "false-alarm"],
        [*policies, "guarded,design_stress=1"],
        seed=2026,
        out=tmp_path_factory.mktemp("study"),
        report=False,
    )
    return {(cell.scenario, cell.policy): cell.metrics for cell in result.cells}


def kept(cells, scenario, policy):
    own, most = (cells[scenario, p]["net_revenue_usd"].mean for p in (policy, "max-yield"))
    return own / most


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "share"),
    [("single-shock", 0.85), ("prolonged-clustering", 0.96), ("false-alarm", 0.925)],
)
def test_it_holds_the_peg_on_every_path_and_keeps_most_of_the_revenue(cells, scenario, share):
    assert cells[scenario, "guarded"]["peak_deviation_bp"].max <= 10
    assert kept(cells, scenario, "guarded") >= share


@pytest.mark.slow
def test_with_no_design_stress_it_keeps_99_percent(cells):
    lean = "guarded,design_stress=1"
    for scenario in ("prolonged-clustering", "false-alarm"):
        assert kept(cells, scenario, lean) >= 0.99
        assert cells[scenario, lean]["peak_deviation_bp"].median <= 10
    assert cells["single-shock", lean]["peak_deviation_bp"].max < 600


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "best"),
    [
        ("single-shock", "guarded"),
        ("prolonged-clustering", "guarded,design_stress=1"),
        ("false-alarm", "guarded,design_stress=1"),
    ],
)
def test_its_objective_is_the_best(cells, scenario, best):
    objectives = {p: m["objective_usd"].mean for (s, p), m in cells.items() if s == scenario}
    assert max(objectives, key=objectives.get) == best


@pytest.mark.slow
def test_reverse_stress_finds_that_it_survives_its_design_stress():
    assert twin.stress("single-shock", "guarded", seed=2026).cells[0].breaking_factor >= 4


@pytest.mark.slow
def test_it_holds_through_the_weekend_run_that_breaks_max_yield(tmp_path):
    study = twin.compare("weekend-run", ["guarded", "max-yield"], seed=2026, out=tmp_path)
    guarded, rash = (cell.metrics for cell in study.cells)
    assert (guarded["peak_deviation_bp"].max <= 10, guarded["late_payouts_usd"].max) == (True, 0)
    assert rash["peak_deviation_bp"].min > 1000


@pytest.mark.parametrize("calendar", [{}, FEDWIRE])
def test_a_missing_buffer_is_no_reason_for_a_fee(calendar):
    run = simulate("calm", "guarded", calendar | {"days": 8, "fees.max": 0.01})
    assert {decision.fee for decision in run.decisions} == {0}
    assert run.summary.peak_deviation_bp == 0


def test_its_fee_answers_a_real_loss():
    freeze = {"from_day": 2, "to_day": 5, "share": 0.5, "expected_loss": 0.5}
    peaks = [
        simulate("calm", "guarded", {"days": 4, "freezes": [freeze], "fees.max": most}).summary
        for most in (0, 0.01)
    ]
    assert peaks[1].peg_penalty_usd < peaks[0].peg_penalty_usd / 10
