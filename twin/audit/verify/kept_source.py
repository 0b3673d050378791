"""Checking the text that a folder keeps of a user's policy. Nothing here runs it."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from twin.base.durable import is_clutter

_COMPILED = "__pycache__"


def source_problems(folder: Path, place: str, hashes: Mapping[str, str]) -> Iterator[str]:
    """Report each file under `place` that is missing, changed or added.

    The names on record are only compared, and never opened.
    """
    home = folder / place
    found = {
        path.relative_to(home).as_posix(): path
        for path in (sorted(home.rglob("*")) if hashes else ())
        if path.is_symlink() or not path.is_dir()
    }
    for name, sha256 in hashes.items():
        if fault := file_fault(found.pop(name, None), sha256):
            yield f"{place}/{name}: {fault}"
    for name, path in found.items():
        if path.parent.name != _COMPILED and not is_clutter(path):
            yield f"{place}/{name}: it was added, and the policy could import it"


def compiled_code(folder: Path, place: str) -> Iterator[str]:
    """Warn of bytecode beside the kept source, for the list of what is not checked."""
    for path in sorted((folder / place).rglob(_COMPILED))[:1]:
        yield (
            f"{path.relative_to(folder).as_posix()}, which Python would run in place of the kept "
            "text: delete it before you name that policy."
        )


def file_fault(path: Path | None, sha256: str) -> str:
    """Why a file does not have this hash, or "" if it does."""
    if path is None or not path.is_file():
        return "it is missing"
    try:
        with path.open("rb") as file:
            found = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        return f"cannot read it: {error.strerror}"
    return "" if found == sha256 else "it does not match its hash on record, so it was changed"
