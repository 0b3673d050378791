"""Whether a run's folder is as the run left it: the log's chain, the manifest and each seal.

A forger can compute every hash afresh. `twin.verify` finds that, by playing the run again.
"""

import hashlib
import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from twin.audit.json_diff import contrast, differences
from twin.audit.log import ENDINGS, Line, Log, SealedWindow, WindowSealed, read_log
from twin.base.durable import is_clutter
from twin.ledger.manifest import (
    AUDIT_LOG,
    DATABASE,
    MANIFEST,
    POLICY_FOLDER,
    Manifest,
    RunSpec,
    as_logged,
    checksum_of,
)
from twin.ledger.storage.database import EventRow
from twin.ledger.storage.encoding import events_hash, marks_hash, to_json
from twin.ledger.storage.run_reader import (
    FIRST_SEQ,
    DamagedRunError,
    StoredRun,
    manifest_from,
    manifest_json,
    open_database,
)

_TABLES = ("flows", "peg_marks", "events")
_PLACE = ("seq", "time_us", "cause")


@dataclass
class Seals:
    """What the seals of a run show. `windows` are those that hold, up to the first that does not.

    A run that `is_unfinished` was killed or is still going, and may have no `problems`.
    """

    log: Log
    windows: list[SealedWindow]
    problems: list[str]
    is_unfinished: bool = False

    @property
    def last_seq(self) -> int:
        return self.windows[-1].seal.last_seq if self.windows else 0


def check_seals(folder: Path) -> Seals:
    """Check a run's log, manifest, database and kept policy against one another."""
    log = read_log(folder)
    seals, status = Seals(log, [], []), None
    try:
        written = manifest_json(folder)
        manifest = manifest_from(written)
        status, seals.is_unfinished = manifest.status, manifest.status not in ENDINGS.values()
        if problem := next(_manifest_problems(manifest, written, log), None):
            seals.problems.append(f"{MANIFEST}: {problem}")
        if seals.is_unfinished and _never_began(folder, written):
            return seals
    except DamagedRunError as error:
        seals.problems.append(str(error))
    try:
        _check_database(folder, seals)
    except DamagedRunError as error:
        seals.problems.append(str(error))
    if log.fault:
        seals.problems.append(log.fault)
    elif status in ENDINGS.values() and not log.ending:
        place = f"within line {log.lines + 1}" if log.is_torn else f"at line {log.lines}"
        seals.problems.append(
            f"{AUDIT_LOG}: its tail was cut: it ends {place}, after window {len(log.windows)}, "
            f"though the manifest says that the run {status}"
        )
    if log.spec and (problem := source_problem(folder, POLICY_FOLDER, log.spec.source_files)):
        seals.problems.append(problem)
    return seals


def _manifest_problems(manifest: Manifest, written: dict[str, Any], log: Log) -> Iterator[str]:
    """Where the manifest disagrees with the log or with its own checksum.

    It is compared as `written`, since parsing would restore a removed key to its default.
    """
    if log.start:
        spec = {key: written[key] for key in RunSpec.model_fields if key in written}
        yield from _unlike(as_logged(spec), log.start.fields, log.start)
    if log.ending and manifest.status in ENDINGS.values():
        logged: dict[str, Any] = {"status": ENDINGS[log.ending.event], "summary": None}
        logged |= log.ending.fields
        if manifest.summary and isinstance(logged["summary"], dict):
            place = {"run_dir": manifest.summary.get("run_dir"), "digest": log.digest}
            logged["summary"] = logged["summary"] | place
        ended = {"status": manifest.status, "summary": manifest.summary}
        yield from _unlike(ended, logged, log.ending)
    elif manifest.summary is not None and manifest.status != "finished":
        yield f"it has a summary, though its status is {manifest.status}"
    if manifest.checksum != checksum_of(written):
        yield "its engine, command, status, run_dir or versions do not match its checksum"


def _unlike(written: dict[str, Any], logged: dict[str, Any], line: Line) -> Iterator[str]:
    for difference in differences(written, logged):
        yield contrast(difference, "here", f"in {AUDIT_LOG}, line {line.number}")


def _never_began(folder: Path, written: dict[str, Any]) -> bool:
    """Whether the run stopped before it recorded anything.

    A run writes its manifest, then an empty database, then its log's first line.
    """
    log = folder / AUDIT_LOG
    if log.exists() and log.stat().st_size:
        return False
    try:
        with open_database(folder, written) as database:
            return next(database.events(), None) is None
    except DamagedRunError:
        return True


def _check_database(folder: Path, seals: Seals) -> None:
    """Add each window that holds to `seals`, and raise at the first that does not."""
    log = seals.log
    if not (log.start and log.spec):
        return
    with open_database(folder, log.start.fields) as database:
        connection = database.connection
        _require_plain_file(connection)
        # The log's own account of the run, so that a bad manifest hides nothing else.
        run = StoredRun(folder, Manifest(**dict(log.spec), engine="", command=""), database)
        may_lack_some = seals.is_unfinished and not log.ending
        for window in _committed(log.windows, connection) if may_lack_some else log.windows:
            _check_window(run, window)
            seals.windows.append(window)
        if log.ending:
            _require_nothing_after(connection, log.last_seq)


def _committed(
    windows: Sequence[SealedWindow], connection: sqlite3.Connection
) -> list[SealedWindow]:
    """The windows that a database reaches: a power failure can take commits and leave seals."""
    ends = (connection.execute(f"SELECT max(seq) FROM {table}").fetchone() for table in _TABLES)
    last_seq = max(seq or 0 for (seq,) in ends)
    return list(takewhile(lambda it: min(it.seal.first_seq, it.seal.last_seq) <= last_seq, windows))


def _require_plain_file(connection: sqlite3.Connection) -> None:
    """Refuse a database that is corrupt, or has anything but its three tables.

    A broken page, or a further table, could show a query what the seals do not cover.
    """
    (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    if verdict != "ok":
        raise DamagedRunError(f"{DATABASE}: the file is corrupt: {' '.join(verdict.split())}")
    for kind, name in connection.execute("SELECT type, name FROM sqlite_master"):
        if kind != "table" or name not in _TABLES:
            raise DamagedRunError(f"{DATABASE}: the {kind} {name!r:.40} was added to it")


def _require_nothing_after(connection: sqlite3.Connection, last_seq: int) -> None:
    for table in _TABLES:
        query = f"SELECT min(seq) FROM {table} WHERE seq > ?"
        if (seq := connection.execute(query, (last_seq,)).fetchone()[0]) is not None:
            raise DamagedRunError.at_event(seq, f"this row of {table} comes after the last seal")


def _check_window(run: StoredRun, window: SealedWindow) -> None:
    seal = window.seal
    first, last = seal.first_seq if seal.window > 1 else FIRST_SEQ, seal.last_seq
    try:
        flows, marks, rows = run.flows(first, last), run.marks(first, last), run.rows(first, last)
        _require_gapless([flows["seq"], marks["seq"], [row[0] for row in rows]], seal)
        _require_logged(rows, window.lines)
    except DamagedRunError as error:
        raise DamagedRunError(f"{error} (window {seal.window})") from None
    hashes = {
        "flows": (len(flows), hashlib.sha256(flows.data).hexdigest()),
        "peg_marks": (len(marks), marks_hash(marks[run.database.mark_columns])),
        "events": (len(rows), events_hash(rows)),
    }
    for table, stored in hashes.items():
        sealed = getattr(seal, table)
        if stored != (sealed.rows, sealed.sha256):
            raise DamagedRunError(
                f"{DATABASE}, window {seal.window} (events {seal.first_seq} to {last}): the rows "
                f"of {table} do not match their seal in {AUDIT_LOG}, line {window.number}"
            )


def _require_gapless(numbers: Sequence[Any], seal: WindowSealed) -> None:
    """Check that the three tables' rows have each of the window's numbers once."""
    seqs = np.sort(np.concatenate([np.asarray(it, np.int64) for it in numbers]), kind="stable")
    wrong = np.flatnonzero(seqs != seal.first_seq + np.arange(len(seqs)))
    due = seal.first_seq + (wrong.item(0) if len(wrong) else len(seqs))
    if len(wrong) and (seq := seqs.item(wrong[0])) < due:
        raise DamagedRunError.at_event(seq, "a row was added with this number")
    if due <= seal.last_seq:
        raise DamagedRunError.at_event(due, "its row is missing")


def _require_logged(rows: Sequence[EventRow], lines: Sequence[Line]) -> None:
    """Check that the database's events are the log's lines, to the letter."""
    for row, line in zip_longest(rows, lines):
        if line is None:
            raise DamagedRunError.at_event(row[0], f"it has no line in {AUDIT_LOG}")
        if row is None:
            raise DamagedRunError(f"{AUDIT_LOG}, line {line.number}: it has no row in events")
        seq, time_us, cause = map(line.fields.get, _PLACE)
        body = to_json({key: it for key, it in line.fields.items() if key not in _PLACE})
        if repr(row) != repr((seq, time_us, line.event, cause, body)):
            raise DamagedRunError.at_event(row[0], _how_unlike(row, line))


def _how_unlike(row: EventRow, line: Line) -> str:
    seq, time_us, kind, cause, body = row
    try:
        stored = {"event": kind, "seq": seq, "time_us": time_us, "cause": cause, **json.loads(body)}
        return next(_unlike(stored, {"event": line.event, **line.fields}, line))
    except (ValueError, TypeError, RecursionError, StopIteration):
        return f"it is not written as in {AUDIT_LOG}, line {line.number}"


_COMPILED = "__pycache__"


def source_problem(folder: Path, place: str, hashes: Mapping[str, str]) -> str | None:
    """Name a file under `place` that is missing, changed or added, if there is one.

    The names on record are only compared, and never opened.
    """
    home = folder / place
    files = {
        path.relative_to(home).as_posix(): path
        for path in (sorted(home.rglob("*")) if hashes else ())
        if path.is_symlink() or not path.is_dir()
    }
    for name, sha256 in hashes.items():
        if fault := _fault(files.pop(name, None), sha256):
            return f"{place}/{name}: {fault}"
    for name, path in files.items():
        if path.parent.name != _COMPILED and not is_clutter(path):
            return f"{place}/{name}: it was added, and the policy could import it"
    return None


def compiled_code(folder: Path, place: str) -> Path | None:
    """A folder of bytecode beside the kept source, which Python would run in its stead."""
    return min((folder / place).rglob(_COMPILED), default=None)


def _fault(path: Path | None, sha256: str) -> str | None:
    if path is None or not path.is_file():
        return "it is missing"
    try:
        actual = hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError as error:
        return f"cannot read it: {error.strerror}"
    return None if actual == sha256 else "it does not match its hash on record, so it was changed"
