"""A run's folder and page: no absolute path, no bank below zero, and each doubt's remedy."""

import shlex
import shutil

import pytest

import twin
from tests.places import EXAMPLES
from tests.report.pages import words
from tests.world.reserves import QUIET, Idle, holding
from twin.base.command_lines import for_handing_over, without_folders
from twin.ledger.storage.run_reader import read_manifest

FAILING = """
from twin import Policy

class Failing(Policy):
    def decide(self, obs):
        open(__file__ + ".missing")
"""


def test_a_runs_folder_has_no_absolute_path_and_its_command_repeats_it(command, tmp_path):
    (tmp_path / "in").mkdir()
    held, policy = tmp_path / "in" / "held.csv", tmp_path / "in" / "own.py"
    shutil.copy(EXAMPLES / "holdings.csv", held)
    policy.write_text(FAILING)
    (tmp_path / "twin.toml").write_text('[counterparties."Alder Street Bank"]\ninsured = 250000\n')
    settings = "--set", "days=2", "--set", "desk.on_policy_error=hold"
    given = "--holdings", held, "--policy", f"{policy}:Failing", *settings
    first = command("run", "issuer", *given, "--out", tmp_path / "run", "--json").json
    assert first["policy_failures"]
    for file in (it for it in (tmp_path / "run").rglob("*") if it.is_file()):
        assert str(tmp_path).encode() not in file.read_bytes(), file.name
    assert twin.open_run("run").summary.run_dir == str(tmp_path / "run")
    assert command("audit", "replay", "run", "--policy", f"{policy}:Failing").status == 0
    _, *again = shlex.split(read_manifest(tmp_path / "run").command)
    assert command(*again, "--no-report", "--json").json["digest"] == first["digest"]


def test_a_file_from_elsewhere_goes_by_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line = shlex.join(["twin", "run", "--holdings", str(EXAMPLES / "holdings.csv")])
    assert for_handing_over(line) == "twin run --holdings holdings.csv"


def test_a_message_keeps_its_ratios_and_loses_its_folders():
    told = "1/2 of 3 / 4 in '/home/a b/x.csv' and /srv/desk/y.csv, at https://example.org/a/b"
    assert without_folders(told) == "1/2 of 3 / 4 in 'x.csv' and y.csv, at https://example.org/a/b"


def test_what_the_banks_lack_is_owed_on_a_line_of_its_own(tmp_path):
    held = [holding("deposit", 0.1, "Bank"), holding("repo", 0.9, "Dealer")]
    keys = {"days": 0.5, "holdings": held, "outflows": [{"from_day": 0.1, "share": 0.25}]}
    twin.run("issuer", Idle, settings=QUIET | keys | {"reserve.surplus_bp": 0}, out=tmp_path / "r")
    last = twin.open_run(tmp_path / "r").series().iloc[-1]
    assert (last["held.Bank"], last["owed_usd"]) == (0, 150e6)
    page = words(tmp_path / "r" / "report.html")
    assert "Bank deposit $100.0M 10.0% $0" in page
    assert "Owed beyond the deposits $0" in page


class Overdrawing(twin.Policy):
    def decide(self, obs):
        return twin.Decision(obs.max_order)


@pytest.mark.parametrize(
    ("code", "line"),
    [
        ("overdraft", ("calm", "--policy", f"{__name__}:Overdrawing", "--set", "days=2")),
        ("made_up_flows", ("issuer", "--holdings", EXAMPLES / "holdings.csv", "--set", "days=5")),
    ],
)
def test_a_flattered_figure_is_a_doubt_that_its_line_settles(command, code, line):
    line = "run", *line, "--no-report"
    (doubt,) = (it for it in command(*line, "--json").json["doubts"] if it["code"] == code)
    shown = command(*line).out
    assert (shown.count(doubt["text"]), f"Doubt: {doubt['text']}" in shown) == (1, True)
    left = command(*line, *shlex.split(doubt["to_settle"]), "--json").json["doubts"]
    assert code not in [it["code"] for it in left]
