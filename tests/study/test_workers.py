import re
import shlex
import subprocess
import sys
import time

import psutil
import pytest

import twin
from tests.places import PROJECT
from tests.simulating import simulate
from tests.study.tail import ruin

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
            from {neighbour}_late import SHARE
            return Decision(SHARE * spare(obs) * obs.rng.random())
        os._exit(1)
"""

SCRIPT = """
import twin

SHARE = 0.2

class Mine(twin.Policy):
    def decide(self, obs):
        return twin.Decision(obs.cash - SHARE * obs.supply)

study = twin.compare("calm", Mine(), runs=1, settings={"days": 1}, workers=2, out=False)
print(study.cells[0].metrics["net_revenue_usd"].mean)
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Compares a policy from a file, whose folder is on no worker's import path."""
    monkeypatch.setattr(sys, "path", sys.path.copy())
    neighbour = f"{tmp_path.name}_shared"
    (tmp_path / f"{neighbour}.py").write_text("def spare(obs):\n    return obs.cash - 1e8\n")
    (tmp_path / f"{neighbour}_late.py").write_text("SHARE = 0.5")
    (tmp_path / "mine.py").write_text(KILLS_ITS_WORKER_ONCE.format(neighbour=neighbour))
    policies = ["max-yield", f"{tmp_path / 'mine.py'}:Mine,fuse={tmp_path / 'fuse'}"]

    def study(name, *, kills=False, **where):
        if kills:
            (tmp_path / "fuse").touch()
        options = {"runs": 4, "settings": {"days": 2}, "out": tmp_path / name, "report": False}
        cells = twin.compare("calm", policies, **options, **where).cells
        assert not any(cell.failures for cell in cells)
        assert not (tmp_path / "fuse").exists()
        return cells, (tmp_path / name / "paths.csv").read_text()

    return study


def test_a_workers_death_stops_a_study_which_resumes_to_the_results_of_one_process(study):
    with pytest.raises(twin.TwinError, match=r"a worker died.*the same --out") as raised:
        study("two", workers=2, kills=True)
    assert not isinstance(raised.value, twin.InputError)
    assert study("two", workers=2) == study("one", workers=1)


def test_a_worker_with_other_versions_of_the_packages_is_refused(study, monkeypatch):
    monkeypatch.setattr("twin.study.paths.package_versions", lambda: {"numpy": "1.0"})
    with pytest.raises(twin.TwinError, match="install the same versions"):
        study("one", workers=1)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results_even_when_a_worker_dies(study):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs=quiet, **local
    ) as cluster:
        on_cluster = study("dask", scheduler=cluster.scheduler_address, kills=True)
    assert on_cluster == study("one", workers=1)


def test_a_policy_defined_in_a_script_with_no_main_guard_reaches_the_workers(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path)

    class Same(twin.Policy):
        def decide(self, obs):
            return twin.Decision(obs.cash - 0.2 * obs.supply)

    assert float(printed) == simulate("calm", Same, {"days": 1}).summary.net_revenue_usd


@pytest.fixture
def documented_cluster(tmp_path):
    """Starts the manual's scheduler or worker, on a free port."""
    manual = (PROJECT / "docs/reference/studies.md").read_text().replace("\\\n", "")
    lines = dict(re.findall(r"^dask (\w+) (.*)", manual, re.MULTILINE))
    started, found = [], tmp_path / "scheduler.json"

    def start(kind):
        words = shlex.split(lines[kind].replace("--nworkers 4", "--no-nanny"))
        assert words[words.index("--dashboard-address") + 1] == "127.0.0.1:0"
        words = [*words, "--port", "0"] if kind == "scheduler" else words[1:]
        line = [sys.executable, "-m", "dask", kind, *words, "--scheduler-file", str(found)]
        started.append(psutil.Popen(line, cwd=tmp_path))
        for _ in range(600):
            if found.exists() and (address := re.search(r"tcp://[\d.:]+", found.read_text())):
                return started[-1], address[0]
            time.sleep(0.1)
        pytest.fail("the scheduler did not start")

    yield start
    for process in started:
        if process.poll() is None:
            process.kill()
        process.wait()


@pytest.mark.slow
@pytest.mark.parametrize("worker_dies_first", [True, False])
def test_a_cluster_stays_private_and_the_loss_of_its_worker_or_scheduler_is_told(
    documented_cluster, tmp_path, worker_dies_first
):
    from distributed import Client

    (scheduler, address), (worker, _) = map(documented_cluster, ("scheduler", "worker"))
    with Client(address) as client:
        client.wait_for_workers(1, timeout=90)
    words = f"-m twin compare calm --policy max-yield --runs 5000 --scheduler {address} --out s"
    study = psutil.Popen(
        [sys.executable, *words.split()], cwd=tmp_path, stderr=subprocess.PIPE, text=True
    )
    try:
        rows = tmp_path / "s/paths.sqlite"
        while study.poll() is None and not (rows.exists() and rows.stat().st_size > 20_000):
            time.sleep(0.1)
        sockets = [s for process in (scheduler, worker) for s in process.net_connections()]
        assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
        if worker_dies_first:
            worker.kill()
            assert any("waiting for a worker" in line for line in study.stderr)
        scheduler.kill()
        said = study.communicate(timeout=90)[1]
    finally:
        if study.poll() is None:
            study.kill()
    assert study.returncode == 1
    assert "the Dask scheduler stopped answering" in said
    assert "Traceback" not in said, said


@pytest.mark.slow
def test_a_tail_is_the_same_on_one_core_on_two_and_on_a_cluster(documented_cluster):
    (_, address), _ = map(documented_cluster, ("scheduler", "worker"))
    case = {"out_of_cash": True, "paths": 2000, "settings": ruin.settings(72, 100, 100, 0.05)}
    one, two, cluster = (
        twin.tail("calm", "max-yield", **case, **where)
        for where in ({"workers": 1}, {"workers": 2}, {"scheduler": address})
    )
    assert one == two == cluster
    assert (one.method, bool(one.command)) == ("splitting", True)
