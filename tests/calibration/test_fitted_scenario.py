"""The scenario that a calibration writes."""

from datetime import date

import numpy as np
import pytest

from tests.calibration.simulation import history_of, simulate
from tests.reading.figures import says
from twin.calibration.fitted_scenario import build_scenario, write_scenario
from twin.calibration.fitting import calibrate
from twin.config.errors import InputError
from twin.config.loading import load_scenario


@pytest.fixture(scope="module")
def calibration():
    times = simulate(np.random.default_rng(1), 2.0, 0.5, 1.5, 24 * 28)
    return calibrate(history_of(times, np.full(len(times), 5e4)), seasonality="weekly")


def test_it_holds_the_fit_and_a_stress_can_extend_it(calibration, tmp_path):
    write_scenario(calibration, tmp_path / "coin.toml", 2e8)
    (tmp_path / "run.toml").write_text(
        'extends = "coin.toml"\n[[regimes]]\nside = "redemptions"\n'
        "from_day = 5\nto_day = 9\nbaseline_factor = 3"
    )
    scenario, fit = load_scenario(tmp_path / "run.toml"), calibration.redemptions.arrivals
    assert scenario.start == scenario.fit.until == date(2024, 1, 29)
    assert (scenario.reserve.supply, scenario.mints.baseline) == (2e8, 0)
    assert scenario.redemptions.branching == pytest.approx(fit.branching, rel=1e-5)
    assert scenario.redemptions.weekly_profile == pytest.approx(fit.weekly_profile, rel=1e-5)
    assert set(scenario.redemptions.observed_sizes) == {5e4}


def test_a_deviation_drains_the_same_share_of_supply_as_in_the_defaults(calibration, tmp_path):
    def drain(scenario):
        flows = scenario.redemptions
        intensity = scenario.peg.feedback / (flows.decay - flows.branching * flows.decay)
        return intensity * flows.mean_size / scenario.reserve.supply

    write_scenario(calibration, tmp_path / "coin.toml", 2e8)
    fitted = load_scenario(tmp_path / "coin.toml")
    assert drain(fitted) == pytest.approx(drain(load_scenario("calm")), rel=0.01)


def test_a_supply_that_was_not_given_is_called_an_assumption(calibration):
    assert says(build_scenario(calibration).assumptions, "SUPPLY IS ASSUMED")
    assert not says(build_scenario(calibration, 1e9).assumptions, "SUPPLY IS ASSUMED")
    with pytest.raises(InputError, match="--supply"):
        build_scenario(calibration, float("nan"))


def test_only_its_own_unedited_file_is_replaced(calibration, tmp_path):
    path = tmp_path / "coin.toml"
    write_scenario(calibration, path, 1e8)
    write_scenario(calibration, path, 2e8)
    edited = path.read_text(encoding="utf-8") + "# mine\n"
    path.write_text(edited, encoding="utf-8")
    with pytest.raises(InputError, match="another --out"):
        write_scenario(calibration, path, 3e8)
    assert path.read_text(encoding="utf-8") == edited
    assert load_scenario(path).reserve.supply == 2e8
