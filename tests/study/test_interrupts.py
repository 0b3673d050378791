"""Ctrl-C at any moment ends a run or a study as interrupted, and is nobody's failure."""

import json
import os
import random
import signal
import subprocess
import sys
import threading
import time
from collections import Counter
from pathlib import Path

import pytest

import twin
from tests.places import PROJECT
from twin import Decision, Policy
from twin.cli import main
from twin.verify.folder import verify

COMMON = "calm --set days=4 --no-report"
COMMANDS = (
    f"run {COMMON} --policy guarded --engine events",
    f"run {COMMON} --policy guarded --engine fast --set desk.on_policy_error=hold",
    f"compare {COMMON} --policy guarded --policy window --runs 4 --workers 1",
)


def interrupted_after(seconds, words):
    """The command's exit status in a fork, and whether the signal came before it ended."""
    if not (child := os.fork()):
        sent = []

        def interrupt(*_):
            sent.append(True)
            signal.raise_signal(signal.SIGINT)

        status = 99
        try:
            os.dup2(os.open("output", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 1)
            os.dup2(1, 2)
            signal.signal(signal.SIGALRM, interrupt)
            signal.setitimer(signal.ITIMER_REAL, seconds)
            status = main(words)
            signal.setitimer(signal.ITIMER_REAL, 0)
        except KeyboardInterrupt:  # just outside `main`
            sent.clear()
        finally:
            sys.stderr.flush()
            os._exit(status if sent else 100)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return status, status != 100


def try_interrupts(tries):
    """Runs in a process of its own, which has one thread, and so can fork."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    rng, spans, ends = random.Random(tries), [], Counter()
    for index, command in enumerate(COMMANDS):
        main([*command.split(), "--out", f"warm{index}"])
        began = time.monotonic()
        assert interrupted_after(600, [*command.split(), "--out", f"whole{index}"]) == (100, False)
        spans.append(time.monotonic() - began)
    for attempt in range(20 * tries):
        index, out = ends.total() % len(COMMANDS), Path(f"try{attempt}")
        words = [*COMMANDS[index].split(), "--out", str(out)]
        status, was_sent = interrupted_after(rng.uniform(0.001, spans[index]), words)
        if not was_sent:
            continue
        said = Path("output").read_text()
        assert (status, "twin: interrupted" in said, "Traceback" in said) == (1, True, False), said
        end = "before it began"
        if words[0] == "compare":
            end = "resumed" if out.exists() else end
            assert main(words) == 0
            assert (out / "paths.csv").read_text() == Path(f"whole{index}/paths.csv").read_text()
        elif out.exists():
            end = json.loads((out / "manifest.json").read_text())["status"]
            assert (end, verify(out).status) in (("interrupted", "unfinished"), ("finished",) * 2)
            assert "policy_failed" not in (out / "audit.jsonl").read_text()
        ends[end] += 1
        if ends.total() == tries:
            break
    Path("ends.json").write_text(json.dumps(ends))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
@pytest.mark.parametrize("tries", [9, pytest.param(300, marks=pytest.mark.slow)])
def test_interrupts_at_random_moments_all_end_as_interrupted_and_resume(tmp_path, tries):
    script = f"from tests.study.test_interrupts import try_interrupts; try_interrupts({tries})"
    alone = os.environ | {"PYTHONPATH": str(PROJECT), "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=alone, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    ends = Counter(json.loads((tmp_path / "ends.json").read_text()))
    print(ends)
    assert ends.total() == tries
    assert ends["interrupted"] + ends["resumed"] >= tries // 3


@pytest.fixture(autouse=True)
def ctrl_c_as_in_a_terminal():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


class Garbles(Policy):
    """Turns an interrupt into another error, as a kernel can."""

    def decide(self, obs):
        if obs.time > 20:
            try:
                signal.raise_signal(signal.SIGINT)
            finally:
                raise SystemError("returned a result with an exception set")
        return Decision(0)


@pytest.mark.parametrize("on_error", ["stop", "hold"])
def test_an_interrupt_that_comes_out_as_another_error_is_no_failure(tmp_path, on_error):
    options = {"settings": {"days": 2, "desk.on_policy_error": on_error}, "report": False}
    with pytest.raises(KeyboardInterrupt):
        twin.run("calm", Garbles, engine="fast", out=tmp_path / "run", **options)
    assert json.loads((tmp_path / "run/manifest.json").read_text())["status"] == "interrupted"
    assert "SystemError" not in (tmp_path / "run/audit.jsonl").read_text()
    with pytest.raises(KeyboardInterrupt):
        twin.compare("calm", Garbles, runs=1, workers=1, out=tmp_path / "study", **options)
    assert b"SystemError" not in (tmp_path / "study/paths.sqlite").read_bytes()


def test_nor_is_it_one_outside_a_run(command):
    ended = command("check-policy", "tests.study.test_interrupts:Garbles")
    assert (ended.status, ended.err) == (
        1,
        "twin: interrupted; whatever was written to a folder is kept\n",
    )


def test_a_second_ctrl_c_stops_a_policy_that_hangs(tmp_path):
    steps = []

    class Hangs(Policy):
        def decide(self, obs):
            signal.raise_signal(signal.SIGINT)
            steps.append("noted")
            threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
            time.sleep(60)
            steps.append("woke")

    with pytest.raises(KeyboardInterrupt):
        twin.run("calm", Hangs, settings={"days": 1}, out=tmp_path, report=False)
    assert steps == ["noted"]


def test_one_sigterm_stops_a_policy_that_hangs(command, save, monkeypatch):
    monkeypatch.setattr("twin.runtime.interrupts._PATIENCE_SECONDS", 0.1)
    policy = save(
        "import signal, time, twin\nclass P(twin.Policy):\n    def decide(self, obs):\n"
        "        signal.raise_signal(signal.SIGTERM); time.sleep(60); print('woke')",
        "p.py",
    )
    ended = command("run", "calm", "--policy", policy, "--set", "days=1")
    assert (ended.status, ended.err) == (
        1,
        "twin: interrupted; whatever was written to a folder is kept\n",
    )
