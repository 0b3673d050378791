"""What users stored under each format must open whole in every later release.

The folders beside this file were written by the twin itself. They are never written again.
"""

import json
import shutil
import tarfile
from pathlib import Path

import pytest

import twin
from tests.places import STORED
from twin.config.loading import load_scenario
from twin.report.folder_report import write_report

DIGEST = "69a7e0617596dfdba940f8cf9a4766d2d007c7e2517ea58fd967b15f6edd6e30"
FORMAT_2_DIGEST = "8ff1b69a1911f3f86e1f2996e5d72727dceefa0cec766d986246eb21b574ec82"
WARNED_DIGEST = "82ed9397d1598edd3115fccde3e299cb80c0425b15dadb8f931d06fe8ec67439"
JOURNAL_DIGEST = "61b8d680ffeaeee775d629513081c9abe9942e76ad73d334b182d988af1ac859"
SEALED = {
    "format-3/run": "89b9e5796f36afed06c163ada73c28b71cc3159a816b3c3468a6237523dba105",
    "format-3/study": "ef8a8ccff8c88bdf31e344e1480ac9f2c9d183bf525801ed8c222ec0c7072ff5",
    "journal-2": "8b416a3671aa8019530ec19ae1d7d3b494727430611d0f1b4b1034815d1290f3",
}
ASSESSMENT_DIGEST = "869428d2b6a93a3a2abd8a82f3097add643cbafd6fbd72c2231d59aed4bc61c8"


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "stored")


def test_a_run_verifies_and_explains(stored, command):
    assert command("audit", "verify", stored / "run", "--expect", DIGEST).status == 0
    assert len(command("audit", "decisions", stored / "run", "--json").json["decisions"]) == 6
    assert "It wanted a buffer" in command("audit", "explain", stored / "run", 3).out


@pytest.mark.parametrize("name", ["run", "backtest-with-rates"])
def test_a_run_replays_with_its_own_words_and_rates(stored, command, name):
    assert command("audit", "verify", stored / name).status == 0
    replayed = command("audit", "replay", stored / name)
    assert (replayed.status, "in the words of format 1" in replayed.out) == (0, True)


def test_a_run_with_a_weekly_profile_verifies_and_its_replay_says_why_it_differs(stored, command):
    assert command("audit", "verify", stored / "weekly-run").status == 0
    replayed = command("audit", "replay", stored / "weekly-run")
    assert (replayed.status, "observation" in replayed.out) == (1, False)
    assert "corrected to the profile's mean over the horizon" in replayed.out


def test_a_journal_verifies_replays_and_takes_a_further_entry(command, tmp_path):
    journal = shutil.copytree(Path(__file__).parent / "journal-1", tmp_path / "journal")
    assert command("audit", "verify", journal, "--expect", JOURNAL_DIGEST).status == 0
    assert "Call $1.00M from repo" in command("audit", "explain", journal, 2).out
    (kept,) = journal.glob("policy/*/desk.py")
    replayed = command("audit", "replay", journal, "--policy", kept, "--json").json
    assert (replayed["ok"], replayed["is_own_policy"], replayed["replayed"]) == (True, True, 2)
    assert command("audit", "export", journal, "--table", "flows", "--out", "f.csv").status == 0
    position = "--cash", 1e7, "--bills", 9e7, "--supply", 1e8, "--at", "2024-07-01"
    assert command("advise", "f.csv", *position, "--journal", journal).status == 0
    assert command("audit", "verify", journal, "--json").json["lines"] == 3


@pytest.mark.parametrize("kind", ["run", "study"])
def test_its_report_can_be_made(stored, command, kind):
    assert command("report", stored / kind).status == 0
    assert "A small coin over a weekend" in (stored / kind / "report.html").read_text()


def test_a_scenario_loads(stored):
    scenario = load_scenario(stored / "small.toml")
    assert (scenario.reserve.supply, scenario.freezes[0].share) == (1e8, 0.5)


def test_a_real_reserves_run_study_and_scenario_of_format_2_open_whole(command, tmp_path):
    stored = shutil.copytree(Path(__file__).parent / "format-2", tmp_path / "stored")
    assert command("audit", "verify", stored / "run", "--expect", FORMAT_2_DIGEST).status == 0
    replayed = command("audit", "replay", stored / "run", "--json").json
    assert "0.1.0, commit d533699" in " ".join(replayed["notes"])  # keep-mix has been corrected
    keys = [it["key"] for each in replayed["decisions"] for it in each["differences"]]
    assert not [key for key in keys if key.startswith(("observation", "flows"))]
    for kind in ("run", "study"):
        assert command("report", stored / kind).status == 0
        assert "A small reserve" in (stored / kind / "report.html").read_text()
    scenario = load_scenario(stored / "small.toml")
    assert (len(scenario.holdings), len(list(scenario.incidents()))) == (6, 4)


def test_a_run_of_format_2_keeps_the_words_of_its_warnings(command, tmp_path):
    run = shutil.copytree(Path(__file__).parent / "format-2/warned-run", tmp_path / "run")
    assert command("audit", "verify", run, "--expect", WARNED_DIGEST).status == 0
    written = json.loads((run / "manifest.json").read_text())["summary"]["warnings"]
    assert list(twin.open_run(run).summary.warnings) == written
    assert sum(warning.startswith("Warning: ") for warning in written) == 6
    assert command("report", run).status == 0
    page = (run / "report.html").read_text()
    assert "the backing cannot be told, as no supply was given" in page
    assert "an assumed panic at that price adds to the redemptions" in page


def test_a_backtest_of_format_2_still_says_that_its_flows_were_spread(command, tmp_path):
    run = shutil.copytree(Path(__file__).parent / "format-2/spread-backtest", tmp_path / "run")
    assert command("audit", "verify", run).status == 0
    assert command("audit", "replay", run).status == 0
    assert command("report", run).status == 0
    assert "from totals that were spread over their hours" in (run / "report.html").read_text()


def test_a_run_under_the_former_laws_verifies_and_replays(command, tmp_path):
    """It has an early close, its only bank frozen, mints while short, and long bills."""
    run = shutil.copytree(STORED / "format-2/former-laws", tmp_path / "run")
    assert command("audit", "verify", run).status == 0
    assert command("audit", "replay", run).status == 0


@pytest.mark.parametrize("name", SEALED)
def test_format_3_and_a_journal_of_format_2_verify_and_report(command, tmp_path, name):
    folder = shutil.copytree(STORED / name, tmp_path / "stored")
    assert command("audit", "verify", folder, "--expect", SEALED[name]).status == 0
    assert command("report", folder).status == 0


def test_a_scenario_of_format_3_loads():
    scenario = load_scenario(STORED / "format-3/small.toml")
    assert (scenario.reserve.capital, scenario.limits[0].name) == (1e6, "First Bank")


def test_an_assessment_of_format_2_verifies_to_its_grade(command, tmp_path):
    with tarfile.open(STORED / "assessment-2.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    done = command("audit", "verify", tmp_path / "assessment-2", "--expect", ASSESSMENT_DIGEST)
    assert (done.status, "its grade is unsafe" in done.out) == (0, True)


@pytest.mark.parametrize("name", ["format-3/run", "journal-2"])
def test_ladders_earlier_words_do_not_fail_a_replay(command, name):
    replayed = command("audit", "replay", STORED / name)
    assert (replayed.status, "since been changed" in replayed.out) == (0, True)


def test_an_assessments_page_links_its_runs_whichever_page_is_written_first(tmp_path):
    with tarfile.open(STORED / "assessment-2.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    folder = tmp_path / "assessment-2"
    page = write_report(folder, lambda jobs: [jobs[-1].run()]).read_text()
    runs = [it.parent.relative_to(folder).as_posix() for it in folder.glob("*/*/manifest.json")]
    assert [run for run in runs if f"{run}/report.html" not in page] == []
