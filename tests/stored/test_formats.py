"""What users stored under each format must open whole in every later release.

The folders beside this file were written by the twin itself. They are never written again.
"""

import csv
import json
import shutil
import sqlite3
import tarfile
from contextlib import closing

import pytest

import twin
from tests.places import STORED
from twin import migrations
from twin.assessment.grade import grade_of, weaknesses_of
from twin.assessment.results import Assessment
from twin.config.loading import load_scenario
from twin.report.folder_report import write_report

RUNS = sorted(it.parent.relative_to(STORED).as_posix() for it in STORED.glob("*/*/manifest.json"))
DIGESTS = {
    "format-1/run": "69a7e0617596dfdba940f8cf9a4766d2d007c7e2517ea58fd967b15f6edd6e30",
    "format-2/run": "8ff1b69a1911f3f86e1f2996e5d72727dceefa0cec766d986246eb21b574ec82",
    "format-2/warned-run": "82ed9397d1598edd3115fccde3e299cb80c0425b15dadb8f931d06fe8ec67439",
    "format-3/run": "89b9e5796f36afed06c163ada73c28b71cc3159a816b3c3468a6237523dba105",
    "format-3/study": "ef8a8ccff8c88bdf31e344e1480ac9f2c9d183bf525801ed8c222ec0c7072ff5",
    "journal-1": "61b8d680ffeaeee775d629513081c9abe9942e76ad73d334b182d988af1ac859",
    "journal-2": "8b416a3671aa8019530ec19ae1d7d3b494727430611d0f1b4b1034815d1290f3",
    "format-4/run": "5ca766ff5551e5ed99b5235fddb66500af55f9f2159a2998067c4797f7283d4b",
    "format-4/study": "16808834fa5863b7e3f7dee2877ba7e80bf9d6d5042cc5149b9f46b12a05eaf5",
    "journal-3": "f6ee08a2e7e1835f9b2381efa19e8bfef7a5f657fe76f8bf2aabcf349e31252b",
    "assessment-3": "1ef7f984a272a212e0707bde16cdafdcae25d77dcd11f0e0590b1782041a7238",
    "assessment-2": "869428d2b6a93a3a2abd8a82f3097add643cbafd6fbd72c2231d59aed4bc61c8",
}


@pytest.fixture
def sample(tmp_path):
    def sample(name):
        if (STORED / name).is_dir():
            return shutil.copytree(STORED / name, tmp_path / name)
        with tarfile.open(STORED / f"{name}.tar.xz") as archive:
            archive.extractall(tmp_path, filter="data")
        return tmp_path / name

    return sample


@pytest.mark.parametrize("name", RUNS)
def test_a_run_gives_the_figures_that_it_sealed(sample, command, name):
    folder = sample(name)
    sealed = json.loads((folder / "manifest.json").read_text())["summary"]
    assert command("audit", "verify", folder, "--expect", sealed["digest"]).status == 0
    assert DIGESTS.get(name, sealed["digest"]) == sealed["digest"]
    opened = twin.open_run(folder).summary.to_json()
    unsealed = {"warnings": opened["warnings"], "run_dir": str(folder)}
    assert {key: opened[key] for key in sealed} == sealed | unsealed
    assert [it for it in sealed["warnings"] if it not in " ".join(opened["warnings"])] == []
    assert command("audit", "explain", folder, sealed["decisions"]).status == 0
    assert command("audit", "export", folder, "--out", "tables").status == 0
    with open("tables/flows.csv") as file:
        assert len(list(csv.DictReader(file))) == sealed["mints"] + sealed["redemptions"]
    with closing(sqlite3.connect(folder / "ledger.sqlite")) as database:
        (peak,) = database.execute("SELECT max(peak) FROM peg_marks").fetchone()
    assert twin.open_run(folder).series()["peak_deviation_bp"].max() == pytest.approx(peak * 1e4)
    assert command("report", folder).status == 0
    assert twin.money(sealed["net_revenue_usd"]) in (folder / "report.html").read_text()


@pytest.mark.parametrize("name", ["format-1/run", "format-2/former-laws", "journal-1"])
def test_what_an_earlier_model_made_names_the_release_that_can_play_it(command, name):
    done = command("audit", "verify", STORED / name)
    assert (done.status, "install treasury-twin 0.1.0" in done.out) == (3, True)
    assert command("audit", "verify", STORED / name, "--no-rerun").status == 0
    assert command("audit", "replay", STORED / name, "--policy", "max-yield").status == 3


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("format-3/run", "A rerun from the seed gives the same"),
        ("assessment-2", "Its grade is unsafe"),
    ],
)
def test_what_todays_model_made_is_played_again(sample, command, name, told):
    done = command("audit", "verify", sample(name), "--expect", DIGESTS[name])
    assert (done.status, told in done.out) == (0, True)


@pytest.mark.parametrize("name", ["format-1/study", "format-2/study", "assessment-1"])
def test_what_had_no_seal_passes_only_with_a_digest_taken_earlier(sample, command, name):
    folder = sample(name)
    done = command("audit", "verify", folder, "--json")
    assert (done.status, "no seal" in done.json["problems"][0]) == (3, True)
    assert command("audit", "verify", folder, "--expect", done.json["digest"]).status == 0
    assert command("report", folder).status == 0


@pytest.mark.parametrize("name", ["format-3/study", "journal-1", "journal-2"])
def test_a_study_or_a_journal_verifies_and_reports(sample, command, name):
    assert command("report", folder := sample(name)).status == 0
    assert command("audit", "verify", folder, "--expect", DIGESTS[name]).status == 0


def test_a_page_from_an_earlier_release_is_not_vouched_for_until_it_is_written_again(
    sample, command
):
    folder = sample("format-3/run")
    (folder / "report.html").write_text("<p>As that release laid it out.</p>")
    assert command("audit", "verify", folder).status == 3
    assert command("audit", "verify", folder, "--expect", DIGESTS["format-3/run"]).status == 0
    command("report", folder)
    assert command("audit", "verify", folder).status == 0


@pytest.mark.parametrize("name", ["journal-1", "journal-2"])
def test_a_journal_explains_and_takes_a_further_entry(sample, command, name):
    journal = sample(name)
    assert "The trades to place" in command("audit", "explain", journal, 2).out
    assert command("audit", "export", journal, "--table", "flows", "--out", "f.csv").status == 0
    position = "--cash", 1e7, "--bills", 9e7, "--supply", 1e8, "--at", "2024-07-09"
    digest = command("advise", "f.csv", *position, "--journal", journal, "--json").json["digest"]
    done = command("audit", "verify", journal, "--expect", digest, "--json")
    assert (done.status, done.json["lines"]) == (0, 3)


def test_a_run_of_format_2_keeps_the_facts_that_were_only_in_its_words(sample):
    page = write_report(sample("format-2/warned-run")).read_text()
    assert "the backing cannot be told, as no supply was given" in page
    assert "an assumed panic at that price adds to the redemptions" in page
    page = write_report(sample("format-2/spread-backtest")).read_text()
    assert "from totals that were spread over their hours" in page


@pytest.mark.parametrize("name", ["format-4/study", "journal-3", "assessment-3"])
def test_what_has_facilities_a_scorecard_or_a_book_verifies_and_reports(sample, command, name):
    assert command("audit", "verify", folder := sample(name), "--expect", DIGESTS[name]).status == 0
    assert command("report", folder).status == 0


def test_each_scenario_loads():
    assert load_scenario(STORED / "format-4/small.toml").facilities[0].lender == "First Dealer"
    first, second, third = (load_scenario(STORED / f"format-{n}/small.toml") for n in (1, 2, 3))
    assert (first.reserve.supply, first.freezes[0].share) == (1e8, 0.5)
    assert (len(second.holdings), len(list(second.incidents()))) == (6, 4)
    assert (third.reserve.capital, third.limits[0].name) == (1e6, "First Bank")


def test_a_scenario_with_a_table_of_laws_loads_unless_it_asks_for_a_former_one(save):
    assert load_scenario(save("format = 3\ndays = 2\nlaws.early_closes = true", "a.toml")).days == 2
    with pytest.raises(twin.InputError, match=r"delete that table, or repeat .* 0\.3\.0"):
        load_scenario(save("format = 3\nlaws.early_closes = false", "b.toml"))


def test_an_assessments_page_links_its_runs_whichever_page_is_written_first(sample):
    folder = sample("assessment-2")
    page = write_report(folder).read_text()
    runs = [it.parent.relative_to(folder).as_posix() for it in folder.glob("*/*/manifest.json")]
    assert [run for run in runs if f"{run}/report.html" not in page] == []


def test_an_earlier_grade_that_rests_on_a_trial_with_no_run_stands(sample):
    stored = json.loads((sample("assessment-2") / "assessment.json").read_text())
    stresses = [it | {"outcome": "passes"} for it in stored["stresses"]]
    weakness = {"kind": "next-day", "of": [stresses[0]["name"]], "cures": []}
    rules = [it | {"ok": True} for it in stored["rules"]]
    stored |= {"stresses": stresses, "rules": rules, "counterparties": [], "own_limits": []}
    found = Assessment.model_validate(migrations.assessment(stored | {"weaknesses": [weakness]}))
    assert grade_of(found) == "fragile"
    assert f"would fail “{stresses[0]['title']}”." in weaknesses_of(found)[-1].of[0]
