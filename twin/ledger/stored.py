"""Reading a run's folder. Nothing here changes it, or loads the compiler."""

import json
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

from pydantic import ValidationError

from twin.config.errors import InputError, TwinError
from twin.ledger.database import Database
from twin.ledger.decisions import DecisionRecord, decision_records
from twin.ledger.encoding import entry_from
from twin.ledger.events import Entry
from twin.ledger.manifest import AUDIT_LOG, DATABASE, MANIFEST, Manifest
from twin.ledger.orders import IllegalTransitionError
from twin.ledger.rows import Rows


class DamagedRunError(TwinError):
    """A file of a run is missing, or is not as the twin writes it."""


class StoredRun:
    def __init__(self, folder: Path, manifest: Manifest, database: Database) -> None:
        self.folder, self.manifest, self.database = folder, manifest, database

    @cached_property
    def entries(self) -> list[Entry]:
        entries = []
        for row in self.database.events():
            try:
                entries.append(entry_from(row))
            except (KeyError, TypeError, ValueError):
                raise DamagedRunError(f"{DATABASE}: event {row[0]} is not a valid event") from None
        return entries

    @cached_property
    def peg_marks(self) -> Rows:
        try:
            return self.database.peg_marks()
        except (TypeError, ValueError, OverflowError):
            raise DamagedRunError(f"{DATABASE}: peg_marks holds more than numbers") from None

    @cached_property
    def decisions(self) -> list[DecisionRecord]:
        try:
            return decision_records(self.entries)
        except (KeyError, IllegalTransitionError) as error:
            raise DamagedRunError(f"{DATABASE}: a decision's events are missing: {error}") from None


@contextmanager
def open_run(folder: str | Path) -> Iterator[StoredRun]:
    folder = require_run(folder)
    manifest = read_manifest(folder)
    with open_database(folder) as database:
        yield StoredRun(folder, manifest, database)


def require_run(folder: str | Path) -> Path:
    path = Path(folder)
    if not any((path / name).exists() for name in (MANIFEST, DATABASE, AUDIT_LOG)):
        raise InputError(f"{folder} is not a run's folder: it has no {MANIFEST}")
    return path


def read_manifest(folder: Path) -> Manifest:
    try:
        document = json.loads((folder / MANIFEST).read_bytes())
        if isinstance(document, dict) and document.get("format") != 1:
            raise DamagedRunError(
                f"{MANIFEST}: this release reads format 1, not {document.get('format')!r:.40}"
            )
        return Manifest.model_validate(document)
    except OSError as error:
        raise DamagedRunError(f"{MANIFEST}: cannot read it: {error.strerror}") from None
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"]))
        raise DamagedRunError(f"{MANIFEST}: {place}: {problem['msg']}") from None
    except (ValueError, RecursionError) as error:
        raise DamagedRunError(f"{MANIFEST}: not valid JSON: {error}") from None


@contextmanager
def open_database(folder: Path) -> Iterator[Database]:
    path = folder / DATABASE
    if not path.is_file():
        raise DamagedRunError(f"{DATABASE}: it is missing")
    with ExitStack() as stack:
        try:
            options = "immutable=1"
            if (journal := folder / f"{DATABASE}-wal").exists():
                # A killed run's last windows are in its journal. Recovering them writes, so
                # that is done to a copy.
                scratch = stack.enter_context(TemporaryDirectory())
                path, options = Path(shutil.copyfile(path, Path(scratch, DATABASE))), "mode=rw"
                shutil.copyfile(journal, Path(scratch, journal.name))
            address = f"{path.resolve().as_uri()}?{options}"
            connection = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
        except (OSError, sqlite3.Error) as error:
            raise DamagedRunError(f"{DATABASE}: cannot open it: {error}") from None
        try:
            yield Database(connection)
        except sqlite3.Error as error:
            raise DamagedRunError(f"{DATABASE}: cannot read it: {error}") from None
