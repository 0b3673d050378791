"""Checking the database against the log, a sealed window at a time."""

import hashlib
import json
import sqlite3
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from twin.audit.derive.derivation import Derivation
from twin.audit.json_diff import contrast, differences
from twin.audit.verify.log import Line, SealedWindow, WindowSealed
from twin.ledger.events import Entry
from twin.ledger.manifest import AUDIT_LOG, DATABASE
from twin.ledger.rows import Rows
from twin.ledger.storage.database import EventRow
from twin.ledger.storage.encoding import event_row, events_hash, marks_hash, to_json
from twin.ledger.storage.run_reader import FIRST_SEQ, DamagedRunError, StoredRun

TABLES = ("flows", "peg_marks", "events")
_Integers = NDArray[np.int64]


class WindowChecks:
    """Checks each window's rows against its seal, the log and the derivation.

    `intact` counts the windows that have passed.
    """

    def __init__(self, run: StoredRun) -> None:
        self.intact = 0
        self.derivation = Derivation(run.manifest)
        self._run = run
        self._rows = list(run.database.events())
        self._sealed_us = 0

    def problems(self, windows: Sequence[SealedWindow]) -> list[str]:
        """Check the windows in order, and return the problems of the first that has any."""
        for window in windows:
            found: list[str] = []
            try:
                found.extend(self._check(window))
            except DamagedRunError as error:
                found.append(f"{error} (window {window.seal.window})")
            except sqlite3.Error as error:
                found.append(f"{DATABASE}, window {window.seal.window}: cannot read it: {error}")
            if found:
                return found
            self.intact += 1
        return []

    def _check(self, window: SealedWindow) -> Iterator[str]:
        seal, run = window.seal, self._run
        first, last = seal.first_seq if self.intact else FIRST_SEQ, seal.last_seq
        flows, marks = run.flows(first, last), run.peg_marks
        marks = marks[marks["seq"].searchsorted(first) : marks["seq"].searchsorted(last, "right")]
        rows, seq = self._rows, itemgetter(0)
        rows = rows[bisect_left(rows, first, key=seq) : bisect_right(rows, last, key=seq)]
        entries = list(map(run.entry, rows))
        seqs, times_us = _in_sequence(flows, marks, entries)
        _require_gapless(seqs, seal)
        _require_logged(rows, entries, window.lines)
        hashes = hashlib.sha256(flows.data).hexdigest(), marks_hash(marks), events_hash(rows)
        counts = len(flows), len(marks), len(rows)
        for table, count, digest in zip(TABLES, counts, hashes, strict=True):
            sealed = getattr(seal, table)
            if (sealed.rows, sealed.sha256) != (count, digest):
                yield (
                    f"{DATABASE}, window {seal.window} (events {seal.first_seq} to {last}): the "
                    f"rows of {table} do not match their seal in {AUDIT_LOG}, line {window.number}"
                )
        # After a broken seal too: a hash tells only the window, where these may tell the row.
        steps = np.diff(times_us, prepend=self._sealed_us, append=seal.time_us)
        if len(seqs) and (steps < 0).any():
            place = seqs.item(min(int((steps < 0).argmax()), len(seqs) - 1))
            raise DamagedRunError.at_event(place, "its time and its neighbour's are out of order")
        self.derivation.follow(flows, marks, entries, seal.time_us)
        self._sealed_us = seal.time_us


def require_plain_file(connection: sqlite3.Connection) -> None:
    """Refuse a database that is corrupt, or has anything but its three tables.

    A broken page, or a further table, could show a query what the seals do not cover.
    """
    (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    if verdict != "ok":
        raise DamagedRunError(f"{DATABASE}: the file is corrupt: {' '.join(verdict.split())}")
    for kind, name in connection.execute("SELECT type, name FROM sqlite_master"):
        if kind != "table" or name not in TABLES:
            raise DamagedRunError(f"{DATABASE}: the {kind} {name!r:.40} was added to it")


def require_nothing_after(connection: sqlite3.Connection, last_seq: int) -> None:
    for table in TABLES:
        query = f"SELECT min(seq) FROM {table} WHERE seq > ?"
        if seq := connection.execute(query, (last_seq,)).fetchone()[0]:
            raise DamagedRunError.at_event(seq, f"this row of {table} comes after the last seal")


def _in_sequence(flows: Rows, marks: Rows, entries: Sequence[Entry]) -> tuple[_Integers, _Integers]:
    """The numbers and times of all three tables' rows, merged."""
    others = np.array([(entry.seq, entry.time_us) for entry in entries], np.int64).reshape(-1, 2)
    seqs = np.concatenate((flows["seq"], marks["seq"], others[:, 0]))
    order = seqs.argsort(kind="stable")
    return seqs[order], np.concatenate((flows["time_us"], marks["time_us"], others[:, 1]))[order]


def _require_gapless(seqs: _Integers, seal: WindowSealed) -> None:
    wrong = np.flatnonzero(seqs != seal.first_seq + np.arange(len(seqs)))
    due = seal.first_seq + (wrong.item(0) if len(wrong) else len(seqs))
    if len(wrong) and (seq := seqs.item(wrong[0])) < due:
        raise DamagedRunError.at_event(seq, "a row was added with this number")
    if due <= seal.last_seq:
        raise DamagedRunError.at_event(due, "its row is missing")


def _require_logged(rows: list[EventRow], entries: list[Entry], lines: list[Line]) -> None:
    for row, entry, line in zip_longest(rows, entries, lines):
        if line is None:
            raise DamagedRunError.at_event(row[0], f"it has no line in {AUDIT_LOG}")
        if row is None:
            raise DamagedRunError(f"{AUDIT_LOG}, line {line.number}: it has no row in events")
        seq, time_us, kind, cause, body = row
        own = json.loads(body)
        stored = {"event": kind, "seq": seq, "time_us": time_us, "cause": cause, **own}
        for difference in differences(stored, {"event": line.event, **line.fields}):
            place = f"in {AUDIT_LOG}, line {line.number}"
            raise DamagedRunError.at_event(seq, contrast(difference, "here", place))
        if to_json(own) != body or own != json.loads(event_row(entry)[-1]):
            raise DamagedRunError.at_event(seq, f"its body is not that of a {kind}")
