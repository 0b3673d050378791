"""A study's folder: its design, and a row for each path as soon as that is done.

`twin.compare` opens one, asks which paths are missing, and adds them as the workers finish.
With `out=False` the same rows are kept in memory, and nothing is written.
"""

import csv
import hashlib
import io
import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from twin import migrations
from twin.base.durable import write_atomically
from twin.base.errors import InputError, TwinError
from twin.base.wording import spreadsheet_text
from twin.ledger.cautions import Caution
from twin.ledger.storage.run_reader import database_uri
from twin.ledger.storage.run_writer import Out, cannot_write, new_folder
from twin.ledger.storage.sealed_json import FileSeal, digest_of, seal_of
from twin.runtime.interrupts import interrupts_deferred
from twin.study.path_table import PathRow
from twin.study.results import PATHS_CSV, PATHS_DATABASE, STUDY, Cell, Study, read_study


class StoredPaths:
    """Reads the rows of a study's paths."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def rows(self, cell: int) -> Iterator[PathRow]:
        query = "SELECT * FROM paths WHERE cell = ? ORDER BY path"
        for _, path, metrics, warnings, trace, error in self._connection.execute(query, (cell,)):
            cautions = tuple(Caution(**it) for it in json.loads(warnings))
            yield PathRow(cell, path, json.loads(metrics), cautions, trace, error)

    def table(self, cells: Sequence[Cell]) -> Iterator[bytes]:
        """The lines of `paths.csv`."""
        names = list(dict.fromkeys(name for cell in cells for name in cell.metrics))
        yield _line(["scenario", "policy", *cells[0].sweep, "path", *names, "error"])
        for index, cell in enumerate(cells):
            given = [cell.scenario, cell.policy, *cell.sweep.values()]
            labels = [v if isinstance(v, int | float) else spreadsheet_text(str(v)) for v in given]
            for row in self.rows(index):
                figures = (
                    int(it) if isinstance(it, bool) else it for it in map(row.metrics.get, names)
                )
                yield _line([*labels, row.path, *figures, spreadsheet_text(row.error or "")])

    def sha256(self) -> str:
        rows = self._connection.execute("SELECT * FROM paths ORDER BY cell, path")
        return sha256_of(json.dumps(row, default=bytes.hex).encode() for row in rows)


def sha256_of(parts: Iterable[bytes]) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(part)
    return hashed.hexdigest()


@contextmanager
def open_paths(folder: Path) -> Iterator[StoredPaths]:
    """Open a finished study's database without changing it."""
    address = f"{database_uri((folder / PATHS_DATABASE).resolve())}?immutable=1"
    with closing(sqlite3.connect(address, uri=True)) as connection:
        yield StoredPaths(connection)


def seal_of_study(folder: Path, study: Study) -> FileSeal:
    """How the files that are there stand to a finished study's seal."""
    seal = seal_of(folder / STUDY, migrations.is_unsealed_study)
    if seal.problem or not seal.is_sealed:
        return seal
    for name in (it for it in (PATHS_CSV, PATHS_DATABASE) if (folder / it).exists()):
        try:
            if _hash_now(folder, name) != study.paths_sha256.get(name):
                return seal.but(f"{name}: it does not match its hash in {STUDY}, so it was changed")
        except (OSError, sqlite3.Error) as error:
            return seal.but(f"{name}: cannot read it: {error}")
    return seal


def _hash_now(folder: Path, name: str) -> str:
    if name == PATHS_DATABASE:
        with open_paths(folder) as stored:
            return stored.sha256()
    with (folder / name).open("rb") as file:
        return sha256_of(file)


def _line(cells: Sequence[object]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue().encode()


_SCHEMA = """
PRAGMA locking_mode=EXCLUSIVE;
PRAGMA synchronous=NORMAL;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS paths (
    cell INTEGER, path INTEGER, metrics TEXT, warnings TEXT, trace BLOB, error TEXT,
    PRIMARY KEY (cell, path));
COMMIT;
"""


class StudyFolder:
    """Stores a study's design and the rows of its finished paths.

    Opened again with the same design, it keeps the paths that it has. `runs` may grow.
    """

    @interrupts_deferred()
    def __init__(self, out: Out, name: str, study: Study) -> None:
        self._study, self.is_stored = study, out is not False
        if out is False:
            self.path, self._connection = Path(), sqlite3.connect(":memory:")
            self._connection.executescript(_SCHEMA)
            return
        begun = out is not None and any(Path(out, n).exists() for n in (STUDY, PATHS_DATABASE))
        self.path = Path(str(out)) if begun else new_folder(out, name)
        with self._writing():
            self._connection = sqlite3.connect(self.path / PATHS_DATABASE, timeout=0)
        try:
            with self._writing():
                self._connection.executescript(_SCHEMA)  # it locks out any other study
                self._require_own()
                self._write(study)
        except BaseException:
            self.close()
            raise

    def _require_own(self) -> None:
        if (self.path / STUDY).exists():
            _require_same(earlier := read_study(self.path), self._study, self.path)
            if earlier.digest and self._is_changed(earlier):
                raise TwinError(
                    f"{self.path / PATHS_DATABASE} was changed after the study was sealed: delete "
                    "it to run every path again"
                )
        elif self._connection.execute("SELECT 1 FROM paths").fetchone():
            raise InputError(f"{self.path} has paths, but no {STUDY} for them: pass a new --out")

    def _is_changed(self, earlier: Study) -> bool:
        has_paths = self._connection.execute("SELECT 1 FROM paths").fetchone() is not None
        return has_paths and self.stored.sha256() != earlier.paths_sha256.get(PATHS_DATABASE)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            code = getattr(error, "sqlite_errorname", "")
            if code == "SQLITE_BUSY":
                raise InputError(f"another study is using {self.path}: pass a new --out") from None
            if code in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
                file = self.path / PATHS_DATABASE
                raise TwinError(f"{file} is damaged: delete it to run every path again") from None
            raise TwinError(
                f"{cannot_write(self.path, error)}. The same --out keeps the paths that are done."
            ) from None

    def missing(self, cell: int, paths: range) -> list[int]:
        """List the paths of a cell that have yet to be run."""
        query = "SELECT path FROM paths WHERE cell = ?"
        with self._writing():
            done = {path for (path,) in self._connection.execute(query, (cell,))}
        return [path for path in paths if path not in done]

    def add(self, rows: Iterable[PathRow]) -> None:
        with self._writing(), self._connection:
            self._connection.executemany(
                "INSERT INTO paths VALUES (?,?,?,?,?,?)",
                [
                    (c, p, json.dumps(m), json.dumps(w, default=vars), t, e)
                    for c, p, m, w, t, e, _ in rows
                ],
            )

    @property
    def stored(self) -> StoredPaths:
        return StoredPaths(self._connection)

    def finish(self, cells: list[Cell], **scores: object) -> str:
        """Seal the results, and return their digest. Unless kept in memory, they are written."""
        with self._writing():
            table = self.stored.table(cells)
            hashes = {PATHS_CSV: sha256_of(self._saved(table) if self.is_stored else table)}
            hashes[PATHS_DATABASE] = self.stored.sha256()
            study = self._study.model_copy(
                update={"cells": cells, "paths_sha256": hashes, **scores}
            )
            digest = digest_of(json.loads(study.model_dump_json()))
            if self.is_stored:
                self._write(study.model_copy(update={"digest": digest}))
        return digest

    def _saved(self, lines: Iterable[bytes]) -> Iterator[bytes]:
        with (self.path / PATHS_CSV).open("wb") as file:
            for line in lines:
                file.write(line)
                yield line

    def close(self) -> None:
        self._connection.close()

    def _write(self, study: Study) -> None:
        write_atomically(self.path / STUDY, study.model_dump_json() + "\n")


def _require_same(stored: Study, asked: Study, folder: Path) -> None:
    before, now = (study.model_dump(mode="json") for study in (stored, asked))
    shared = {"seed": "seed", "versions": "set of versions", "scoring": "set of stresses or files"}
    differences = [word for name, word in shared.items() if before[name] != now[name]]
    if len(stored.design) != len(asked.design):
        differences.append("number of cells")
    for old, new in zip(before["design"], now["design"], strict=False):
        parts = {
            "scenario": "scenario",
            "policy": "policy",
            "sweep": "sweep",
            "code_sha256": "policy",
        }
        differences += [word for part, word in parts.items() if old[part] != new[part]]
    if asked.runs < stored.runs:
        differences.append(f"number of runs ({stored.runs})")
    if differences:
        raise InputError(
            f"{folder} holds a study with another {' and '.join(dict.fromkeys(differences))}, "
            "and studies are never mixed: pass a new --out"
        )
