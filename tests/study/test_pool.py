"""Local workers follow the caller's directory, and their troubles never pass for bad input."""

import errno
import os
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import pytest

from twin import InputError, TwinError
from twin.ledger.manifest import package_versions
from twin.ledger.storage.run_writer import new_folder
from twin.study.workers.pool import open_workers


def on_two_workers(work):
    class Errand(NamedTuple):
        run: Callable[[], object]
        spec: object = SimpleNamespace(versions=package_versions())

        def describe(self):
            return "the errand"

    with open_workers(2, None) as pool:
        return list(pool([Errand(work)]))


def test_workers_follow_a_change_of_directory(tmp_path, monkeypatch):
    for folder in (tmp_path / "first", tmp_path / "second"):
        folder.mkdir()
        monkeypatch.chdir(folder)
        assert on_two_workers(os.getcwd) == [str(folder.resolve())]


def test_what_a_dead_worker_left_is_no_bad_input(tmp_path):
    def die_while_writing():
        (new_folder(tmp_path, "run") / "half").touch()
        os._exit(1)

    with pytest.raises(TwinError, match="a worker died") as raised:
        on_two_workers(die_while_writing)
    assert not isinstance(raised.value, InputError)


def test_a_workers_full_disk_is_no_bad_input(tmp_path):
    def refuse(*_args, **_keywords):
        raise OSError(errno.ENOSPC, "No space left on device")

    def meet_a_full_disk():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Path, "mkdir", refuse)
            new_folder(tmp_path / "run", "run")

    with pytest.raises(TwinError, match="No space left") as raised:
        on_two_workers(meet_a_full_disk)
    assert not isinstance(raised.value, InputError)
