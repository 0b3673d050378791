"""Checking the text that a folder keeps of a user's policy. Nothing here runs it."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from twin.base.durable import is_clutter

_COMPILED = "__pycache__"


def source_problem(folder: Path, place: str, hashes: Mapping[str, str]) -> str | None:
    """Name a file under `place` that is missing, changed or added, if there is one.

    The names on record are only compared, and never opened.
    """
    home = folder / place
    files = {
        path.relative_to(home).as_posix(): path
        for path in (sorted(home.rglob("*")) if hashes else ())
        if path.is_symlink() or not path.is_dir()
    }
    for name, sha256 in hashes.items():
        if fault := _fault(files.pop(name, None), sha256):
            return f"{place}/{name}: {fault}"
    for name, path in files.items():
        if path.parent.name != _COMPILED and not is_clutter(path):
            return f"{place}/{name}: it was added, and the policy could import it"
    return None


def compiled_code(folder: Path, place: str) -> Path | None:
    """A folder of bytecode beside the kept source, which Python would run in its stead."""
    return min((folder / place).rglob(_COMPILED), default=None)


def _fault(path: Path | None, sha256: str) -> str | None:
    if path is None or not path.is_file():
        return "it is missing"
    try:
        actual = hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError as error:
        return f"cannot read it: {error.strerror}"
    return None if actual == sha256 else "it does not match its hash on record, so it was changed"
