"""`twin.calibrate` and its command, and the fitted coin in the simulator."""

import numpy as np
import pytest

import twin
from benchmarks.results.next_year import coin_years, daily_outflows, share_passed
from tests.calibration.simulation import OFFICE, coin_file, history_of, simulate, supply_file
from tests.reading.figures import says
from tests.report.pages import page_of, words
from twin.calibration.result import calibrate_history
from twin.calibration.worst import simulate_drain
from twin.config.loading import load_scenario


@pytest.fixture(scope="module")
def rejected(tmp_path_factory):
    """The scenario file of flows that come like clockwork."""
    history = history_of(np.arange(0.5, 240), np.full(240, 1e4))
    path = tmp_path_factory.mktemp("fit") / "clockwork.toml"
    return calibrate_history(history, supply=1e9).save(path)


def test_a_rejected_fit_says_so_and_what_to_do(rejected):
    assert says(rejected.doubts, "rejects the model")
    assert says(rejected.doubts, "Try a more recent period with --from")
    assert load_scenario(rejected.scenario_path).fit.doubts == rejected.doubts


@pytest.mark.parametrize("verb", ["run", "compare --runs 2 --workers 1"])
def test_a_run_and_a_study_say_that_their_fit_was_rejected(rejected, command, verb):
    name, *options = f"{verb} --policy max-liquidity --set days=2 --out out".split()
    finished = command(name, rejected.scenario_path, *options)
    assert "rejects the model" in " ".join(finished.out.split())
    assert "rejects the model" in words(page_of("out"))


def test_the_advice_on_office_hours_ends_the_doubts():
    rng = np.random.default_rng(3)
    times = simulate(rng, 0.5, 0.5, 1.5, 24 * 70, OFFICE)
    history = history_of(times, rng.exponential(1e4, len(times)))
    assert says(calibrate_history(history).doubts, "Fit again with --seasonality weekly")
    assert calibrate_history(history, seasonality="weekly").fit.redemptions.doubts == ()


def test_too_few_flows_still_give_a_scenario_that_runs(save, tmp_path):
    calibration = twin.calibrate(save("time,kind,amount\n2024-01-01 10:00,burn,5"), supply=95)
    assert calibration.grade == "not-fitted"
    assert {days: each.real_share for days, each in calibration.worst.items()} == {1: 0.05}
    options = {"settings": {"days": 2}, "out": tmp_path / "run", "report": False}
    assert twin.run(calibration.scenario, "max-liquidity", **options).mints == 0


def test_the_command_prints_the_result_and_counts_totals_as_days(command, tmp_path):
    file = supply_file(tmp_path, 1e9 * np.cumprod([1, *[1.01, 0.99] * 20]))
    calibration = twin.calibrate(file)
    assert sorted(tmp_path.iterdir()) == [file]
    assert command("calibrate", file, "--json").json == calibration.to_json()
    assert not command("calibrate", file, "--dollars", "--json").json["sizes_follow_supply"]
    text = " ".join(command("calibrate", file).out.split())
    assert text.startswith(calibration.verdict)
    assert "days with flows 20 20" in text


def test_days_on_which_the_supply_stood_still_are_fitted_too(tmp_path):
    fit = twin.calibrate(supply_file(tmp_path, [100e6] * 51 + [90e6] * 50), dollars=True).fit
    assert (fit.until - fit.since).days == 100
    assert fit.redemptions.arrivals.baseline * fit.redemptions.sizes.mean == pytest.approx(
        10e6 / (100 * 24)
    )


def test_it_is_short_in_a_console_and_text_in_a_notebook(tmp_path):
    file = supply_file(tmp_path, [1e6, 2e6, 1e6]).rename(tmp_path / "a&b's.csv")
    calibration = twin.calibrate(file)
    assert len(repr(calibration)) < 120
    assert "a&amp;b&#x27;s.csv" in calibration._repr_html_()
    assert "<td>50.0%</td>" in calibration._repr_html_()


@pytest.mark.parametrize("bad", [{"seasonality": "daily"}, {"sizes": "pareto"}, {"supply": "1bn"}])
def test_a_bad_argument_is_named(tmp_path, bad):
    with pytest.raises(twin.InputError, match=next(iter(bad))):
        twin.calibrate(supply_file(tmp_path, [1e6, 2e6]), **bad)


def test_a_stated_run_goes_on_a_fitted_coin_with_holdings(tmp_path):
    file, final = coin_file(tmp_path, [0.002, -0.002] * 40, days=60)
    fitted = twin.calibrate(file, supply=final).save(tmp_path / "coin.toml").scenario_path
    scenario = {"extends": ["day-10", fitted], "days": 14, "peg": {"feedback": 0}}
    summary = twin.run(scenario, "keep-mix", out=tmp_path / "run", report=False)
    assert summary.final_supply_usd == pytest.approx(0.9 * final, rel=0.03)


def test_the_simulated_histories_are_the_simulators_own(tmp_path):
    file, final = coin_file(tmp_path, [0.02, -0.015, 0.01, -0.01] * 40, days=60)
    fitted = twin.calibrate(file, supply=final).save(tmp_path / "coin.toml").scenario_path
    quick = -np.expm1(-np.diff(simulate_drain(load_scenario(fitted), 365)[0]))
    assert daily_outflows(fitted, 0, 0) == pytest.approx(quick, abs=1e-6)


@pytest.mark.slow
def test_real_days_pass_the_twins_99_percent_quantile_about_as_often_as_they_should(real_files):
    found = list(coin_years(real_files / "supply-four-coins.csv"))
    print(f"{share_passed(found):.2%} of the days of {len(found)} coin-years")
    assert len(found) == 20
    assert 0.004 <= share_passed(found) <= 0.02
