"""Results in a notebook: stored runs, data frames, reprs, and results that leave no folder."""

import pickle
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import twin
from tests.places import EXAMPLES, STORED
from tests.report.pages import FEW_FLOWS, MARKUP, FailsOnDayTwo
from tests.simulating import regime
from twin import InputError, TwinError

SHORT = {"days": 2} | FEW_FLOWS


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def summary(tmp_path_factory):
    return twin.run(
        "issuer",
        "keep-mix",
        settings={"days": 11.3},
        stresses=["week-30", "largest-bank-fails"],
        engine="fast",
        out=tmp_path_factory.mktemp("stored") / "run",
        report=False,
    )


@pytest.fixture(scope="module")
def run(summary):
    return twin.open_run(summary.run_dir)


@pytest.fixture(scope="module")
def study():
    policies, sweep = ["max-yield", FailsOnDayTwo], {"reserve.bill_rate": [0.01, 0.05]}
    scenario = {"extends": "calm", "name": MARKUP[:40]}
    return twin.compare(
        scenario, policies, runs=2, settings=SHORT, sweep=sweep, workers=1, out=False
    )


def test_a_stored_run_has_its_summary_and_answers_as_the_commands_do(run, summary, command):
    assert run.summary == summary == twin.open_run(summary).summary
    assert run.verify(summary.digest).ok
    assert not run.verify("0" * 64)
    assert (
        run.explain(3).to_json() == command("audit", "explain", summary.run_dir, 3, "--json").json
    )


def test_the_series_is_regular_and_adds_up_to_the_summary(run, summary):
    for every, step in ((None, "1h"), ("1D", "24h")):
        series = run.series(every)
        assert set(series.index.diff()[1:]) == {pd.Timedelta(step)}
        assert series.index[0] == pd.Timestamp("2027-01-25", tz="UTC")
        assert series["supply_usd"].iloc[[0, -1]].tolist() == [1e9, summary.final_supply_usd]
        assert series["cash_usd"].iloc[-1] == summary.final_cash_usd
        assert series["redeemed_usd"].sum() == pytest.approx(summary.redeemed_usd, abs=0.01)
        assert series["peak_deviation_bp"].max() == summary.peak_deviation_bp > 10


def test_the_series_agrees_with_the_flows_and_its_holdings_with_the_backing(run):
    series, flows = run.series(), run.flows()
    mints = flows[flows["kind"] == "mint"].resample("1h", on="time", label="right")["amount_usd"]
    hourly = mints.sum().reindex(series.index, fill_value=0)
    assert series["minted_usd"].tolist() == pytest.approx(hourly.tolist(), abs=0.01)
    assert series["held.First Dealer"].iloc[0] == 0.3 * 1.002e9
    held = series.filter(like="held.").sum(axis=1) + series["unsettled_usd"] + series["frozen_usd"]
    held -= series["owed_usd"]
    assert (held / series["supply_usd"]).tolist() == pytest.approx(
        list(series["backing"]), abs=1e-9
    )


@pytest.mark.parametrize("every", ["10min", "often", "-1h", 5, "nan"])
def test_a_step_that_the_run_cannot_give_is_refused_with_one_that_it_can(run, every):
    with pytest.raises(InputError, match="such as '60min'"):
        run.series(every)
    assert len(run.series("60min")) == 273


def test_the_decisions_have_their_trades(run, summary):
    decisions = run.decisions()
    assert decisions.index.tolist() == list(range(1, summary.decisions + 1))
    assert decisions["cost_usd"].sum() == pytest.approx(summary.trading_cost_usd)
    netted = [sum(trade["usd"] for trade in trades) for trades in decisions["trades"]]
    assert netted == pytest.approx(decisions["executed_usd"].tolist(), abs=0.01)
    assert str(decisions["cutoff_time"].dt.tz) == "UTC"


def test_a_run_of_format_1_opens():
    run = twin.open_run(STORED / "format-1" / "run")
    assert run.verify(rerun=False)
    assert len(run.decisions()) == run.summary.decisions == 6
    assert len(run.flows()) == run.summary.mints + run.summary.redemptions
    assert run.series()["bills_usd"].iloc[-1] == run.summary.final_bills_usd


def test_a_failed_or_damaged_run_opens_and_says_what_is_wrong(summary):
    with pytest.raises(twin.PolicyError):
        twin.run("calm", FailsOnDayTwo, settings=SHORT, engine="fast", out="failed")
    failed = twin.open_run("failed")
    assert failed.decisions()["state"].iloc[-1] == "failed"
    with pytest.raises(TwinError, match="its status is failed"):
        _ = failed.summary
    Path(shutil.copytree(summary.run_dir, "damaged"), "manifest.json").write_text("{")
    assert "NOT ok" in repr(twin.open_run("damaged").verify())
    assert "fails its seal" in repr(twin.open_run("damaged"))
    with pytest.raises(InputError, match="not a run's folder"):
        twin.open_run("nowhere")


def test_in_memory_the_figures_are_the_same_and_nothing_is_written(tmp_path):
    kept = twin.run("calm", "max-yield", settings=SHORT, out=False)
    cells = twin.compare("calm", "max-yield", runs=2, settings=SHORT, workers=1, out=False)
    assert (list(tmp_path.iterdir()), kept.run_dir, cells.study_dir) == ([], "", "")
    stored = twin.run("calm", "max-yield", settings=SHORT, report=False)
    assert replace(stored, run_dir="", digest="") == kept
    on_disk = twin.compare("calm", "max-yield", runs=2, settings=SHORT, workers=1, report=False)
    assert on_disk.to_frame().equals(cells.to_frame())
    with pytest.raises(InputError, match="without out=False"):
        twin.open_run(kept)


def test_a_studys_frame_has_a_row_for_each_path_with_that_runs_figures(study):
    frame = study.to_frame()
    assert len(frame) == 2 * 2 * 2
    chosen = (frame["policy"] == "max-yield") & (frame["reserve.bill_rate"] == 0.05)
    (row,) = frame[chosen & (frame["path"] == 1)].to_dict("records")
    settings = SHORT | {"reserve.bill_rate": 0.05}
    run = twin.run("calm", "max-yield", path=1, settings=settings, engine="fast", out=False)
    assert {key: None if pd.isna(row[key]) else row[key] for key in run.metrics()} == run.metrics()
    failed = frame[frame["error"].notna()]
    assert set(failed["policy"]) == {"FailsOnDayTwo"}
    assert failed["net_revenue_usd"].isna().all()
    assert pickle.loads(pickle.dumps(study)) == study


def test_every_result_has_a_short_repr_and_a_table(run, study):
    advice = twin.advise(
        EXAMPLES / "flows.csv", cash=1e7, bills=9e7, supply=1e8, policy="max-yield"
    )
    busy = SHORT | {"regimes": [regime(0, 1, baseline_factor=2)]}
    stress = twin.stress("calm", "max-liquidity", runs=1, max_factor=2, settings=busy, workers=1)
    stored = run, run.summary, run.verify(), run.explain(1)
    for result in (*stored, study, study.cells[0], advice, stress):
        assert repr(result) == str(result)
        assert repr(result).startswith(f"<{type(result).__name__} ")
        assert len(repr(result)) < 300
        assert "<table>" in result._repr_html_() or "<li>" in result._repr_html_()


def test_a_notebook_shows_warnings_first_and_users_text_as_text(study):
    html = study._repr_html_()
    assert html.index("failed on 2 paths") < html.index("<table>")
    assert "<img" not in html
    assert "&lt;img" in html


def test_a_missing_extra_says_how_to_get_it(run, study, monkeypatch):
    for module in ("twin.env", "twin.audit.frames"):
        monkeypatch.delitem(sys.modules, module, raising=False)
    monkeypatch.delitem(vars(twin), "env", raising=False)
    for module in ("pandas", "gymnasium"):
        monkeypatch.setitem(sys.modules, module, None)
    for ask in (run.series, run.flows, run.decisions, study.to_frame):
        with pytest.raises(TwinError, match=r"pip install 'treasury-twin\[pandas\]'"):
            ask()
    with pytest.raises(ImportError, match=r"pip install 'treasury-twin\[gym\]'"):
        _ = twin.env
