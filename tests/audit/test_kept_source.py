"""A run keeps the text of a user's policy, under its first line's hash."""

import hashlib
import shutil
import sys

import pytest

import twin
from tests.audit.forging import logged
from tests.audit.kinds_of_run import SPARSE
from twin.audit.verify.run import verify

FILES = {
    "mine.py": """
import json, numpy
from kept_limits import SHARE
from twin import Decision, Policy

class Mine(Policy):
    def decide(self, obs):
        from kept_desk.late import LESS
        return Decision(obs.cash - SHARE * obs.supply - LESS)
""",
    "kept_limits.py": "SHARE = 0.08  # é\r\n",
    "kept_desk/__init__.py": "",
    "kept_desk/late.py": "LESS = 5.0\n",
}


def forget_imports():
    for name in [name for name in sys.modules if name.startswith("kept_")]:
        del sys.modules[name]


def run_from(home):
    for name, text in (FILES | {"unrelated.py": "SECRET = 1"}).items():
        (home / "code" / name).parent.mkdir(exist_ok=True, parents=True)
        (home / "code" / name).write_bytes(text.encode())
    options = {"settings": SPARSE | {"days": 1}, "engine": "fast", "report": False}
    summary = twin.run("calm", f"{home}/code/mine.py:Mine", out=home / "run", **options)
    shutil.rmtree(home / "code")
    forget_imports()
    return summary


@pytest.fixture
def run(tmp_path):
    run_from(tmp_path)
    yield tmp_path / "run"
    forget_imports()


def test_the_file_and_what_it_imports_are_kept_byte_for_byte_and_nothing_else(run):
    kept = {str(it.relative_to(run / "policy")): it.read_bytes() for it in run.rglob("*.py")}
    assert kept == {name: text.encode() for name, text in FILES.items()}
    hashes = {name: hashlib.sha256(text).hexdigest() for name, text in kept.items()}
    assert logged(run)[0]["source_files"] == hashes
    assert verify(run).ok


def test_the_digest_does_not_depend_on_where_the_files_were(run, tmp_path):
    assert run_from(tmp_path / "elsewhere").digest == verify(run).digest


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("kept_limits.py", "SHARE = 0.09", "it does not match its hash"),
        ("kept_desk/late.py", None, "it is missing"),
        ("kept_limits/__init__.py", "SHARE = 1", "it was added"),
    ],
)
def test_a_kept_file_that_is_touched_is_named(run, name, text, fault):
    file = run / "policy" / name
    file.parent.mkdir(exist_ok=True)
    file.unlink() if text is None else file.write_text(text)
    (problem,) = verify(run).problems
    assert problem.startswith(f"policy/{name}: {fault}")


def test_it_runs_only_when_it_is_named_and_then_replays_from_the_folder_alone(run, audit):
    for command in (["decisions"], ["explain", 1], ["verify"], ["diff", run], ["export"]):
        assert audit(command[0], run, *command[1:]).status == 0
    refused = audit("replay", run)
    assert (refused.status, "kept_limits" in sys.modules) == (2, False)
    before = sorted(run.rglob("*"))
    named = audit("replay", run, "--policy", refused.err.split("--policy ")[1].strip())
    assert named.out == "Replayed 3 decisions under Mine: each is reproduced exactly.\n"
    assert sorted(run.rglob("*")) == before


def test_a_replay_names_the_neighbour_that_has_changed(run, audit, tmp_path):
    edited = shutil.copytree(run / "policy", tmp_path / "edited")
    (edited / "kept_limits.py").write_text("SHARE = 0.09")
    result = audit("replay", run, "--policy", f"{edited}/mine.py")
    assert (result.status, "hash differs: kept_limits.py" in result.out) == (1, True)


def test_compiled_code_beside_the_text_is_said_to_be_unchecked(run):
    (run / "policy" / "__pycache__").mkdir()
    (run / "policy" / "__pycache__" / "kept_limits.cpython-311.pyc").touch()
    assert verify(run).ok
    assert verify(run).not_checked[-1].startswith("policy/__pycache__, which Python would run")
