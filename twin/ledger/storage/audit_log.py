"""The hash chain of a run's log and of a journal: JSON lines, each sealed to the one before.

A run's `FolderStore` writes through `AuditLog`. The last line's hash is the digest.
"""

import hashlib
import json
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

from twin.base.durable import sync_descriptor
from twin.ledger.storage.encoding import to_json

NO_HASH = "0" * 64
_HASH_FIELD = ',"hash":"'
_NOT_A_LINE = "it is not a line of JSON as the twin writes it"


class BadLineError(Exception):
    """What is wrong with the line being read."""


def sealed_line(fields: Mapping[str, Any], previous: str) -> tuple[str, str]:
    """Write fields as a line chained to the hash `previous`. Returns the line and its hash."""
    text = to_json({**fields, "previous": previous})[:-1]
    digest = hashlib.sha256(text.encode()).hexdigest()
    return f'{text}{_HASH_FIELD}{digest}"}}', digest


def hash_of_line(raw: bytes, previous: str, number: int) -> str:
    """Check a line's hash, and that it follows `previous`, without reading its fields."""
    hashed, _, rest = raw.removesuffix(b"\n").rpartition(_HASH_FIELD.encode())
    digest = hashlib.sha256(hashed).hexdigest()
    if rest != f'{digest}"}}'.encode():
        raise BadLineError("its text does not match its hash, so it was changed")
    if not hashed.endswith(f'"previous":"{previous}"'.encode()):
        before = f"line {number - 1}" if number > 1 else "the start of a log"
        raise BadLineError(
            f"it does not follow {before}: a line was removed, added, moved or rewritten there"
        )
    return digest


def unsealed_line(raw: bytes, previous: str, number: int) -> tuple[dict[str, Any], str]:
    """Check a line's hash, and that it follows `previous`. Returns its fields and its hash."""
    try:
        text = raw.decode("ascii").removesuffix("\n")
        fields: dict[str, Any] = json.loads(text)
        is_as_written = to_json(fields) == text
    except (ValueError, RecursionError):
        raise BadLineError(_NOT_A_LINE) from None
    digest = hash_of_line(raw, previous, number)
    if not is_as_written or fields.pop("previous", None) != previous:
        raise BadLineError(_NOT_A_LINE)
    del fields["hash"]
    return fields, digest


class AuditLog:
    """Writes a new log, with each line chained to the one before."""

    def __init__(self, path: Path) -> None:
        import structlog  # only now: advice and the audit use the chain, and start sooner without

        self.digest = NO_HASH
        self._file = path.open("x", encoding="ascii", newline="\n")
        self._logger = structlog.BoundLogger(structlog.WriteLogger(self._file), [self._chain], {})

    def write(self, event: str, **fields: Any) -> None:
        self._logger.info(event, **fields)

    def sync(self) -> None:
        """Wait until every line so far is on the disk."""
        self._file.flush()
        sync_descriptor(self._file.fileno())

    def close(self) -> None:
        self._file.close()

    def _chain(self, _logger: Any, _level: str, fields: MutableMapping[str, Any]) -> str:
        line, self.digest = sealed_line({"event": fields.pop("event"), **fields}, self.digest)
        return line
