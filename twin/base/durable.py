"""Writing files so that a power failure leaves the old content or the new, and nothing between."""

import os
import re
import shutil
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

_CLUTTER = re.compile(
    r"desktop\.ini|(eh)?thumbs\.db|\$recycle\.bin|system volume information|lost\+found|icon\r"
    r"|\.(ds_store|_.*|localized|directory|fseventsd|spotlight-v100|trash(es|-\d+)|(git)?keep)",
    re.IGNORECASE,
)


def is_clutter(path: Path) -> bool:
    """Whether it is a file such as desktop.ini, with which a folder still counts as empty."""
    return bool(_CLUTTER.fullmatch(path.name))


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file's content in one step, and wait until it is on the disk."""
    draft = path.with_name(path.name + ".draft")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        sync(draft)
        _copy_access(path, draft)
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
    sync(path.parent)


def _copy_access(path: Path, draft: Path) -> None:
    """Give the draft the group, owner and mode of the file that it replaces, as far as allowed."""
    if sys.platform != "win32":
        with suppress(OSError):
            old = path.stat()
            os.chown(draft, -1, old.st_gid)
            os.chown(draft, old.st_uid, -1)  # only root may give a file away
    with suppress(OSError):
        shutil.copymode(path, draft)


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
            sync_descriptor(file.fileno())
        return
    with suppress(OSError):  # Windows and some network disks cannot sync a folder
        descriptor = os.open(path, os.O_RDONLY)
        try:
            sync_descriptor(descriptor)
        finally:
            os.close(descriptor)


def sync_descriptor(descriptor: int) -> None:
    """Wait until what was written to an open file is on the disk."""
    os.fsync(descriptor)
    if sys.platform == "darwin":  # whose fsync leaves it in the drive's cache
        import fcntl

        with suppress(OSError):  # a network disk has no such call
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
