"""A stored run stays intact when a later release changes a preset, a figure or a wording."""

import shutil

import pytest

import twin
from tests.audit.forging import edit_manifest, manifest_of, reseal, set_leaf
from tests.places import STORED
from twin.config import rules, scenario
from twin.ledger import cautions
from twin.ledger.summary import Summary

TOO_MUCH = [{"amount": 9e9, "from_day": 0.1, "to_day": 0.5, "expected_loss": 0}]


@pytest.fixture(params=["today's", "format 2"])
def warned(request, tmp_path):
    """A run under the OCC's rules, with a warning of its own."""
    if request.param == "format 2":
        return shutil.copytree(STORED / "format-2/warned-run", tmp_path / "run")
    settings = {"days": 2, "freezes": TOO_MUCH}
    twin.run("issuer", "keep-mix", settings=settings, out=tmp_path / "run", report=False)
    return tmp_path / "run"


def forge(folder, path, value):
    edit_manifest(folder, path, value)
    reseal(folder, lambda lines: set_leaf(lines[-1], path, value))


def test_a_rule_that_joins_a_preset_binds_only_new_runs(warned, monkeypatch):
    monkeypatch.setitem(rules.PRESETS["occ"], "max_average_maturity_days", rules.Term(1, "later"))
    monkeypatch.setattr(scenario, "_in_force", scenario._in_force.__wrapped__)  # past its cache
    assert twin.run("issuer", "keep-mix", settings={"days": 1.5}, out=False).breaches
    assert twin.open_run(warned).verify().problems == ()


def test_a_reworded_warning_changes_what_is_shown_and_nothing_that_is_sealed(warned, monkeypatch):
    monkeypatch.setitem(cautions._WORDS, "freeze_cut", lambda **_: "Less was frozen.")
    run = twin.open_run(warned)
    assert run.verify().problems == ()
    is_reworded = "Warning: Less was frozen." in run.summary.warnings
    assert is_reworded == (manifest_of(warned)["format"] > 2)


def test_a_new_figure_is_not_asked_of_an_earlier_run(warned, monkeypatch):
    figures = Summary.sealed_figures
    monkeypatch.setattr(Summary, "sealed_figures", lambda it: figures(it) | {"later_usd": 1.0})
    assert twin.open_run(warned).verify().problems == ()
    forge(warned, "summary.later_usd", 2.0)
    assert "later_usd" in twin.open_run(warned).verify().problems[0]


@pytest.mark.parametrize("figure", ["losses_usd", "warnings.-1"])
def test_what_a_format_seals_cannot_be_dropped(warned, figure):
    forge(warned, f"summary.{figure}", ...)
    assert figure.partition(".")[0] in twin.open_run(warned).verify().problems[0]


def test_a_forged_warning_is_found_or_never_shown(warned):
    forge(warned, "summary.warnings.-1", "All is well.")
    run = twin.open_run(warned)
    assert not run.verify() or "All is well." not in run.summary.warnings
