import subprocess
import sys

import pytest
from distributed import LocalCluster

import twin

KILLS_ITS_WORKER_ONCE = """
import os
from pathlib import Path
from twin import Decision, Policy
from {neighbour} import spare

class Mine(Policy):
    fuse: str

    def decide(self, obs):
        try:
            Path(self.fuse).unlink()
        except FileNotFoundError:
            return Decision(spare(obs) * obs.rng.random())
        os._exit(1)
"""

SCRIPT = """
import twin

SHARE = 0.2

class Mine(twin.Policy):
    def decide(self, obs):
        return twin.Decision(obs.cash - SHARE * obs.supply)

one, two = (
    twin.compare("calm", Mine(), runs=3, settings={"days": 1}, workers=n, report=False).cells[0]
    for n in (1, 2)
)
assert one.metrics == two.metrics and one.runs == 3
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Compares a policy from a file, whose folder no worker can import from."""
    monkeypatch.setattr(sys, "path", sys.path.copy())
    neighbour = f"{tmp_path.name}_shared"
    (tmp_path / f"{neighbour}.py").write_text("def spare(obs):\n    return obs.cash - 1e8\n")
    (tmp_path / "mine.py").write_text(KILLS_ITS_WORKER_ONCE.format(neighbour=neighbour))
    policies = ["window", f"{tmp_path / 'mine.py'}:Mine,fuse={tmp_path / 'fuse'}"]

    def study(name, *, kills=False, **where):
        if kills:
            (tmp_path / "fuse").touch()
        options = {"runs": 8, "settings": {"days": 2}, "out": tmp_path / name, "report": False}
        cells = twin.compare("calm", policies, **options, **where).cells
        assert not (tmp_path / "fuse").exists()
        return cells, (tmp_path / name / "paths.csv").read_text()

    return study


def test_two_workers_give_the_results_of_one_even_when_one_dies(study):
    assert (
        study("one", workers=1) == study("two", workers=2) == study("dies", workers=2, kills=True)
    )


def test_a_dask_cluster_gives_the_same_results_even_when_a_worker_dies(study):
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs=quiet, **local
    ) as cluster:
        on_cluster = study("dask", scheduler=cluster.scheduler_address, kills=True)
    assert on_cluster == study("one", workers=1)


def test_a_policy_defined_in_a_script_with_no_main_guard_reaches_the_workers(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    assert subprocess.run([sys.executable, "script.py"], cwd=tmp_path).returncode == 0
