"""The one way in which events become text and back. Seals hash this text."""

import hashlib
import json
from collections.abc import Sequence
from functools import cache

from pydantic import TypeAdapter

from twin.ledger.events import EVENT_TYPES, Entry, Event
from twin.ledger.rows import Rows
from twin.ledger.storage.database import EventRow


def _fields(record: object) -> dict[str, object]:
    """The fields of a trade, a leg or the like. An empty reason is left out, as are no motives."""
    return {
        name: it for name, it in vars(record).items() if it or name not in ("reason", "motives")
    }


to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=_fields).encode


def event_row(entry: Entry) -> EventRow:
    return entry.seq, entry.time_us, entry.event.kind, entry.cause, to_json(entry.event.written())


def events_hash(rows: Sequence[EventRow]) -> str:
    """The SHA-256 of event rows, each as its five columns joined by `|`, and a newline."""
    lines = ("|".join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows)
    return hashlib.sha256("".join(lines).encode()).hexdigest()


def marks_hash(marks: Rows) -> str:
    """The SHA-256 of the peg marks' bytes. SQLite keeps no sign on a zero, so nor does this."""
    unsigned = marks.astype([(name, marks.dtype[name]) for name in marks.dtype.names or ()])
    unsigned["deviation"] += 0.0
    return hashlib.sha256(unsigned.data).hexdigest()


def entry_from(row: EventRow) -> Entry:
    """The event in a stored row. Raises KeyError or ValueError if it is not one."""
    seq, time_us, kind, cause, body = row
    return Entry(seq, time_us, cause, _adapter(kind).validate_python(json.loads(body)))


@cache
def _adapter(kind: str) -> TypeAdapter[Event]:
    return TypeAdapter(EVENT_TYPES[kind])
