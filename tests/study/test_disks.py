"""Full disks, power failures, a broken cache of kernels, and two writers to one folder."""

import os
import shlex
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path, PureWindowsPath

import pytest

import twin
from twin import Decision, InputError, Policy, TwinError
from twin.ledger.storage import run_writer as run_folder
from twin.ledger.storage.run_reader import database_uri
from twin.study.folder import StudyFolder
from twin.study.results import read_study
from twin.verify.folder import verify

resource = pytest.importorskip("resource")
SHORT = {"settings": {"days": 1}, "report": False}
STUDY = shlex.split("compare calm --policy max-yield --set days=0.5 --runs 40 --workers 1")


@contextmanager
def room_for(size):
    """No file can grow past that size, which its writer meets as it would a full disk."""
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize("size", [0, 5_000, 20_000, 100_000])
def test_a_run_on_a_full_disk_says_so(tmp_path, size):
    with pytest.raises(TwinError, match=r"cannot write to .*make room"), room_for(size):
        twin.run("calm", "max-yield", engine="fast", out=tmp_path, **SHORT)


def test_a_full_disk_is_not_blamed_on_a_policy_that_reads_its_past(tmp_path, monkeypatch):
    class Reads(Policy):
        def decide(self, obs):
            with monkeypatch.context() as patch:
                patch.setattr(run_folder.Database, "add_flows", full)
                return Decision(len(obs.history.flows().time))

    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    with pytest.raises(TwinError, match=r"^cannot write to .*disk is full"):
        twin.run("calm", Reads, out=tmp_path, **SHORT)
    assert "policy_failed" not in (tmp_path / "audit.jsonl").read_text()


@pytest.mark.parametrize("size", [0, 40_000])
def test_a_study_on_a_full_disk_says_so_and_resumes_once_there_is_room(command, size):
    with room_for(size):
        ended = command(*STUDY, "--no-report", "--out", "study")
    assert (ended.status, "make room" in ended.err) == (1, True)
    resumed = command(*STUDY, "--no-report", "--out", "study", "--json")
    assert resumed.json["cells"][0]["runs"] == 40


def test_the_ledger_the_log_and_the_manifest_are_synced_in_that_order(tmp_path, monkeypatch):
    synced, fsync = [], os.fsync

    def note(descriptor):
        synced.append((os.fstat(descriptor).st_ino, os.fstat(descriptor).st_size))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", note)
    twin.run("calm", "max-yield", engine="fast", out=tmp_path, **SHORT)
    files = (tmp_path / name for name in ("ledger.sqlite", "audit.jsonl", "manifest.json", "."))
    assert synced[-4:] == [(file.stat().st_ino, file.stat().st_size) for file in files]


@pytest.fixture(scope="module")
def cut_off(tmp_path_factory):
    """A run's folder as it stood after each of its windows, with its journal."""
    home, copies = tmp_path_factory.mktemp("cut"), []

    def copy(_share):
        copies.append(home / str(len(copies)))
        shutil.copytree(home / "run", copies[-1], ignore=shutil.ignore_patterns("*-shm"))

    twin.run("calm", "max-yield", engine="fast", out=home / "run", progress=copy, **SHORT)
    return copies


@pytest.mark.parametrize("kept", [0, 1, 2])
def test_seals_of_commits_that_a_power_failure_took_are_no_damage(cut_off, tmp_path, kept):
    folder = shutil.copytree(cut_off[2], tmp_path / "run")
    (folder / "ledger.sqlite-wal").unlink()
    if kept:
        shutil.copy(cut_off[kept - 1] / "ledger.sqlite-wal", folder)
    verdict = verify(folder)
    assert (verdict.status, verdict.windows) == ("unfinished", kept)
    assert "seal window 3, which ledger.sqlite lacks" in verdict.problems[-1]


def test_the_same_loss_from_a_finished_run_is_damage(cut_off, tmp_path):
    folder = shutil.copytree(cut_off[0].parent / "run", tmp_path / "run")
    for name in ("ledger.sqlite", "ledger.sqlite-wal"):
        shutil.copy(cut_off[1] / name, folder)
    assert verify(folder).status == "damaged"


def test_a_full_temporary_folder_is_no_verdict_on_the_run(cut_off):
    with pytest.raises(TwinError, match=r"temporary folder.*make room"), room_for(1_000):
        verify(cut_off[2])
    assert verify(cut_off[2]).windows == 3


def test_a_network_path_makes_a_uri_that_sqlite_takes(tmp_path):
    assert database_uri(PureWindowsPath(r"\\host\share\a b")) == "file:////host/share/a%20b"
    assert database_uri(PureWindowsPath(r"C:\runs\a")) == "file:///C:/runs/a"
    as_if_shared = PureWindowsPath(f"/{tmp_path}/new?.sqlite")  # //tmp/x is /tmp/x here
    sqlite3.connect(database_uri(as_if_shared), uri=True).close()
    assert (tmp_path / "new?.sqlite").exists()


def test_of_two_runs_that_found_one_folder_empty_the_second_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("twin.runs.recording.new_folder", lambda *_: tmp_path)
    twin.run("calm", "max-yield", engine="fast", **SHORT)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(InputError, match="pass a new --out"):
        twin.run("calm", "max-yield", seed=1, **SHORT)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_study_under_way_keeps_out_a_second_and_a_damaged_one_can_be_run_again(tmp_path):
    def compare():
        return twin.compare("calm", "max-yield", runs=1, workers=1, out=tmp_path, **SHORT).cells

    first = compare()
    under_way = closing(StudyFolder(tmp_path, "", read_study(tmp_path)))
    with under_way, pytest.raises(InputError, match="another study is using"):
        compare()
    (tmp_path / "paths.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(TwinError, match="delete it to run every path again"):
        compare()
    (tmp_path / "paths.sqlite").unlink()
    assert compare() == first


KERNEL = """
import resource, signal, sys
from twin.runtime.compiled import kernel

@kernel
def double(x):
    return 2 * x

if "full" in sys.argv:
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
print(double(21), "cached" if double.stats.cache_hits else "compiled")
"""


@pytest.mark.slow
def test_on_any_trouble_with_its_cache_a_kernel_is_compiled_without_it(tmp_path):
    (tmp_path / "doubling.py").write_text(KERNEL)
    (tmp_path / "a file").touch()

    def run(cache, *words):
        folders = {"NUMBA_CACHE_DIR": str(tmp_path / cache), "XDG_CACHE_HOME": str(tmp_path / "x")}
        script = [sys.executable, str(tmp_path / "doubling.py"), *words]
        return subprocess.check_output(script, env=os.environ | folders, text=True).strip()

    assert [run("cache", "full"), run("cache")] == ["42 compiled"] * 2
    for kind in ("nbi", "nbc"):
        (emptied,) = Path(tmp_path, "cache").rglob(f"*.{kind}")
        emptied.write_bytes(b"")
        assert [run("cache"), run("cache")] == ["42 compiled", "42 cached"]
    assert [run("a file"), run("a file")] == ["42 compiled"] * 2  # no other folder stands in
