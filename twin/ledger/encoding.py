"""The one way in which events become text and back. Seals hash this text."""

import json
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from twin.ledger.database import EventRow
from twin.ledger.events import EVENT_TYPES, Entry, Event

to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


def event_row(entry: Entry) -> EventRow:
    return entry.seq, entry.time_us, entry.event.kind, entry.cause, to_json(vars(entry.event))


def sealed_bytes(row: EventRow) -> bytes:
    """A row as its seal hashes it: the five columns joined by `|`, and a newline."""
    return ("|".join("" if cell is None else str(cell) for cell in row) + "\n").encode()


def entry_from(row: EventRow) -> Entry:
    """The event in a stored row. Raises KeyError or ValueError if it is not one."""
    seq, time_us, kind, cause, body = row
    return Entry(seq, time_us, cause, adapter(EVENT_TYPES[kind]).validate_python(json.loads(body)))


@cache
def adapter(kind: type[Event]) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
