"""A study's tables, verdicts and warnings, in the terminal and in its report."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from scipy import stats

import twin
from tests.places import STORED
from tests.report.pages import page_of, words
from tests.simulating import regime, simulate
from twin import Decision, Policy
from twin.ledger.cautions import Caution
from twin.report.show import show
from twin.report.study.charts import CellResult, charts_of
from twin.study.path_table import PathWarnings
from twin.study.results import read_study

RUN = {"days": 3, "regimes": [regime(1, 3, baseline_factor={"uniform": [1, 8]})]}
FORMAT_1 = STORED / "format-1"


def compare(out, policies="max-yield", settings=RUN, **options):
    options = {"runs": 8, "workers": 1, "report": False} | options
    return twin.compare("calm", policies, settings=settings, out=out, **options)


def printed(result, capsys):
    capsys.readouterr()
    show(result)
    return capsys.readouterr().out


def test_it_gives_how_often_the_peg_passed_10_and_100_bp_and_what_severe_means(tmp_path, capsys):
    result = compare(tmp_path)
    peaks = [simulate("calm", "max-yield", RUN, path=k).summary.peak_deviation_bp for k in range(8)]
    passed = [sum(peak > bp for peak in peaks) / 8 for bp in (10, 100)]
    assert [result.cells[0].past_bp[bp].mean for bp in ("10", "100")] == passed
    assert 0 < passed[1] < 1
    text = printed(result, capsys)
    row = " ".join(
        next(line for line in text.splitlines() if line.startswith("max-yield  ")).split()
    )
    assert f"{max(peaks):,.0f} bp {100 * passed[0]:g}% {100 * passed[1]:g}% " in row
    assert max(peaks) > 1000  # and still in bp, as the rest of its column is
    assert "a peak of 85% or more" in text


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    sweep = {"reserve.bill_rate": [0.01, 0.03, 0.05]}
    return compare(
        tmp_path_factory.mktemp("s"), ["max-yield", "equal-weights"], runs=3, sweep=sweep
    )


def test_a_sweep_is_one_table_with_differences_paired_between_its_points(swept, capsys):
    def revenues(rate):
        keys = RUN | {"reserve.bill_rate": rate}
        runs = (simulate("calm", "equal-weights", keys, path=k) for k in range(3))
        return [run.summary.net_revenue_usd for run in runs]

    paired = stats.ttest_rel(revenues(0.05), revenues(0.01)).confidence_interval()
    assert swept.cells[5].sweep_differences["net_revenue_usd"].ci95 == pytest.approx(paired)
    assert [bool(cell.sweep_differences) for cell in swept.cells] == [False] * 2 + [True] * 4
    text = printed(swept, capsys)
    assert (text.count("Net revenue"), len(re.findall(r"\nequal-weights +0", text))) == (1, 3)


def test_a_narrow_terminal_gets_every_figure_on_one_line(swept, capsys, monkeypatch):
    wide = printed(swept, capsys)
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    for name, value in (("COLUMNS", "80"), ("TERM", "dumb")):
        monkeypatch.setenv(name, value)
    narrow = printed(swept, capsys)
    assert set(narrow.split()) == set(wide.split())
    assert (
        max(len(line) for line in narrow.splitlines() if line.startswith("equal-weights  ")) <= 80
    )


def test_the_frontier_runs_through_the_worst_paths(swept):
    stored = read_study(Path(swept.study_dir))
    charts = next(charts_of(list(map(CellResult, stored.design, stored.cells)), 1))
    (frontier,) = next(charts.blocks).blocks
    markers = next(layer for layer in frontier.layers if layer.kind == "marker")
    assert list(markers.x) == [cell.metrics["peak_deviation_bp"].max for cell in swept.cells[::2]]


class Stumbles(Policy):
    def decide(self, obs):
        return None if obs.redemption_baseline > 300 else Decision(0)


def test_every_paths_warnings_are_counted_and_come_before_the_figures(tmp_path, capsys):
    freeze = {"from_day": 0.1, "to_day": 1, "amount": 9e9, "expected_loss": 0}
    keys = RUN | {"desk.on_policy_error": "hold", "freezes": [freeze]}
    result = compare(tmp_path, Stumbles, keys)
    failed = [
        k for k in range(8) if simulate("calm", Stumbles, keys, path=k).summary.policy_failures
    ]
    frozen, held = result.cells[0].warnings
    assert frozen.startswith("On 8 of 8 paths, first on path 0: The scenario freezes")
    assert held.startswith(f"On {len(failed)} of 8 paths, first on path {failed[0]}: The policy")
    assert len(failed) < 8
    text = printed(result, capsys)
    assert text.index(held) < text.index("Net revenue")


def test_two_warnings_of_one_kind_on_a_path_are_both_told():
    warnings = PathWarnings()
    failed = [Caution("policy_failed", {"reviews": count}) for count in (1, 2, 30)]
    warnings.add("a", failed[:2])
    warnings.add("b", failed[2:])
    assert warnings.lines() == [
        "On 2 of 2 paths, first on a: The policy failed at 1 review, and the desk held.",
        "On 1 of 2 paths, first on a: The policy failed at 2 reviews, and the desk held.",
    ]


def test_a_stress_outside_the_run_is_untested_in_the_verdict_and_noted_first(command):
    line = "compare single-shock --policy max-yield --set days=1 --runs 1 --workers 1 --out s"
    shown, verdict = command(*line.split()).out, "outside the run. That stress was not tested."
    note = "so that stress is not tested. To settle it: --accept untested-stress"
    for text in (shown, words(page_of("s"))):
        assert text.index(note) < text.index(verdict) < text.index("Net revenue")
    assert f"{verdict} max-yield earned" in words(page_of("s"))
    assert "1 path, the same for every policy · seed 0" in shown


def test_a_rejected_fit_is_told_before_the_figures(tmp_path, capsys):
    doubt = "The fit of redemptions was rejected."
    keys = {"days": 1, "fit": {"source": "flows.csv", "until": "2021-01-01", "doubts": [doubt]}}
    result = compare(tmp_path, ["max-yield", "max-liquidity"], keys, runs=1)
    text = printed(result, capsys)
    assert text.count(doubt) == 1
    assert text.index(doubt) < text.index("Net revenue")


@pytest.mark.parametrize("impact", [0.9, 0.2], ids=["one cost", "the sum of several"])
def test_a_cost_or_a_balance_too_large_for_the_books_gets_a_message(tmp_path, impact):
    keys = {"days": 3, "trading.impact": impact}
    with pytest.raises(twin.TwinError, match="the books cannot hold"):
        twin.run("calm", "max-yield", settings=keys, engine="fast", out=tmp_path / "run")
    (failure,) = compare(tmp_path / "study", settings=keys, runs=1).cells[0].failures
    assert "the books cannot hold" in failure.error


@pytest.mark.parametrize("is_finished", [True, False])
def test_a_study_of_format_1_is_left_whole_and_says_why_it_cannot_resume(command, is_finished):
    shutil.copytree(FORMAT_1, ".", dirs_exist_ok=True)
    stored = json.loads(Path("study/study.json").read_text())
    if not is_finished:
        Path("study/study.json").write_text(json.dumps(stored | {"cells": None}))
        assert "has not finished" in command("report", "study").err
    before = {file: file.read_bytes() for file in Path("study").iterdir()}
    again = *shlex.split(stored["command"])[1:], "--workers", 1, "--no-report", "--out"
    refused = command(*again, "study")
    assert (refused.status, "another set of versions" in refused.err) == (2, True)
    assert {file: file.read_bytes() for file in Path("study").iterdir()} == before
    assert command(*again, "new").status == 0
    assert json.loads(Path("new/study.json").read_text())["format"] == 4
