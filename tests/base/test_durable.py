"""Replacing a file, on each platform's terms."""

import errno
import fcntl
import os
import sys
from pathlib import Path

import pytest

from twin import InputError
from twin.base.durable import write_atomically
from twin.ledger.storage.run_writer import new_folder


def test_a_refused_rename_leaves_the_old_content_and_no_draft(save, monkeypatch):
    def busy(_draft, _target):
        raise PermissionError(errno.EACCES, "Access is denied")

    file = save("old")
    monkeypatch.setattr(Path, "replace", busy)
    with pytest.raises(PermissionError):
        write_atomically(file, "new")
    assert [it.read_text() for it in file.parent.iterdir()] == ["old"]


@pytest.mark.parametrize("is_supported", [True, False])
def test_on_macos_the_drives_cache_is_flushed_too(tmp_path, monkeypatch, is_supported):
    calls = []

    def control(_descriptor, request):
        calls.append(request)
        if not is_supported:
            raise OSError(errno.ENOTSUP, "Operation not supported")

    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("fsync"))
    write_atomically(tmp_path / "file", "text")
    assert calls == 2 * ["fsync", 51]  # the file, and its folder


def test_a_folder_with_only_a_file_managers_files_is_empty(tmp_path):
    for name in ("Desktop.ini", "Thumbs.db", ".DS_Store"):
        (tmp_path / name).touch()
    assert new_folder(tmp_path, "run") == tmp_path
    (tmp_path / "notes.ini").touch()
    with pytest.raises(InputError, match="not empty"):
        new_folder(tmp_path, "run")
