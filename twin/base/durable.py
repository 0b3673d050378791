"""Writing files so that a power failure leaves the old content or the new, and nothing between."""

import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file's content in one step, and wait until it is on the disk."""
    draft = path.with_name(path.name + ".draft")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        sync(draft)
        with suppress(OSError):  # a file that was made private stays so
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
    sync(path.parent)


def write_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write each file atomically at its path within `folder`, making the folders on the way."""
    for name, content in contents.items():
        path = folder / name
        for parent in reversed([parent for parent in path.parents if not parent.exists()]):
            parent.mkdir()
            sync(parent.parent)
        write_atomically(path, content)


def sync(path: Path) -> None:
    """Wait until a file's content, or a folder's list of names, is on the disk."""
    if not path.is_dir():
        with path.open("r+b") as file:
            os.fsync(file.fileno())
        return
    with suppress(OSError):  # Windows and some network disks cannot sync a folder
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
