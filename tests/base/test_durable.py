"""Replacing a file, on each platform's terms."""

import errno
import fcntl
import os
import time
from pathlib import Path

import pytest

from twin import InputError
from twin.base.durable import write_atomically
from twin.ledger.storage.run_writer import new_folder


@pytest.mark.parametrize(("refusals", "content"), [(3, "new"), (99, "old")])
def test_a_refused_rename_is_tried_again_for_a_while(save, monkeypatch, refusals, content):
    file, replace, waits = save("old"), Path.replace, []

    def busy(draft, target):
        if len(waits) < refusals:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(draft, target)

    monkeypatch.setattr(Path, "replace", busy)
    monkeypatch.setattr(time, "sleep", waits.append)
    if content == "old":
        with pytest.raises(PermissionError):
            write_atomically(file, "new")
    else:
        write_atomically(file, "new")
    assert [it.read_text() for it in file.parent.iterdir()] == [content]


@pytest.mark.parametrize("is_supported", [True, False])
def test_a_full_sync_is_used_where_there_is_one(tmp_path, monkeypatch, is_supported):
    calls = []

    def control(_descriptor, request):
        calls.append(request)
        if not is_supported:
            raise OSError(errno.ENOTSUP, "Operation not supported")

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("fsync"))
    write_atomically(tmp_path / "file", "text")
    assert calls == 2 * ([51] if is_supported else [51, "fsync"])  # the file, and its folder


def test_a_folder_with_only_a_file_managers_files_is_empty(tmp_path):
    for name in ("Desktop.ini", "Thumbs.db", ".DS_Store"):
        (tmp_path / name).touch()
    assert new_folder(tmp_path, "run") == tmp_path
    (tmp_path / "notes.ini").touch()
    with pytest.raises(InputError, match="not empty"):
        new_folder(tmp_path, "run")
