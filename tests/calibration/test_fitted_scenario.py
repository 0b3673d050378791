"""The scenario that a calibration writes."""

from datetime import date

import numpy as np
import pytest

import twin
from tests.calibration.simulation import history_of, simulate
from tests.reading.figures import says
from twin.base.errors import InputError
from twin.calibration.result import calibrate_history
from twin.config.loading import built_in_scenarios, load_scenario
from twin.config.sections import Flows


def fitted(supply=None, **options):
    times = simulate(np.random.default_rng(1), 2.0, 0.5, 1.5, 24 * 28)
    history = history_of(times, np.full(len(times), 5e4))
    return calibrate_history(history, supply=supply, **{"dollars": True} | options)


@pytest.fixture(scope="module")
def calibration():
    return fitted(2e8, seasonality="weekly")


def test_it_holds_the_fit_and_a_stress_can_extend_it(calibration, tmp_path):
    calibration.save(tmp_path / "coin.toml")
    (tmp_path / "run.toml").write_text(
        'extends = "coin.toml"\n[[regimes]]\nside = "redemptions"\n'
        "from_day = 5\nto_day = 9\nbaseline_factor = 3"
    )
    scenario, fit = load_scenario(tmp_path / "run.toml"), calibration.fit.redemptions.arrivals
    assert scenario.start == scenario.fit.until == date(2024, 1, 29)
    assert (scenario.reserve.supply, scenario.mints.baseline) == (2e8, 0)
    assert scenario.redemptions.branching == pytest.approx(fit.branching, rel=1e-5)
    assert scenario.redemptions.weekly_profile == pytest.approx(fit.weekly_profile, rel=1e-5)
    assert set(scenario.redemptions.observed_sizes) == {5e4}


def test_the_file_and_the_dict_are_one_scenario(calibration, tmp_path):
    path = calibration.save(tmp_path / "simulated.toml").scenario_path
    assert load_scenario(path) == load_scenario(calibration.scenario)


def test_every_key_of_the_flows_is_set(calibration):
    assert set(calibration.scenario["mints"]) == set(Flows.model_fields)
    assert set(calibration.scenario["redemptions"]) == set(Flows.model_fields)


def test_laid_over_any_built_in_scenario_it_replaces_the_flows_and_keeps_the_rest(tmp_path):
    path = fitted(2e8, sizes="exponential").save(tmp_path / "coin.toml").scenario_path
    alone = load_scenario(path)
    for name in built_in_scenarios():
        below, both = load_scenario(name), load_scenario({"extends": [name, path]})
        assert (both.mints, both.redemptions) == (alone.mints, alone.redemptions)
        assert (both.days, both.holdings, both.untested) == (below.days, below.holdings, [])


def test_the_flows_alone_leave_another_scenario_its_dates_and_supply():
    calibration = fitted(2e9, dollars=False)
    scenario, calm = load_scenario("calm", calibration.flow_keys), load_scenario("calm")
    assert (scenario.start, scenario.reserve) == (calm.start, calm.reserve)
    size = calibration.fit.redemptions.sizes.mean
    assert scenario.flows("redemptions").mean_size == pytest.approx(5 * size)


def test_a_deviation_drains_the_same_share_of_supply_as_in_the_defaults(calibration):
    def drain(scenario):
        flows = scenario.redemptions
        intensity = scenario.peg.feedback / (flows.decay - flows.branching * flows.decay)
        return intensity * flows.mean_size / scenario.reserve.supply

    scenario = load_scenario(calibration.scenario)
    assert drain(scenario) == pytest.approx(drain(load_scenario("calm")), rel=0.01)


def test_a_supply_that_was_not_given_is_called_an_assumption(calibration):
    assert says(fitted().assumptions, "SUPPLY IS ASSUMED")
    assert not says(calibration.assumptions, "SUPPLY IS ASSUMED")
    with pytest.raises(InputError, match="--supply"):
        twin.calibrate("flows.csv", supply=float("nan"))


def test_only_its_own_unedited_file_is_replaced(calibration, tmp_path):
    path = tmp_path / "coin.toml"
    fitted(1e8).save(path)
    calibration.save(path)
    edited = path.read_text(encoding="utf-8") + "# mine\n"
    path.write_text(edited, encoding="utf-8")
    with pytest.raises(InputError, match="another --out"):
        calibration.save(path)
    assert path.read_text(encoding="utf-8") == edited
    assert load_scenario(path).reserve.supply == 2e8
