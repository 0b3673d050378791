"""The ledger's SQLite file."""

import sqlite3
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from twin.ledger.rows import FLOW, PEG_MARKS, Rows, as_table

EventRow = tuple[int, int, str, int | None, str]
"""seq, time_us, event, cause, and the event's own fields as JSON."""

_SCHEMA = """
CREATE TABLE flows (
    seq INTEGER PRIMARY KEY, time_us INTEGER NOT NULL, kind TEXT NOT NULL,
    amount_cents INTEGER NOT NULL, requested_cents INTEGER NOT NULL, queued INTEGER NOT NULL);
CREATE TABLE peg_marks (
    seq INTEGER PRIMARY KEY, time_us INTEGER NOT NULL, deviation REAL NOT NULL,
    peak REAL NOT NULL, peg_penalty_usd REAL NOT NULL, fee_penalty_usd REAL NOT NULL{});
CREATE TABLE events (
    seq INTEGER PRIMARY KEY, time_us INTEGER NOT NULL, event TEXT NOT NULL,
    cause INTEGER, body TEXT NOT NULL);
"""
SCHEMAS = {
    1: _SCHEMA.format(""),
    2: _SCHEMA.format(",\n    need_usd REAL NOT NULL, cover_usd REAL NOT NULL"),
}
"""By the first format of a run that had those tables."""
SELECT_FLOWS = """
SELECT seq, time_us, CASE kind WHEN 'mint' THEN 0 WHEN 'redemption' THEN 1 ELSE -1 END,
       amount_cents, requested_cents, queued FROM flows"""
_ROWS_PER_INSERT = 128  # about twice as fast as a statement for each row


class Database:
    def __init__(self, connection: sqlite3.Connection, run_format: int = max(SCHEMAS)) -> None:
        self.connection, self.format = connection, run_format

    @classmethod
    def create(cls, path: Path) -> "Database":
        connection = sqlite3.connect(path)
        # With a write-ahead log, a killed run's file is whole up to its last commit.
        connection.executescript(
            "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL;" + SCHEMAS[max(SCHEMAS)]
        )
        return cls(connection)

    def add_flows(self, flows: Rows) -> None:
        table = as_table(flows)
        whole = len(table) - len(table) % _ROWS_PER_INSERT
        groups = table[:whole].reshape(-1, _ROWS_PER_INSERT * table.shape[1])
        self.connection.executemany(_insert_flows(_ROWS_PER_INSERT), groups.tolist())
        self.connection.executemany(_insert_flows(1), table[whole:].tolist())

    def commit(self, marks: Rows, events: Sequence[EventRow]) -> None:
        self.connection.executemany(
            "INSERT INTO peg_marks VALUES (?,?,?,?,?,?,?,?)", marks.tolist()
        )
        self.connection.executemany("INSERT INTO events VALUES (?,?,?,?,?)", events)
        self.connection.commit()

    def finish(self) -> None:
        """Drop what no window has committed, and leave one plain file."""
        self.connection.rollback()
        try:
            self.connection.execute("PRAGMA busy_timeout=0")
            self.connection.execute("PRAGMA journal_mode=DELETE")
        except sqlite3.OperationalError:
            pass  # Someone is reading it. It is whole as it stands, with its write-ahead log.
        self.connection.close()

    def flows_since(self, since_us: int, through_seq: int) -> Rows:
        # Times rise with the sequence, so walking back from the end needs no index on them.
        (before,) = self.connection.execute(
            "SELECT coalesce((SELECT seq FROM flows WHERE seq <= ? AND time_us < ? "
            "ORDER BY seq DESC LIMIT 1), 0)",
            (through_seq, since_us),
        ).fetchone()
        return self.flows_between(before + 1, through_seq)

    def flows_between(self, first_seq: int, last_seq: int) -> Rows:
        query = f"{SELECT_FLOWS} WHERE seq BETWEEN ? AND ? ORDER BY seq"
        return np.fromiter(self.connection.execute(query, (first_seq, last_seq)), FLOW)

    def peg_marks(self) -> Rows:
        rows = self.connection.execute("SELECT * FROM peg_marks ORDER BY seq")
        return np.fromiter(rows, PEG_MARKS[self.format])

    def events(self) -> Iterator[EventRow]:
        return self.connection.execute("SELECT * FROM events ORDER BY seq")


@cache
def _insert_flows(rows: int) -> str:
    row = "(?,?,CASE ? WHEN 0 THEN 'mint' ELSE 'redemption' END,?,?,?)"
    return "INSERT INTO flows VALUES " + ",".join([row] * rows)
