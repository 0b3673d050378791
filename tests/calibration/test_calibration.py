"""Fits to flows whose true parameters are known."""

from datetime import timedelta

import numpy as np
import pytest
from scipy.stats import binom

from tests.calibration.simulation import MONDAY, OFFICE, history_of, log_likelihood, simulate
from tests.reading.figures import says
from twin.base.errors import InputError
from twin.calibration import arrival_fit as hawkes
from twin.calibration.fitting import calibrate
from twin.calibration.sizes import fit_sizes

TRUTH = {"baseline": 2.0, "branching": 0.5, "decay": 1.5}
SPARSE = {"baseline": 0.04, "branching": 0.5, "decay": 0.05}
FALLS_SHORT = pytest.mark.xfail(
    raises=AssertionError, strict=True, reason="with few events a profile biases the branching down"
)


def fit(times, days, sizes=None, resolution="events", **options):
    history = history_of(times, sizes, resolution)
    until = MONDAY + timedelta(days=days)
    return calibrate(history, since=MONDAY, until=until, **options).redemptions


def flows(seed, days, **changes):
    return simulate(np.random.default_rng(seed), hours=24 * days, **TRUTH | changes)


@pytest.mark.parametrize("seasonality", ["none", "weekly"])
def test_the_likelihood_is_the_double_sum_over_pairs_of_events(seasonality):
    times = flows(1, 17)
    arrivals = fit(times, 17, seasonality=seasonality).arrivals
    assert arrivals.log_likelihood == pytest.approx(log_likelihood(times, 17 * 24, arrivals))


@pytest.mark.parametrize(
    ("truth", "days"),
    [
        ({"baseline": 80.0, "branching": 0.4, "decay": 2.0}, 30),
        ({"baseline": 0.05, "branching": 0.8, "decay": 0.02}, 2000),
        ({"baseline": 0.5, "branching": 0.3, "decay": 600.0}, 300),
    ],
)
def test_the_truth_is_found_at_any_time_scale(truth, days):
    side = fit(flows(2, days, **truth), days)
    for name, value in truth.items():
        error = side.arrivals.standard_errors[name]
        assert abs(getattr(side.arrivals, name) - value) < 3.5 * error < 0.5 * value
    assert side.rescaling.ks_pvalue > 0.01
    assert side.doubts == ()


@pytest.mark.parametrize(
    ("seasonality", "runs", "days", "truth"),
    [
        pytest.param("none", 1000, 28, TRUTH, marks=pytest.mark.slow),
        pytest.param("weekly", 400, 140, TRUTH, marks=pytest.mark.slow),
        pytest.param("weekly", 100, 364, SPARSE, marks=[pytest.mark.slow, FALLS_SHORT]),
    ],
)
def test_intervals_cover_at_their_stated_rate(seasonality, runs, days, truth):
    changes = truth | ({"profile": OFFICE} if seasonality == "weekly" else {})
    fits = [fit(flows(s, days, **changes), days, seasonality=seasonality) for s in range(runs)]
    fewest, most = binom.interval(0.999, runs, 0.95)
    covered = {
        name: sum(low <= value <= high for low, high in (f.arrivals.intervals[name] for f in fits))
        for name, value in truth.items()
    }
    print(f"{seasonality}, {days} days: of {runs} intervals, these cover: {covered}")
    assert all(fewest <= count <= most for count in covered.values())


def test_office_hours_fail_the_plain_model_and_are_found_by_the_profile():
    times = flows(3, 280, profile=OFFICE)
    plain, weekly = fit(times, 280), fit(times, 280, seasonality="weekly")
    assert says(plain.doubts, "weekly rhythm")
    assert weekly.doubts == ()
    assert weekly.arrivals.branching == pytest.approx(0.5, abs=0.04)
    assert np.mean(weekly.arrivals.weekly_profile) == pytest.approx(1)
    assert np.corrcoef(weekly.arrivals.weekly_profile, OFFICE)[0, 1] > 0.98


def test_times_rounded_to_minutes_give_the_same_fit_and_pass_the_test():
    times = flows(4, 20, baseline=20.0)
    exact, rounded = fit(times, 20), fit(np.floor(times * 60) / 60, 20)
    assert rounded.arrivals.branching == pytest.approx(exact.arrivals.branching, abs=0.03)
    assert rounded.rescaling.ks_pvalue > 0.01
    assert says(rounded.notes, "share their time")


@pytest.mark.parametrize("seed", range(8))
def test_poisson_flows_are_not_passed_off_as_clustered(seed):
    side = fit(flows(seed, 30, branching=0.0), 30)
    assert side.arrivals.status in ("fitted", "no-clustering")
    assert side.arrivals.gain_over_poisson > -1e-6
    assert side.notes or side.doubts


def test_growth_is_reported_as_a_poor_fit():
    times = np.sort(2400 * np.random.default_rng(5).uniform(size=800) ** (1 / 6))
    assert says(fit(times, 100).doubts, "activity is growing")


def test_a_search_that_is_cut_short_is_not_a_fit(monkeypatch):
    monkeypatch.setattr(hawkes, "MAX_ITERATIONS", 1)
    calibration = calibrate(history_of(flows(6, 28)))
    arrivals = calibration.redemptions.arrivals
    assert (arrivals.status, arrivals.branching) == ("unconverged", 0)
    assert not calibration.converged


def test_few_events_or_none_give_flagged_poisson_flows():
    calibration = calibrate(history_of(np.array([1.0, 30.0, 47.0])))
    assert calibration.redemptions.arrivals.baseline == 3 / 48
    assert calibration.mints.arrivals.baseline == 0
    assert all(says(side.doubts, "Too few") for side in calibration.sides.values())


def test_flows_outside_the_window_do_not_touch_the_fit():
    times = flows(7, 40)
    assert fit(times, 20).arrivals == fit(times[times < 480], 20).arrivals


def test_a_busy_file_cut_within_a_day_is_not_fitted_to_the_silence():
    times = flows(14, 30, baseline=80.0)
    cut = calibrate(history_of(times[(times > 10) & (times < 700)])).redemptions.arrivals
    assert abs(cut.branching - 0.5) < 3.5 * cut.standard_errors["branching"] < 0.15


def test_events_that_all_come_twice_keep_their_time_scale():
    times = np.round(flows(15, 60) * 3600) / 3600
    assert fit(np.repeat(times, 2), 60).arrivals.decay == pytest.approx(1.5, rel=0.25)


def test_a_window_far_past_the_file_is_warned_of_and_an_empty_one_refused():
    history, later = history_of(flows(8, 10)), MONDAY + timedelta(days=100)
    assert says(calibrate(history, until=later).doubts, "90 days beyond")
    with pytest.raises(InputError, match="nothing to fit"):
        calibrate(history, since=later)


def test_the_fitted_activity_adds_up_to_the_events():
    times = flows(9, 28)
    side = fit(times, 28)
    assert sum(side.activity.observed) == len(times)
    assert sum(side.activity.fitted) == pytest.approx(len(times), rel=1e-4)
    middle = slice(10, 190)
    test = side.rescaling
    assert test.observed_quantiles[middle] == pytest.approx(
        test.expected_quantiles[middle], abs=0.2
    )


def test_sizes_get_the_law_that_they_were_drawn_from():
    rng, times = np.random.default_rng(10), flows(10, 28)
    draws = {
        "exponential": rng.exponential(1e5, len(times)),
        "lognormal": rng.lognormal(10, 1.3, len(times)),
        "observed": rng.choice([1e3, 1e6], len(times)),
    }
    found = {law: fit(times, 28, sizes).sizes for law, sizes in draws.items()}
    for law, sizes in found.items():
        assert (sizes.law, sizes.mean) == (law, pytest.approx(draws[law].mean()))
    assert found["lognormal"].sigma == pytest.approx(1.3, rel=0.05)
    assert np.mean(found["observed"].observed) == pytest.approx(draws["observed"].mean())


def test_fat_tails_are_not_taken_as_log_normal():
    rng = np.random.default_rng(14)
    samples = (np.exp(10 + rng.standard_t(4, 500)) for _ in range(20))
    assert [fit_sizes(sample, None).law for sample in samples].count("lognormal") <= 1


def test_one_giant_among_log_normal_sizes_is_kept():
    sizes = np.append(np.random.default_rng(15).lognormal(10, 1, 3000), np.exp(17))
    assert fit_sizes(sizes, None).law == "observed"


def test_a_stated_law_that_the_sizes_reject_is_warned_of():
    times = flows(11, 28)
    side = calibrate(history_of(times), sizes="exponential").redemptions
    assert says(side.doubts, "not exponential")


def test_daily_totals_give_back_slow_clustering_and_the_mean_size():
    truth, days = {"baseline": 0.2, "branching": 0.7, "decay": 0.04}, 20_000
    times = flows(12, days, **truth)
    side = fit(times, days, np.random.default_rng(12).exponential(1e5, len(times)), "daily")
    assert side.arrivals.status == "moments"
    assert side.arrivals.log_likelihood is None
    assert {name: getattr(side.arrivals, name) for name in truth} == pytest.approx(truth, rel=0.15)
    assert side.sizes.mean == pytest.approx(1e5, rel=0.1)


def test_daily_totals_show_quiet_weekends():
    times = flows(13, 700, branching=0.0, profile=OFFICE)
    profile = fit(times, 700, resolution="daily", seasonality="weekly").arrivals.weekly_profile
    assert profile[::24] == pytest.approx(OFFICE.reshape(7, 24).mean(axis=1), rel=0.1)


@pytest.mark.parametrize(("zone", "is_warned"), [("UTC", False), ("Asia/Tokyo", True)])
def test_totals_that_straddle_utc_days_are_warned_of(read, zone, is_warned):
    rows = [f"2024-01-{day:02},{day},{40 - day}" for day in range(1, 32)]
    history = read("\n".join(["date,mints,burns", *rows]), time_zone=zone)
    assert says(calibrate(history).doubts, "straddle") == is_warned


def test_flows_after_the_window_do_not_change_the_fit():
    early, until = 6 + flows(14, 9.75, baseline=0.1), MONDAY + timedelta(days=10)
    alone, followed = (
        calibrate(history_of(times), until=until)
        for times in (early, np.append(early, 240 + flows(15, 10, baseline=20.0)))
    )
    assert alone.since == followed.since == MONDAY
    assert alone.redemptions.arrivals == followed.redemptions.arrivals
