"""The exit status says what was found, whatever becomes of the output or stops the command."""

import errno
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import twin
from twin import PolicyError, TwinError
from twin.base.streams import showable
from twin.cli import main
from twin.report.parts.document import Document, Table
from twin.report.show import show
from twin.verify import folder as verifying

FULL = OSError(errno.ENOSPC, "No space left on device")
STOPS = [FULL, KeyboardInterrupt(), MemoryError(), TwinError("workers keep dying"), SystemExit(0)]
TALKATIVE = (
    "from twin import Decision, Policy\n"
    "class Own(Policy):\n    def decide(self, obs):\n"
    "        print('thinking', flush=True)\n        return Decision(0.0)\n"
)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A folder with the runs `whole` and `damaged`."""
    home = tmp_path_factory.mktemp("runs")
    twin.run("calm", settings={"days": 1}, out=home / "whole", report=False)
    shutil.copytree(home / "whole", home / "damaged")
    (home / "damaged" / "ledger.sqlite").write_text("not a database")
    return home


def status_of(line, home, output):
    words = [sys.executable, "-m", "twin", *line.split()]
    return subprocess.run(words, cwd=home, stdout=output, stderr=output).returncode


def raising(error):
    def fail(*_args, **_keywords):
        raise error

    return fail


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("audit verify whole", 0),
        ("audit verify damaged", 1),
        ("audit verify damaged --json", 1),
        ("audit decisions damaged", 1),
        ("audit verify nowhere", 2),
        ("assess --help", 0),
        ("compare calm --set days=1 --runs 2 --workers 2 --no-report --policy own.py:Own", 0),
    ],
)
def test_the_status_survives_a_closed_pipe(runs, line, status):
    (runs / "own.py").write_text(TALKATIVE)
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as pipe:
        assert status_of(line, runs, pipe) == status


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_verdict_that_cannot_be_written_is_unfinished(runs):
    with open("/dev/full", "wb") as full:
        assert status_of("audit verify whole", runs, full) == 3


@pytest.mark.parametrize("error", [*STOPS, PolicyError("it failed"), KeyError("x")], ids=repr)
def test_not_finishing_is_3_where_1_is_a_finding(command, monkeypatch, error):
    monkeypatch.setattr("twin.assessment.assessing.assess_reserve", raising(error))
    monkeypatch.setattr(verifying, "verify", raising(error))
    monkeypatch.setattr("twin.advice.advising.advise_today", raising(error))
    for line in ("assess", "advise f.csv --supply 1", "audit verify run --json"):
        done = command(*line.split())
        assert (done.status, done.out, "twin: " in done.err) == (3, "", True)


@pytest.mark.parametrize("error", STOPS, ids=repr)
def test_not_finishing_is_1_elsewhere(command, monkeypatch, error):
    monkeypatch.setattr("twin.runs.scenario_run.run_scenario", raising(error))
    assert command("run", "calm").status == 1


def test_a_disk_too_full_for_a_folder_is_no_bad_input(command, monkeypatch, runs):
    monkeypatch.setattr(Path, "mkdir", raising(FULL))
    assert command("audit", "export", runs / "whole", "--out", "tables").status == 3


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437"])
def test_an_explanation_and_an_error_have_plain_signs(runs, monkeypatch, encoding):
    console = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setattr(sys, "stderr", console)
    assert main(["audit", "explain", str(runs / "whole"), "1"]) == 0
    assert main(["run", "calm−1"]) == 2
    console.seek(0)
    shown = console.read()
    assert ("calm-1" in shown, "\\u" in shown, "\\x" in shown) == (True, False, False)


def test_only_the_signs_that_a_console_lacks_are_replaced(monkeypatch):
    text = "−5 ± 2 × “Łódź”…"
    western, plain = (io.TextIOWrapper(io.BytesIO(), name) for name in ("cp1252", "ascii"))
    assert showable(text, western) == "-5 ± 2 × “\\u0141ód\\u017a”…"
    monkeypatch.setattr(sys, "stdout", plain)
    show(Document("", [Table(("", ""), [("1 ± 2", "a"), ("3", "b")])]))
    plain.seek(0)
    assert plain.read() == "1 +/- 2  a\n3        b\n"
