"""What users stored under each format must open whole in every later release.

The folders beside this file were written by the twin itself. They are never written again.
"""

import shutil
from pathlib import Path

import pytest

from twin.config.loading import load_scenario

DIGEST = "69a7e0617596dfdba940f8cf9a4766d2d007c7e2517ea58fd967b15f6edd6e30"


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "stored")


def test_a_run_verifies_and_explains(stored, command):
    assert command("audit", "verify", stored / "run", "--expect", DIGEST).status == 0
    assert len(command("audit", "decisions", stored / "run", "--json").json["decisions"]) == 6
    assert "It wanted a buffer" in command("audit", "explain", stored / "run", 3).out


@pytest.mark.parametrize("kind", ["run", "study"])
def test_its_report_can_be_made(stored, command, kind):
    assert command("report", stored / kind).status == 0
    assert "A small coin over a weekend" in (stored / kind / "report.html").read_text()


def test_a_scenario_loads(stored):
    scenario = load_scenario(stored / "small.toml")
    assert (scenario.reserve.supply, scenario.freezes[0].share) == (1e8, 0.5)
