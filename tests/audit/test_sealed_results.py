"""An assessment and a study are sealed, and `verify` works their findings out again."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import twin
from tests.assessment.reserves import cut_down
from twin.assessment import catalogue
from twin.ledger.storage.sealed_json import digest_of
from twin.study import design, paths
from twin.verify.folder import verify

QUICK = settings(
    max_examples=8, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
FILES = {"assessment": "assessment.json", "study": "study.json"}
HELD = "kind,name,value\ndeposit,A Bank,12e7\ndeposit,B Bank,8e7\nrepo,C Securities,801e6\n"


@pytest.fixture(scope="module", autouse=True)
def few_trials():
    with cut_down():
        yield


@pytest.fixture(scope="module")
def sealed(tmp_path_factory, few_trials):
    home = tmp_path_factory.mktemp("sealed")
    (home / "held.csv").write_text(HELD)
    reserve = {"holdings": home / "held.csv", "as_of": "2024-06-28", "supply": 1e9, "rules": "occ"}
    found = twin.assess(**reserve, out=home / "assessment", report=False, workers=1)
    options = {"runs": 3, "settings": {"days": 3}, "report": False, "workers": 1}
    study = twin.compare("issuer", ["keep-mix", "ladder"], out=home / "study", **options)
    assert found.grade == "unsafe"
    return home, {"assessment": found.digest, "study": study.digest}


def copy_of(sealed, name, tmp_path):
    shutil.rmtree(tmp_path / name, ignore_errors=True)
    return shutil.copytree(sealed[0] / name, tmp_path / name)


def problems(folder):
    return verify(folder).problems


def edit(folder, path, change, reseal=False):
    document = part = json.loads((file := folder / FILES[folder.name]).read_text())
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = change(part[path[-1]])
    file.write_text(json.dumps(document | ({"digest": digest_of(document)} if reseal else {})))


def figures_in(value, path=()):
    if isinstance(value, dict | list):
        parts = value.items() if isinstance(value, dict) else enumerate(value)
        return [found for key, part in parts for found in figures_in(part, (*path, key))]
    return [path] if isinstance(value, int | float) else []


def nudged(figure):
    return not figure if isinstance(figure, bool) else figure + max(abs(figure) // 100, 1)


@pytest.mark.parametrize("name", FILES)
def test_an_honest_folder_passes_wherever_it_is_and_only_with_its_digest(
    sealed, name, tmp_path, command
):
    folder, digest = copy_of(sealed, name, tmp_path), sealed[1][name]
    done = command("audit", "verify", folder, "--expect", digest, "--rerun")
    assert (done.status, digest in done.out) == (0, True)
    other = command("audit", "verify", folder, "--expect", "0" * 64)
    assert (other.status, "not the expected" in " ".join(other.out.split())) == (1, True)


@pytest.mark.parametrize("name", FILES)
@QUICK
@given(data=st.data())
def test_any_one_changed_figure_fails_and_is_not_reported(sealed, name, tmp_path, command, data):
    folder = tmp_path / name
    folder.mkdir(exist_ok=True)
    shutil.copy(sealed[0] / name / FILES[name], folder)
    document = json.loads((folder / FILES[name]).read_text())
    edit(folder, data.draw(st.sampled_from(figures_in(document))), nudged)
    assert FILES[name] in problems(folder)[0]
    assert command("report", folder).status != 0
    assert not (folder / "report.html").exists()


@QUICK
@given(data=st.data())
def test_a_changed_outcome_or_grade_fails_though_it_is_resealed(sealed, tmp_path, data):
    folder = copy_of(sealed, "assessment", tmp_path)
    document = json.loads((folder / "assessment.json").read_text())
    choices = [(("grade",), ["sound", "fragile", "unknown"]), (("ok",), [True])]
    for part, words in (("stresses", ["breaches"]), ("counterparties", [])):
        for number, row in enumerate(document[part]):
            others = [it for it in ("passes", "fails", None, *words) if it != row["outcome"]]
            choices.append(((part, number, "outcome"), others))
    path, others = data.draw(st.sampled_from(choices))
    edit(folder, path, lambda _: data.draw(st.sampled_from(others)), reseal=True)
    assert re.search(r"\b(outcome|grade|ok) is ", problems(folder)[0])


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("assessment", ("position", "capital_usd")),
        ("assessment", ("rules", 1, "value")),
        ("assessment", ("counterparties", 1, "capital_needed_usd")),
        ("assessment", ("stresses", 0, "summary", "net_revenue_usd")),
        ("assessment", ("failure_days",)),
        ("study", ("cells", 1, "metrics", "net_revenue_usd", "mean")),
        ("study", ("cells", 1, "differences", "objective_usd", "max")),
    ],
)
def test_a_resealed_figure_is_worked_out_again(sealed, name, path, tmp_path):
    edit(folder := copy_of(sealed, name, tmp_path), path, nudged, reseal=True)
    assert f"{path[-1]} is " in problems(folder)[0]


def test_a_row_cannot_be_dropped_nor_a_run_swapped(sealed, tmp_path, command):
    folder = copy_of(sealed, "assessment", tmp_path)
    edit(folder, ("stresses",), lambda rows: rows[:-1], reseal=True)
    assert "has no row" in problems(folder)[0]
    folder = copy_of(sealed, "assessment", tmp_path)
    shutil.rmtree(run := next(it for it in sorted((folder / "stresses").iterdir()) if it.is_dir()))
    assert "it is missing" in problems(folder)[0]
    other = twin.run("issuer", "keep-mix", out=run, report=False, settings={"days": 2})
    assert "it is not the run that its row" in problems(folder)[0]
    assert "fails its seal" in command("report", folder).err
    edit(folder, ("stresses", 0, "summary"), lambda _: other.to_json(), reseal=True)
    assert any("is not a run of the reserve" in it for it in problems(folder))


@pytest.mark.parametrize(("name", "table"), [("assessment", "monthly.csv"), ("study", "paths.csv")])
def test_an_edited_table_fails(sealed, name, table, tmp_path, command):
    file = copy_of(sealed, name, tmp_path) / table
    file.write_bytes(file.read_bytes().replace(b"1", b"2", 1))
    assert problems(file.parent)[0].startswith(table)
    assert table in command("report", file.parent).err


def test_an_edited_path_fails_and_is_not_sealed_again_by_a_resumed_study(sealed, tmp_path):
    folder = copy_of(sealed, "study", tmp_path)
    with closing(sqlite3.connect(folder / "paths.sqlite")) as database, database:
        database.execute("UPDATE paths SET metrics = json_set(metrics, '$.breaches', 9)")
    assert problems(folder)[0].startswith("paths.sqlite")
    with pytest.raises(twin.TwinError, match="was changed after the study was sealed"):
        twin.compare("issuer", ["keep-mix", "ladder"], runs=3, settings={"days": 3}, out=folder)


@pytest.mark.parametrize("name", FILES)
def test_a_seal_cannot_be_taken_off(sealed, name, tmp_path):
    edit(folder := copy_of(sealed, name, tmp_path), ("digest",), lambda _: None)
    edit(folder, ("format",), lambda _: 1)
    if name == "study":
        edit(folder, ("paths_sha256",), lambda _: {})
    assert any("it has no digest" in it for it in problems(folder))


def test_a_run_whose_digest_was_taken_out_is_a_finding(sealed, tmp_path):
    folder = copy_of(sealed, "assessment", tmp_path)
    edit(folder, ("failure_digests",), lambda _: {}, reseal=True)
    assert "it is not the run that its row" in problems(folder)[0]


def test_a_resealed_grade_is_not_reported_nor_passed_as_format_1(sealed, tmp_path, command):
    edit(folder := copy_of(sealed, "assessment", tmp_path), ("grade",), lambda _: "sound", True)
    assert "its own outcomes give unsafe" in command("report", folder).err
    edit(folder, ("format",), lambda _: 1, reseal=True)
    assert "its own outcomes give unsafe" in problems(folder)[0]


def test_a_stress_must_be_the_one_that_its_row_names(sealed, monkeypatch):
    # To the check, a harsher stress on the list is the same as a milder one in the run.
    honest = catalogue._built_in
    longer = lambda name: replace(honest(name), incidents=honest(name).incidents * 2)  # noqa: E731
    monkeypatch.setattr(catalogue, "_built_in", longer)
    assert "is not a run of the stress" in problems(sealed[0] / "assessment")[0]


def test_a_resealed_verdict_must_be_the_one_that_the_outcomes_give(sealed, tmp_path):
    edit(folder := copy_of(sealed, "assessment", tmp_path), ("verdict",), lambda _: "Yes.", True)
    assert "its verdict is not" in problems(folder)[0]


def test_a_study_of_invented_paths_fails(monkeypatch, tmp_path):
    honest = paths._run_path
    with monkeypatch.context() as patch:
        patch.setattr(
            paths, "_run_path", lambda job, path, *rest: honest(job, 0, *rest)._replace(path=path)
        )
        options = {"runs": 2, "settings": {"days": 1}, "report": False, "workers": 1}
        twin.compare("calm", "max-yield", out=tmp_path, **options)
    assert verify(tmp_path, rerun=False).ok
    assert problems(tmp_path)[0].startswith("paths.sqlite, cell 0, path 1: ")


def test_a_resumed_study_keeps_no_page_of_its_earlier_paths(tmp_path):
    options = {"settings": {"days": 1}, "workers": 1, "out": tmp_path}
    twin.compare("calm", "max-yield", runs=2, **options)
    twin.compare("calm", "max-yield", runs=3, report=False, **options)
    assert "report.html is the page that the record gives." in verify(tmp_path).checked


def test_a_built_in_policy_cannot_be_shown_under_anothers_name(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(design, "labels", lambda _: ["guarded"])
        options = {"runs": 1, "settings": {"days": 1}, "report": False, "workers": 1}
        twin.compare("calm", "max-yield", out=tmp_path, **options)
    assert "shows max-yield under another name" in problems(tmp_path)[0]
