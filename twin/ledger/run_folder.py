"""Writing a run's folder: the manifest, the database and the log that seals it."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from twin.config.errors import InputError
from twin.ledger.audit_log import AuditLog
from twin.ledger.database import Database
from twin.ledger.encoding import event_row, events_hash, marks_hash
from twin.ledger.events import Entry
from twin.ledger.manifest import AUDIT_LOG, DATABASE, MANIFEST, Manifest, Status, write_atomically
from twin.ledger.rows import Rows
from twin.ledger.summary import Summary

LOGS = Path("logs")


def new_folder(out: str | Path | None, name: str) -> Path:
    """Make `out`, which must be new or empty; or else the first free `logs/<name>[-k]`."""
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
            if any(folder.iterdir()):
                raise InputError(
                    f"{folder} is not empty, and nothing is overwritten: pass a new --out"
                )
        write_atomically(folder / MANIFEST, "")
        (folder / MANIFEST).unlink()
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}; pass another --out"
        ) from None
    return folder


class FolderStore:
    """A window's events reach the log only after the database has committed them."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self._folder, self._manifest = folder, manifest
        self._write_manifest()
        self._database = Database.create(folder / DATABASE)
        self._log = AuditLog(folder / AUDIT_LOG)
        self._log.write("run_started", **manifest.spec_json())
        self._windows = self._last_seq = self._flow_count = 0
        self._flow_hash = hashlib.sha256()

    def add_flows(self, flows: Rows) -> None:
        self._database.add_flows(flows)
        self._flow_hash.update(flows.data)
        self._flow_count += len(flows)

    def flows_since(self, since_us: int, through_seq: int) -> Rows:
        return self._database.flows_since(since_us, through_seq)

    def seal(self, time_us: int, marks: Rows, entries: Sequence[Entry]) -> None:
        rows = [event_row(entry) for entry in entries]
        self._database.commit(marks, rows)
        for seq, at_us, cause, event in entries:
            self._log.write(event.kind, seq=seq, time_us=at_us, cause=cause, **vars(event))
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
        self._log.write("run_finished", summary=summary.sealed_figures())
        summary = replace(summary, run_dir=str(self._folder), digest=self._log.digest)
        self._close("finished", summary.to_json())
        return summary

    def abandon(self, status: Status) -> None:
        """Leave the run as far as its last seal. After a failure the log says so."""
        if status == "failed":
            self._log.write("run_failed")
        self._close(status, None)

    def _close(self, status: Status, summary: dict[str, Any] | None) -> None:
        self._log.close()
        self._database.finish()
        self._manifest = self._manifest.model_copy(update={"status": status, "summary": summary})
        self._write_manifest()

    def _write_manifest(self) -> None:
        manifest = self._manifest.model_copy(update={"checksum": self._manifest.due_checksum()})
        write_atomically(self._folder / MANIFEST, manifest.model_dump_json(indent=2) + "\n")
