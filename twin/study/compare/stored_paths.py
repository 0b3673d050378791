"""A study's paths as its database has them, their table as text, and the seals of both."""

import csv
import hashlib
import io
import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from twin import migrations
from twin.base.wording import spreadsheet_text
from twin.ledger.cautions import Caution
from twin.ledger.storage.run_reader import database_uri
from twin.ledger.storage.sealed_json import FileSeal, seal_of
from twin.study.path_table import PathRow
from twin.study.results import PATHS_CSV, PATHS_DATABASE, STUDY, Cell, Study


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
