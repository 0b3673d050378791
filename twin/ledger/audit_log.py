"""Writing the audit log: JSON lines, each with a hash of itself and of the line before.

A run's `FolderStore` writes through it. The last line's hash is the run's digest.
"""

import hashlib
import os
from collections.abc import MutableMapping
from pathlib import Path
from typing import Any

import structlog

from twin.ledger.encoding import to_json

NO_HASH = "0" * 64
HASH_FIELD = ',"hash":"'


def line_hash(text: str) -> str:
    """The hash of a line, from its text up to, and not including, `,"hash":"`."""
    return hashlib.sha256(text.encode()).hexdigest()


class AuditLog:
    def __init__(self, path: Path) -> None:
        self.digest = NO_HASH
        self._file = path.open("x", encoding="ascii", newline="\n")
        self._logger = structlog.BoundLogger(structlog.WriteLogger(self._file), [self._chain], {})

    def write(self, event: str, **fields: Any) -> None:
        self._logger.info(event, **fields)

    def sync(self) -> None:
        """Wait until every line so far is on the disk."""
        self._file.flush()
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()

    def _chain(self, _logger: Any, _level: str, fields: MutableMapping[str, Any]) -> str:
        text = to_json({"event": fields.pop("event"), **fields, "previous": self.digest})[:-1]
        self.digest = line_hash(text)
        return f'{text}{HASH_FIELD}{self.digest}"}}'
