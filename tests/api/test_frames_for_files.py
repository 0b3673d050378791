"""Each function takes a data frame where it takes a file, and a dict for a scenario."""

import json
from pathlib import Path

import pandas as pd
import pytest

import twin
from tests.places import EXAMPLES
from tests.simulating import regime
from twin.env import TreasuryEnv
from twin.reading.holdings.reader import read_holdings

BUSY = [regime(0, 1, baseline_factor=2)]
SCENARIO = {"extends": "issuer", "days": 4, "reserve": {"supply": 1e9}, "regimes": BUSY}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def frames(save):
    """The same holdings and rates as frames, and as files."""
    rates = save("date,3 Mo\n2024-06-26,5.10\n2024-06-27,5.20\n", "rates.csv")
    files = {"holdings": EXAMPLES / "holdings.csv", "rates": rates}
    return {name: pd.read_csv(file) for name, file in files.items()}, files


def hashes(summary):
    manifest = json.loads(Path(summary.run_dir, "manifest.json").read_text())
    return {file["role"]: file["sha256"] for file in manifest["inputs"]}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "figures",
    [
        lambda **files: twin.run(SCENARIO, "keep-mix", engine="fast", out=False, **files).metrics(),
        lambda **files: (
            twin.compare(SCENARIO, "keep-mix", runs=1, workers=1, out=False, **files)
            .cells[0]
            .metrics
        ),
        lambda **files: (
            twin.stress(SCENARIO, "keep-mix", runs=1, max_factor=2, workers=1, **files)
            .cells[0]
            .probes
        ),
        lambda **files: TreasuryEnv(SCENARIO, **files).reset(seed=0)[0].tolist(),
    ],
    ids=["run", "compare", "stress", "env"],
)
def test_holdings_and_rates_as_frames_give_what_their_files_do(frames, figures):
    assert figures(**frames[0]) == figures(**frames[1])


def test_the_contents_of_a_frame_and_of_a_dict_are_sealed_into_the_run(frames):
    def run(scenario=SCENARIO, **changed):
        return twin.run(scenario, "keep-mix", engine="fast", report=False, **frames[0] | changed)

    first, unused = run(), frames[0]["rates"].replace(5.10, 5.11)
    assert run(rates=frames[0]["rates"].copy()).digest == first.digest
    other = run(rates=unused)
    assert other.metrics() == first.metrics()
    assert other.digest != first.digest
    assert [role for role, sha in hashes(first).items() if sha != hashes(other)[role]] == ["rates"]
    assert run(SCENARIO | {"description": "Another"}).digest != first.digest


def test_a_runs_own_flows_can_be_backtested_fitted_and_advised_on():
    settings = {"days": 2, "mints.baseline": 4, "redemptions.baseline": 4}
    first = twin.run("calm", "max-yield", settings=settings, engine="fast", report=False)
    flows = twin.open_run(first).flows()
    prices = pd.Series(0.99, pd.date_range("2025-08-01", periods=2, name="time"), name="price")
    given = {"scenario": {"extends": "calm"}, "prices": prices, "engine": "fast", "report": False}
    again = twin.backtest(flows, 1e10, "max-yield", **given)
    assert (again.minted_usd, again.redemptions) == (first.minted_usd, first.redemptions)
    assert set(hashes(again)) == {"flows", "prices"}
    assert twin.backtest(flows, 1e10, "max-yield", out=False, **given).metrics() == again.metrics()
    assert twin.calibrate(flows, supply=1e10).fit.mints.count == first.mints
    advice = twin.advise(
        flows, cash=1e8, bills=9.9e9, supply=1e10, at="2025-08-03", policy="max-yield"
    )
    assert advice.decision.executed_usd == 1e8


def test_a_dict_is_never_passed_off_as_the_scenario_of_its_name():
    scenario = {"extends": "calm", "name": "calm", "days": 0.1}
    (cell,) = twin.compare(scenario, "max-yield", runs=1, workers=1, out=False).cells
    assert cell.worst[0].command.startswith("twin run '<dict>' ")


@pytest.mark.slow
def test_tail_and_assess_take_frames_and_have_short_reprs(frames):
    given = frames[0] | {"workers": 1}
    risk = twin.tail(SCENARIO | {"days": 1}, "keep-mix", out_of_cash=True, paths=2000, **given)
    flows = pd.read_csv(EXAMPLES / "flows.csv")
    found = twin.assess({"extends": "issuer"}, flows=flows, supply=1e9, report=False, **given)
    total_cents = read_holdings(frames[1]["holdings"]).total_cents
    assert found.position.total_usd == pytest.approx(total_cents / 100)
    for result in (risk, found):
        assert len(repr(result)) < 300
        assert "<table>" in result._repr_html_()
    with pytest.raises(twin.InputError, match="out must name a folder"):
        twin.assess(out=False, workers=1)
