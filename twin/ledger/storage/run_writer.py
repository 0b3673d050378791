"""Writing a run's folder: the manifest, the database and the log that seals it.

The start and the end are synced to the disk, so a digest that was printed survives a power failure.
The windows between are not: one that is lost leaves the run unfinished, and whole up to there.
"""

import hashlib
import re
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import count
from os import PathLike
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, Literal

from twin.base.durable import is_clutter, sync, write_atomically, write_files
from twin.base.errors import InputError, TwinError
from twin.ledger.events import Entry
from twin.ledger.manifest import (
    AUDIT_LOG,
    DATABASE,
    MANIFEST,
    POLICY_FOLDER,
    Manifest,
    Status,
    as_logged,
    checksum_of,
)
from twin.ledger.rows import Rows
from twin.ledger.storage.audit_log import AuditLog
from twin.ledger.storage.database import Database
from twin.ledger.storage.encoding import event_row, events_hash, marks_hash
from twin.ledger.summary import Summary

LOGS = Path("logs")
Out = str | Path | Literal[False] | None
"""Where a result goes: to this folder, by default under `logs/`, or with False to none."""


def new_folder(out: str | Path | None, name: str) -> Path:
    """Make `out`, which must be new or empty; or else the first free `logs/<name>[-k]`."""
    if not isinstance(out, str | PathLike | None):
        raise InputError(f"out must name a folder here, not {out!r:.40}")
    stem = re.sub(r"[^\w.+-]+", "_", name).lstrip(".-")[:120]
    folder = LOGS / stem if out is None else Path(out)
    try:
        if out is None:
            LOGS.mkdir(exist_ok=True)
            for copy in count(2):
                try:
                    folder.mkdir()
                    break
                except FileExistsError:
                    folder = LOGS / f"{stem}-{copy}"
        else:
            folder.mkdir(parents=True, exist_ok=True)
            if not all(map(is_clutter, folder.iterdir())):
                raise _taken(folder)
        TemporaryFile(dir=folder).close()
        sync(folder.absolute().parent)
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}; pass another --out"
        ) from None
    return folder


def cannot_write(folder: Path, error: OSError | sqlite3.Error) -> TwinError:
    cause = getattr(error, "strerror", None) or error
    return TwinError(f"cannot write to {folder}: {cause}; make room there, or pass another --out")


def _taken(folder: Path) -> InputError:
    return InputError(f"{folder} is not empty, and nothing is overwritten: pass a new --out")


class FolderStore:
    """The store of a recorded run, which writes its database, its log and its manifest.

    A window's events reach the log only after the database has committed them.
    """

    def __init__(self, folder: Path, manifest: Manifest, sources: Mapping[str, bytes]) -> None:
        self._folder, self._manifest = folder, manifest
        self._fault: TwinError | None = None
        with self._writing():
            try:
                self._log = AuditLog(folder / AUDIT_LOG)  # of two runs, only one can create it
            except FileExistsError:
                raise _taken(folder) from None
            self._write_manifest()
            write_files(folder / POLICY_FOLDER, sources)
            self._database = Database.create(folder / DATABASE)
            self._database.connection.execute("PRAGMA wal_checkpoint")  # syncs the empty tables
            self._log.write("run_started", **as_logged(manifest.spec_json()))
            self._log.sync()
        self._windows = self._last_seq = self._flow_count = 0
        self._flow_hash = hashlib.sha256()

    def add_flows(self, flows: Rows) -> None:
        with self._writing():
            self._database.add_flows(flows)
        self._flow_hash.update(flows.data)
        self._flow_count += len(flows)

    def flows_since(self, since_us: int, through_seq: int) -> Rows:
        with self._writing():
            return self._database.flows_since(since_us, through_seq)

    def seal(self, time_us: int, marks: Rows, entries: Sequence[Entry]) -> None:
        with self._writing():
            self._seal(time_us, marks, entries)

    def _seal(self, time_us: int, marks: Rows, entries: Sequence[Entry]) -> None:
        rows = [event_row(entry) for entry in entries]
        self._database.commit(marks, rows)
        for seq, at_us, cause, event in entries:
            self._log.write(event.kind, seq=seq, time_us=at_us, cause=cause, **event.written())
        first_seq = self._last_seq + 1
        self._last_seq += self._flow_count + len(marks) + len(rows)
        self._windows += 1
        self._log.write(
            "window_sealed",
            window=self._windows,
            time_us=time_us,
            first_seq=first_seq,
            last_seq=self._last_seq,
            flows={"rows": self._flow_count, "sha256": self._flow_hash.hexdigest()},
            peg_marks={"rows": len(marks), "sha256": marks_hash(marks)},
            events={"rows": len(rows), "sha256": events_hash(rows)},
        )
        self._flow_count, self._flow_hash = 0, hashlib.sha256()

    def finish(self, summary: Summary) -> Summary:
        """Seal the summary, and return it with the run's folder and digest."""
        with self._writing(), closing(self._log):
            self._close_database()
            self._log.write("run_finished", summary=summary.sealed_figures())
            summary = replace(summary, run_dir=str(self._folder), digest=self._log.digest)
            place = {"run_dir": self._folder.name, "digest": summary.digest}
            self._end("finished", summary.sealed_figures() | place)
        return summary

    def abandon(self, status: Status) -> None:
        """Leave the run as far as its last seal. After a failure the log says so."""
        self._fault = None
        with self._writing(), closing(self._log):
            self._close_database()
            if status == "failed":
                self._log.write("run_failed")
            self._end(status, None)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """Turn a failure to write into a TwinError, and raise it again at each later write.

        The first may have reached a policy that was reading its past, and would pass for that
        policy's failure.
        """
        if self._fault:
            raise self._fault
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            self._fault = cannot_write(self._folder, error)
            raise self._fault from None

    def _close_database(self) -> None:
        self._database.finish()
        for file in (self._folder / DATABASE, self._folder / f"{DATABASE}-wal"):
            if file.exists():
                sync(file)

    def _end(self, status: Status, summary: dict[str, Any] | None) -> None:
        self._log.sync()
        self._manifest = self._manifest.model_copy(update={"status": status, "summary": summary})
        self._write_manifest()

    def _write_manifest(self) -> None:
        checksum = checksum_of(self._manifest.model_dump(mode="json"))
        manifest = self._manifest.model_copy(update={"checksum": checksum})
        write_atomically(self._folder / MANIFEST, manifest.model_dump_json(indent=2) + "\n")
