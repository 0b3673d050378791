"""The ledger's SQLite file."""

import re
import sqlite3
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from twin.ledger.rows import FLOW, PEG_MARK, Rows, as_table

EventRow = tuple[int, int, str, int | None, str]
"""seq, time_us, event, cause, and the event's own fields as JSON."""

_SCHEMA = """
CREATE TABLE flows (
    seq INTEGER PRIMARY KEY, time_us INTEGER NOT NULL, kind TEXT NOT NULL,
    amount_cents INTEGER NOT NULL, requested_cents INTEGER NOT NULL, queued INTEGER NOT NULL);
CREATE TABLE peg_marks (
    seq INTEGER PRIMARY KEY, time_us INTEGER NOT NULL, deviation REAL NOT NULL,
    peak REAL NOT NULL, peg_penalty_usd REAL NOT NULL, fee_penalty_usd REAL NOT NULL,
    need_usd REAL NOT NULL, cover_usd REAL NOT NULL);
CREATE TABLE events (
    seq INTEGER PRIMARY KEY, time_us INTEGER NOT NULL, event TEXT NOT NULL,
    cause INTEGER, body TEXT NOT NULL);
"""
_FLOW_COLUMNS = """
SELECT group_concat(seq), group_concat(time_us), group_concat(kind = 'redemption'),
       group_concat(amount_cents), group_concat(requested_cents), group_concat(queued)
FROM flows WHERE seq BETWEEN ? AND ?"""
_ROWS_PER_INSERT = 128  # about twice as fast as a statement for each row


class Database:
    """A run's three tables. Its `peg_marks` may lack the columns that are `absent`."""

    def __init__(self, connection: sqlite3.Connection, absent: Sequence[str] = ()) -> None:
        self.connection, self._absent = connection, absent
        self.mark_columns = [name for name in PEG_MARK.names or () if name not in absent]

    def altered_tables(self) -> list[str]:
        """The tables that are missing, or are not defined as the twin defines them."""
        defined = {sql for (sql,) in self.connection.execute("SELECT sql FROM sqlite_master")}
        schema = _SCHEMA
        for name in self._absent:
            schema = re.sub(rf",\s+{name} REAL NOT NULL", "", schema)
        statements = (statement.strip() for statement in schema.split(";"))
        return [it.split()[2] for it in statements if it and it not in defined]

    @classmethod
    def create(cls, path: Path) -> "Database":
        connection = sqlite3.connect(path)
        # With a write-ahead log, a killed run's file is whole up to its last commit.
        connection.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL;" + _SCHEMA)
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
        # A column as one text is read twice as fast as a tuple for each row.
        texts = self.connection.execute(_FLOW_COLUMNS, (first_seq, last_seq)).fetchone()
        table = np.column_stack([np.fromstring(text or "", "<i8", sep=",") for text in texts])
        return table[table[:, 0].argsort(kind="stable")].view(FLOW).reshape(-1)

    def peg_marks(self) -> Rows:
        """Every mark of the peg, with NaN in a column that is absent."""
        columns = ("NULL" if name in self._absent else name for name in PEG_MARK.names or ())
        rows = self.connection.execute(f"SELECT {', '.join(columns)} FROM peg_marks ORDER BY seq")
        return np.fromiter(rows, PEG_MARK)

    def events(self) -> Iterator[EventRow]:
        return self.connection.execute("SELECT * FROM events ORDER BY seq")


@cache
def _insert_flows(rows: int) -> str:
    row = "(?,?,CASE ? WHEN 0 THEN 'mint' ELSE 'redemption' END,?,?,?)"
    return "INSERT INTO flows VALUES " + ",".join([row] * rows)
