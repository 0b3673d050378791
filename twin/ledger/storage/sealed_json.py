"""The seal of an assessment or a study: a JSON file that carries the digest of its own content."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from twin.ledger.storage.run_reader import each_key_once

_PLACES = "assessment_dir", "run_dir"  # a folder may be moved, and no result rests on its place


class FileSeal(NamedTuple):
    """The `digest` of a file's content, and how the file fails it, if it does."""

    digest: str | None
    is_sealed: bool
    """False if its release gave it no digest of its own."""
    problem: str | None

    def but(self, problem: str) -> "FileSeal":
        """The same, with a problem in another file that the digest covers."""
        return self._replace(problem=problem)


def digest_of(document: dict[str, Any]) -> str:
    """The SHA-256 of a document's keys and values, however they are laid out."""
    content = _placeless({key: value for key, value in document.items() if key != "digest"})
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def seal_of(file: Path, is_unsealed: Callable[[dict[str, Any]], bool]) -> FileSeal:
    """Check a readable file against its own digest, unless it `is_unsealed` by its format."""
    try:
        document = json.loads(file.read_bytes(), object_pairs_hook=each_key_once)
    except ValueError as error:
        return FileSeal(None, True, f"{file.name}: {error}")
    digest = digest_of(document)
    if is_unsealed(document):
        return FileSeal(digest, False, None)
    if document.get("digest") is None:
        return FileSeal(None, True, f"{file.name}: it has no digest, though its release gives one")
    if document["digest"] != digest:
        return FileSeal(None, True, f"{file.name}: it does not match its digest, so it was changed")
    return FileSeal(digest, True, None)


def _placeless(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _placeless(it) for key, it in value.items() if key not in _PLACES}
    return list(map(_placeless, value)) if isinstance(value, list) else value
