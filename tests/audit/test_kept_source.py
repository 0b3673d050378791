"""A run keeps a user's policy's own file, and only the hashes of the modules that it imports."""

import hashlib
import json
import sys

import pytest

import twin
from tests.audit.forging import logged
from tests.audit.journals import advise, lines_of
from tests.audit.kinds_of_run import SPARSE
from twin.assessment.survival import record
from twin.assessment.trials import Rig
from twin.config.loading import load_scenario
from twin.control.loading.loader import load_policy
from twin.control.loading.packing import pack
from twin.runs.run_spec import run_spec
from twin.verify.folder import verify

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
    "kept_limits.py": "SHARE, PASSWORD = 0.08, 'hunter2'  # é\r\n",
    "kept_desk/__init__.py": "",
    "kept_desk/late.py": "from .cents import LESS\n",
    "kept_desk/cents.py": "LESS = 5.0\n",
}
HASHES = {name: hashlib.sha256(text.encode()).hexdigest() for name, text in FILES.items()}
IMPORTED = {
    "kept_desk": HASHES["kept_desk/__init__.py"],
    "kept_desk.cents": HASHES["kept_desk/cents.py"],
    "kept_desk.late": HASHES["kept_desk/late.py"],
    "kept_limits": HASHES["kept_limits.py"],
}


def forget_imports():
    for name in [name for name in sys.modules if name.startswith("kept_")]:
        del sys.modules[name]


@pytest.fixture(autouse=True)
def own_imports(monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield
    forget_imports()


def policy_in(home):
    for name, text in (FILES | {"unrelated.py": "OTHER = 1"}).items():
        (home / "code" / name).parent.mkdir(exist_ok=True, parents=True)
        (home / "code" / name).write_bytes(text.encode())
    return f"{home}/code/mine.py:Mine"


def run_from(home):
    options = {"settings": SPARSE | {"days": 1}, "engine": "fast", "report": False}
    summary = twin.run("calm", policy_in(home), out=home / "run", **options)
    forget_imports()
    return summary


@pytest.fixture
def run(tmp_path):
    run_from(tmp_path)
    return tmp_path / "run"


def assert_keeps_only_its_own_file(folder, spec):
    assert [it.read_bytes() for it in folder.rglob("*.py")] == [FILES["mine.py"].encode()]
    assert spec["source_files"] == {"mine.py": HASHES["mine.py"]}
    assert spec["imported_files"] == IMPORTED
    assert not any(b"hunter2" in it.read_bytes() for it in folder.rglob("*") if it.is_file())
    assert str(folder.parent) not in json.dumps(spec)
    assert verify(folder).ok


def test_a_run_keeps_the_policys_file_and_only_the_hashes_of_what_it_imports(run):
    assert_keeps_only_its_own_file(run, logged(run)[0])


def test_so_does_a_journal(tmp_path):
    advise(tmp_path, 0, policy=policy_in(tmp_path))
    (line,) = lines_of(tmp_path / "journal")
    assert_keeps_only_its_own_file(tmp_path / "journal", json.loads(line)["spec"])


def test_so_does_a_run_that_a_worker_records_without_the_policys_module(tmp_path):
    policy = load_policy(policy_in(tmp_path))
    scenario = load_scenario("calm", SPARSE | {"days": 1})
    rig = Rig(run_spec(scenario, policy, 0), pack(policy))
    del sys.modules[policy.kind.__module__]
    record(rig, scenario, tmp_path / "run", policy.reference)
    assert_keeps_only_its_own_file(tmp_path / "run", logged(tmp_path / "run")[0])


def test_the_digest_does_not_depend_on_where_the_files_were(run, tmp_path):
    assert run_from(tmp_path / "elsewhere").digest == verify(run).digest


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("mine.py", "SHARE = 0.09", "it does not match its hash"),
        ("mine.py", None, "it is missing"),
        ("kept_limits/__init__.py", "SHARE = 1", "it was added"),
    ],
)
def test_a_kept_file_that_is_touched_is_named(run, name, text, fault):
    file = run / "policy" / name
    file.parent.mkdir(exist_ok=True)
    file.unlink() if text is None else file.write_text(text)
    (problem,) = verify(run).problems
    assert problem.startswith(f"policy/{name}: {fault}")


def test_it_runs_only_when_it_is_named_and_then_replays_beside_the_users_modules(run, audit):
    for command in (["decisions"], ["explain", 1], ["verify"], ["diff", run], ["export"]):
        assert audit(command[0], run, *command[1:]).status == 0
    refused = audit("replay", run)
    assert (refused.status, "kept_limits" in sys.modules) == (2, False)
    before = sorted(run.rglob("*"))
    named = audit("replay", run, "--policy", refused.err.split("--policy ")[1].strip())
    assert named.out == "Replayed 3 decisions under Mine: each is reproduced exactly.\n"
    assert sorted(run.rglob("*")) == before


def test_a_replay_fails_once_a_neighbour_has_changed(run, audit, tmp_path):
    (tmp_path / "code" / "kept_limits.py").write_text("SHARE = 0.09")
    assert audit("replay", run, "--policy", tmp_path / "code" / "mine.py").status == 1


def test_compiled_code_beside_the_text_is_said_to_be_unchecked(run):
    (run / "policy" / "__pycache__").mkdir()
    (run / "policy" / "__pycache__" / "kept_limits.cpython-311.pyc").touch()
    assert verify(run).ok
    assert verify(run).not_checked[0].startswith("policy/__pycache__, which Python would run")
