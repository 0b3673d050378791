import csv
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import twin
from tests.simulating import FEDWIRE, regime, simulate
from twin import Decision, InputError, Policy
from twin.study.results import read_study
from twin.study.statistics import describe

SHORT = {"days": 3, "regimes": [regime(1, 3, baseline_factor={"uniform": [2, 4]})]}


def compare(out, policies=("max-yield", "window"), **options):
    options = {"runs": 6, "settings": SHORT, "workers": 1, "report": False} | options
    return twin.compare("calm", policies, out=out, **options)


def rows(folder):
    with Path(folder, "paths.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_each_row_is_the_run_of_that_path_and_the_statistics_are_scipys(tmp_path):
    first, second = compare(tmp_path, seed=5).cells
    revenues = [
        [simulate("calm", p, SHORT, seed=5, path=k).summary.net_revenue_usd for k in range(6)]
        for p in ("max-yield", "window")
    ]
    assert [float(row["net_revenue_usd"]) for row in rows(tmp_path)] == revenues[0] + revenues[1]
    own = stats.ttest_1samp(revenues[0], 0).confidence_interval()
    paired = stats.ttest_rel(revenues[1], revenues[0]).confidence_interval()
    assert first.metrics["net_revenue_usd"].ci95 == pytest.approx(own)
    assert second.differences["net_revenue_usd"].ci95 == pytest.approx(paired)


@pytest.mark.parametrize("hits", [0, 3, 100])
def test_a_frequency_has_the_exact_binomial_interval(hits):
    interval = describe((np.arange(100) < hits) * 1.0, is_frequency=True).ci95
    assert interval == pytest.approx(stats.binomtest(hits, 100).proportion_ci())


def test_no_depeg_in_100_paths_reads_as_below_3_6_percent(command):
    shown = command(
        *shlex.split("compare calm --policy max-yield --set days=0.01 --workers 1 --no-report")
    )
    assert "below 3.6%" in shown.out


def test_the_worst_paths_command_reruns_it_in_full(tmp_path, command):
    worst = compare(tmp_path / "study").cells[0].worst[0]
    assert worst.peak_deviation_bp == max(
        float(row["peak_deviation_bp"]) for row in rows(tmp_path / "study")[:6]
    )
    rerun = command(*shlex.split(worst.command)[1:], "--no-report", "--json").json
    assert rerun["peak_deviation_bp"] == worst.peak_deviation_bp


def test_the_band_of_cash_moves_while_the_desk_is_closed(tmp_path):
    keys = SHORT | FEDWIRE
    bands = compare(tmp_path, "max-yield", runs=1, settings=keys).cells[0].bands
    run = simulate("calm", "max-yield", keys)
    weekend = run.flows[run.flows["time_us"] >= bands.hours[50] * 3.6e9]
    minted = np.where(weekend["kind"], -1, 1) @ weekend["amount_cents"] / 100
    assert bands.cash_usd["p50"][50] + minted == pytest.approx(run.summary.final_cash_usd, rel=1e-5)


def test_studies_with_neighbouring_seeds_share_no_path(tmp_path):
    for seed in (0, 1):
        compare(tmp_path / str(seed), "max-yield", seed=seed)
    assert len({row["minted_usd"] for seed in "01" for row in rows(tmp_path / seed)}) == 12


def test_sweeps_cover_scenario_keys_and_policy_parameters(tmp_path):
    sweep = {"settlement.window_hours": [4, 24], "design_stress": [1, 4]}
    cells = compare(tmp_path, "guarded", runs=2, sweep=sweep).cells
    assert [cell.metrics["decisions"].mean for cell in cells] == [18, 18, 3, 3]
    cash = [cell.metrics["mean_cash_usd"].mean for cell in cells]
    assert cash[0] < cash[1] < cash[3]


def test_a_path_on_which_the_policy_fails_is_reported(tmp_path):
    class FailsInALargeRun(Policy):
        def decide(self, obs):
            return Decision(0 if obs.redemption_baseline < 250 else np.nan)

    (cell,) = compare(tmp_path, FailsInALargeRun).cells
    assert 0 < cell.runs == 6 - len(cell.failures) < 6
    failed = [int(row["path"]) for row in rows(tmp_path) if "must be finite" in row["error"]]
    assert failed == [failure.path for failure in cell.failures]


def test_a_policy_that_first_reads_the_past_late_in_a_path_finds_all_of_it(tmp_path):
    class Late(Policy):
        def decide(self, obs):
            return Decision(obs.history.flows().amount.mean() if obs.time > 60 else 0)

    (cell,) = compare(tmp_path, Late, runs=1).cells
    cost = simulate("calm", Late, SHORT).summary.trading_cost_usd
    assert cell.metrics["trading_cost_usd"].mean == cost > 0


def test_an_interrupted_study_does_only_what_is_missing(tmp_path):
    def interrupt(share):
        if share > 0.4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compare(tmp_path / "resumed", progress=interrupt)
    steps = []
    resumed = compare(tmp_path / "resumed", progress=steps.append)
    assert len(steps) == 7
    assert resumed.cells == compare(tmp_path / "whole").cells


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 1}, "seed"),
        ({"settings": SHORT | {"days": 2}}, "scenario"),
        ({"policies": ["max-yield", "guarded"]}, "policy"),
    ],
)
def test_a_study_refuses_to_mix_with_other_settings(tmp_path, change, named):
    compare(tmp_path, runs=1)
    with pytest.raises(InputError, match=f"another {named}"):
        compare(tmp_path, runs=1, **change)


def test_two_policies_each_get_their_own_neighbour_and_their_own_label(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    for name, order in (("a", 1e6), ("b", 2e6)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "knobs.py").write_text(f"ORDER = {order}")
        (tmp_path / name / "p.py").write_text(
            "import twin, knobs\nclass P(twin.Policy):\n"
            "    def decide(self, obs): return twin.Decision(knobs.ORDER)"
        )
    references = [f"{tmp_path / name / 'p.py'}:P" for name in "ab"]
    cells = compare(tmp_path / "study", references, runs=1).cells
    assert [cell.policy for cell in cells] == references
    assert [round(cell.metrics["trading_cost_usd"].mean / 900) for cell in cells] == [1, 2]


class Renames(Policy):
    def __init__(self, share=0.1, band=0.0):
        self.target, self.band = share, band

    def decide(self, obs):
        return Decision(obs.cash - self.target * obs.supply)


def test_an_instance_that_renames_a_parameter_is_never_taken_for_another(tmp_path):
    (cell,) = compare(tmp_path / "study", Renames(0.1), runs=1).cells
    assert cell.policy == "Renames,self.target=0.1"
    assert "Renames,share=?" in cell.worst[0].command
    with pytest.raises(InputError, match="another policy"):
        compare(tmp_path / "study", Renames(0.9), runs=1)
    with pytest.raises(InputError, match="does not keep its share"):
        compare(tmp_path / "sweep", Renames(0.9), sweep={"band": [0]})


def test_a_studys_command_reruns_it(tmp_path, command):
    sweep = {"regimes.0.baseline_factor": [2, {"uniform": [3, 4]}]}
    study = compare(tmp_path / "study", "max-yield", runs=1, sweep=sweep)
    words = shlex.split(read_study(tmp_path / "study").command)[1:]
    rerun = command(*words, "--workers", 1, "--no-report", "--json").json
    assert rerun["cells"] == study.to_json()["cells"]


@pytest.mark.parametrize("values", [3, "fedwire"])
def test_a_sweep_needs_a_list(tmp_path, values):
    with pytest.raises(InputError, match="a list for each key"):
        compare(tmp_path, sweep={"days": values})
