"""The seal of an assessment or a study: a JSON file that carries the digest of its own content."""

import hashlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from twin.base.errors import InputError
from twin.ledger.storage.run_reader import each_key_once

_PLACES = "assessment_dir", "run_dir"  # a folder may be moved, and no result rests on its place


def digest_of(document: dict[str, Any]) -> str:
    """The SHA-256 of a document's keys and values, however they are laid out."""
    content = _placeless({key: value for key, value in document.items() if key != "digest"})
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def seal_problems(file: Path, *, is_sealed: bool, expected: str | None) -> Iterator[str]:
    """How a readable file fails its own digest, or the `expected` one."""
    try:
        document = json.loads(file.read_bytes(), object_pairs_hook=each_key_once)
    except ValueError as error:
        yield f"{file.name}: {error}"
        return
    digest = document.get("digest")
    if digest is None and (is_sealed or expected):
        yield f"{file.name}: it has no digest{', though its format has one' if is_sealed else ''}"
    elif digest is not None and digest != digest_of(document):
        yield f"{file.name}: it does not match its digest, so it was changed"
    elif expected and digest != expected:
        yield f"{file.name}: its digest is {digest}, not the expected {expected}"


def expected_digest(text: str | None) -> str | None:
    """The digest that the user gave, in the form in which digests are stored."""
    if text is not None and not re.fullmatch("[0-9a-f]{64}", text.strip().lower()):
        raise InputError(f"--expect needs a whole digest, 64 hexadecimal digits, not {text!r:.80}")
    return text and text.strip().lower()


def _placeless(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _placeless(it) for key, it in value.items() if key not in _PLACES}
    return list(map(_placeless, value)) if isinstance(value, list) else value
