"""Reading a run's folder. Nothing here changes it, or loads the compiler."""

import json
import shlex
import shutil
import sqlite3
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import cached_property
from operator import itemgetter
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import TypeAdapter, ValidationError

from twin import migrations
from twin.base.errors import InputError, TwinError
from twin.config.scenario import Scenario
from twin.ledger.cautions import doubts_of
from twin.ledger.decisions import DecisionRecord, decision_records
from twin.ledger.events import Entry, ReviewHeld
from twin.ledger.manifest import AUDIT_LOG, DATABASE, JOURNAL, MANIFEST, Manifest
from twin.ledger.orders import IllegalTransitionError
from twin.ledger.rows import Rows
from twin.ledger.storage.database import Database, EventRow
from twin.ledger.storage.encoding import entry_from
from twin.ledger.summary import Summary, worded

FIRST_SEQ, LAST_SEQ = -(2**63), 2**63 - 1
"""The ends of SQLite's integers, between which lies any row that someone may have added."""

_BATCH_ROWS = 65_536
_LARGEST_INTEGER = 2**62
_OBSERVED = frozenset(("cash", "bills", "supply"))
# SQLite keeps any type in any column, and numpy would quietly turn 1.5 or '1' into 1.
_SOUND_TIME = "typeof(time_us) = 'integer' AND time_us BETWEEN 0 AND :end_us"
_SOUND_FLOW = """kind IN ('mint', 'redemption') AND (queued = 0 OR queued = 1)
        AND typeof(amount_cents) = 'integer' AND amount_cents >= 0
        AND typeof(requested_cents) = 'integer' AND requested_cents >= 0"""
_storable = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=vars).encode


class DamagedRunError(TwinError):
    """A file of a run is missing, or is not as the twin writes it."""

    @classmethod
    def at_event(cls, seq: int, fault: str) -> "DamagedRunError":
        return cls(f"{DATABASE}, event {seq}: {fault}")


class StoredRun:
    """A run's folder, opened for reading.

    It gives nothing past event `last_seq`. What it gives is well formed; whether it is true is for
    `twin audit verify` to say.
    """

    def __init__(
        self, folder: Path, manifest: Manifest, database: Database, last_seq: int = LAST_SEQ
    ) -> None:
        self.folder, self.manifest, self.database = folder, manifest, database
        self._end_us, self._last_seq = manifest.scenario.end_us, last_seq

    @cached_property
    def event_rows(self) -> list[EventRow]:
        return [row for row in self.database.events() if row[0] <= self._last_seq]

    @cached_property
    def entries(self) -> list[Entry]:
        return list(map(self.entry, self.event_rows))

    def entry(self, row: EventRow) -> Entry:
        return sound_entry(row, self._end_us)

    def scenario_of(self, _decision: int) -> Scenario:
        """The scenario of a decision. A run has one for all, unlike a journal."""
        return self.manifest.scenario

    @cached_property
    def peg_marks(self) -> Rows:
        figures = self.database.mark_columns[2:]
        is_sound = " AND ".join(f"typeof({it}) = 'real' AND abs({it}) < 1e100" for it in figures)
        self._require_sound("peg_marks", is_sound, FIRST_SEQ, LAST_SEQ)
        marks = self.database.peg_marks()
        return marks[marks["seq"] <= self._last_seq]

    def rows(self, first_seq: int, last_seq: int) -> list[EventRow]:
        """The events with these numbers, as they are stored."""
        rows, seq = self.event_rows, itemgetter(0)
        return rows[bisect_left(rows, first_seq, key=seq) : bisect_right(rows, last_seq, key=seq)]

    def marks(self, first_seq: int, last_seq: int) -> Rows:
        seqs = self.peg_marks["seq"]
        return self.peg_marks[bisect_left(seqs, first_seq) : bisect_right(seqs, last_seq)]

    def flows(self, first_seq: int, last_seq: int) -> Rows:
        last_seq = min(last_seq, self._last_seq)
        self._require_sound("flows", _SOUND_FLOW, first_seq, last_seq)
        return self.database.flows_between(first_seq, last_seq)

    def flow_batches(self) -> Iterator[Rows]:
        """All flows, a few at a time. There is always a batch, though it may be empty."""
        query = f"SELECT seq FROM flows WHERE seq >= ? ORDER BY seq LIMIT 1 OFFSET {_BATCH_ROWS}"
        first = FIRST_SEQ
        while following := self.database.connection.execute(query, (first,)).fetchone():
            if following[0] <= first:
                raise DamagedRunError.at_event(following[0], "flows is out of order here")
            yield self.flows(first, following[0] - 1)
            first = following[0]
        yield self.flows(first, LAST_SEQ)

    @cached_property
    def decisions(self) -> list[DecisionRecord]:
        try:
            return decision_records(self.entries)
        except (KeyError, IllegalTransitionError) as error:
            raise DamagedRunError(f"{DATABASE}: a decision's events are missing: {error}") from None

    def _require_sound(self, table: str, is_sound: str, first_seq: int, last_seq: int) -> None:
        unsound = self.database.connection.execute(
            f"SELECT seq FROM {table} WHERE seq BETWEEN :first AND :last "
            f"AND ({_SOUND_TIME} AND {is_sound}) IS NOT TRUE ORDER BY seq LIMIT 1",
            {"first": first_seq, "last": last_seq, "end_us": self._end_us},
        ).fetchone()
        if unsound:
            fault = f"its row in {table} has a value of the wrong type, or out of range"
            raise DamagedRunError.at_event(unsound[0], fault)


def sound_entry(row: EventRow, end_us: int) -> Entry:
    """Decode a stored event, and refuse it if it is malformed or its times are past `end_us`."""
    try:
        entry = entry_from(row)
        require_storable(vars(entry.event))
        if isinstance(row[4], str) and _is_sound(entry, end_us):
            return entry
    except (KeyError, TypeError, ValueError, RecursionError):
        pass
    raise DamagedRunError.at_event(row[0], "it is not a valid event")


def _is_sound(entry: Entry, end_us: int) -> bool:
    event, times = entry.event, [entry.time_us]
    if isinstance(event, ReviewHeld):
        if not event.observation.keys() >= _OBSERVED:
            return False
        times.append(event.cutoff_us)
    integers = [value for value in vars(event).values() if isinstance(value, int)]
    return (
        all(isinstance(time_us, int) and 0 <= time_us <= end_us for time_us in times)
        and entry.seq > 0
        and isinstance(entry.cause, int | None)
        and all(abs(n) < _LARGEST_INTEGER for n in (*integers, *getattr(event, "due_us", ())))
    )


@contextmanager
def open_run(folder: str | Path, last_seq: int = LAST_SEQ) -> Iterator[StoredRun]:
    """Open a run with no look at its seals. `audit.records.open_record` checks them first."""
    folder = require_run(folder)
    written = manifest_json(folder)
    with open_database(folder, written) as database:
        yield StoredRun(folder, _placed(manifest_from(written), folder), database, last_seq)


def require_run(folder: str | Path) -> Path:
    path = Path(folder)
    if not any((path / name).exists() for name in (MANIFEST, DATABASE, AUDIT_LOG)):
        if (path / JOURNAL).exists():
            raise InputError(
                f"{folder} is a journal of advice, and this needs a run's folder. To read it: "
                f"{shlex.join(['twin', 'audit', 'decisions', str(folder)])}"
            )
        raise InputError(f"{folder} is not a run's folder: it has no {MANIFEST}")
    return path


def require_file(folder: Path, name: str) -> Path:
    path = folder / name
    if not path.is_file():
        raise DamagedRunError(f"{name}: it is {'not a file' if path.exists() else 'missing'}")
    return path


def manifest_json(folder: Path) -> dict[str, Any]:
    """The manifest as it is written, with no defaults filled in."""
    try:
        text = require_file(folder, MANIFEST).read_bytes()
        document = json.loads(text, object_pairs_hook=each_key_once)
        require_storable(document)
    except OSError as error:
        raise DamagedRunError(f"{MANIFEST}: cannot read it: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise DamagedRunError(f"{MANIFEST}: not valid JSON: {error}") from None
    if not isinstance(document, dict):
        raise DamagedRunError(f"{MANIFEST}: not a JSON object")
    if (version := document.get("format")) not in range(1, migrations.FORMAT + 1):
        raise DamagedRunError(
            f"{MANIFEST}: this release reads format 1 to {migrations.FORMAT}, not {version!r:.40}"
        )
    return document


def read_manifest(folder: Path) -> Manifest:
    return _placed(manifest_from(manifest_json(folder)), folder)


def _placed(manifest: Manifest, folder: Path) -> Manifest:
    """A manifest whose summary has the folder's present place, which is not stored."""
    if not manifest.summary:
        return manifest
    return manifest.model_copy(update={"summary": manifest.summary | {"run_dir": str(folder)}})


def manifest_from(written: dict[str, Any]) -> Manifest:
    try:
        return Manifest.model_validate(written)
    except ValidationError as error:
        raise DamagedRunError(f"{MANIFEST}: {first_problem(error)}") from None
    except OverflowError as error:
        raise DamagedRunError(f"{MANIFEST}: scenario: {error}") from None


def first_problem(error: ValidationError) -> str:
    problem = error.errors()[0]
    return f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}".removeprefix(": ")


@contextmanager
def open_database(folder: Path, spec: dict[str, Any]) -> Iterator[Database]:
    """Open the database of the run with this written `spec`, without changing it.

    SQLite's errors become the twin's own. An altered table is refused: a view or a renamed column
    could show a query other figures than the sealed ones.
    """
    path = require_file(folder, DATABASE)
    beside = (folder / f"{DATABASE}-{kind}" for kind in ("wal", "journal"))
    journals = [file for file in beside if file.is_file()]
    with ExitStack() as stack:
        try:
            if journals:
                path = _scratch_copy([path, *journals], stack) / DATABASE
            address = f"{database_uri(path.resolve())}?{'mode=rw' if journals else 'immutable=1'}"
            connection = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
        except (OSError, sqlite3.Error) as error:
            raise DamagedRunError(f"{DATABASE}: cannot open it: {error}") from None
        try:
            database = Database(connection, migrations.absent_mark_columns(spec))
            if altered := database.altered_tables():
                raise DamagedRunError(
                    f"{DATABASE}: the table {altered[0]} is missing or has been altered"
                )
            yield database
        except (sqlite3.Error, UnicodeDecodeError) as error:  # SQLite's message may quote the file
            code = getattr(error, "sqlite_errorname", "")
            if code == "SQLITE_FULL" or (journals and code.startswith("SQLITE_IOERR")):
                raise _no_scratch_room(error) from None
            raise DamagedRunError(f"{DATABASE}: cannot read it: {error}") from None


def database_uri(path: PurePath) -> str:
    """A path as a URI for SQLite. It takes no host, so a Windows server stays in the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else f"file://{uri.removeprefix('file:')}"


def _scratch_copy(files: list[Path], stack: ExitStack) -> Path:
    """Copy a database and its write-ahead log to a temporary folder.

    A killed run's last windows are in that log, and recovering them writes to the files.
    """
    for file in files:
        file.open("rb").close()  # a fault here is the run's, and one below is this machine's
    try:
        scratch = Path(stack.enter_context(TemporaryDirectory()))
        for file in files:
            shutil.copyfile(file, scratch / file.name)
    except OSError as error:
        raise _no_scratch_room(error.strerror or error) from None
    return scratch


def _no_scratch_room(cause: object) -> TwinError:
    return TwinError(
        f"cannot work on a copy of {DATABASE} in the temporary folder: {cause}. That says nothing "
        "of the run: make room there, or set TMPDIR to another folder"
    )


def each_key_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a JSON object, and refuse a repeated key.

    Of two values for one key, a person would read the first and a program the last.
    """
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise ValueError(f"the key {key!r:.40} is given twice")
        document[key] = value
    return document


def require_storable(document: Any) -> None:
    """Raise ValueError on NaN, infinity or half a surrogate pair, which no run can write."""
    _storable(document).encode()


def summary_of(manifest: Manifest) -> Summary | None:
    """Read the summary out of a manifest. A run that did not finish has none."""
    if manifest.status != "finished":
        return None
    stored = {"max_payout_delay_hours": None, "late_payouts_usd": None} | (manifest.summary or {})
    try:
        summary = TypeAdapter(Summary).validate_python(stored)
        warnings = worded(manifest.notes, summary.cautions)
        return replace(summary, warnings=warnings, doubts=doubts_of(manifest, summary.cautions))
    except ValidationError as error:
        problem = error.errors()[0]
        raise DamagedRunError(
            f"{MANIFEST}: summary.{problem['loc'][0]}: {problem['msg']}"
        ) from None
    except (KeyError, TypeError):
        raise DamagedRunError(f"{MANIFEST}: summary.cautions: one is of no known kind") from None
