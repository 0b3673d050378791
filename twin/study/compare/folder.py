"""A study's folder: its design, and a row for each path as soon as that is done.

`twin.compare` opens one, asks which paths are missing, and adds them as the workers finish.
With `out=False` the same rows are kept in memory, and nothing is written.
"""

import csv
import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from twin.base.durable import write_atomically
from twin.base.errors import InputError, TwinError
from twin.base.wording import spreadsheet_text
from twin.ledger.cautions import Caution
from twin.ledger.storage.run_writer import Out, cannot_write, new_folder
from twin.runtime.interrupts import interrupts_deferred
from twin.study.paths import PathRow
from twin.study.results import PATHS_CSV, PATHS_DATABASE, STUDY, Cell, Study, read_study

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
            _require_same(read_study(self.path), self._study, self.path)
        elif self._connection.execute("SELECT 1 FROM paths").fetchone():
            raise InputError(f"{self.path} has paths, but no {STUDY} for them: pass a new --out")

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

    def missing(self, cell: int) -> list[int]:
        """List the paths of a cell that have yet to be run."""
        query = "SELECT path FROM paths WHERE cell = ?"
        with self._writing():
            done = {path for (path,) in self._connection.execute(query, (cell,))}
        return [path for path in range(self._study.runs) if path not in done]

    def add(self, rows: Iterable[PathRow]) -> None:
        with self._writing(), self._connection:
            self._connection.executemany(
                "INSERT INTO paths VALUES (?,?,?,?,?,?)",
                [
                    (c, p, json.dumps(m), json.dumps(w, default=vars), t, e)
                    for c, p, m, w, t, e, _ in rows
                ],
            )

    def rows(self, cell: int) -> Iterator[PathRow]:
        query = "SELECT * FROM paths WHERE cell = ? ORDER BY path"
        for _, path, metrics, warnings, trace, error in self._connection.execute(query, (cell,)):
            cautions = tuple(Caution(**it) for it in json.loads(warnings))
            yield PathRow(cell, path, json.loads(metrics), cautions, trace, error)

    def finish(self, cells: list[Cell]) -> None:
        """Write `paths.csv`, and the results into `study.json`, unless kept in memory."""
        if not self.is_stored:
            return
        with self._writing():
            self._write_table(cells)
            self._write(self._study.model_copy(update={"cells": cells}))

    def _write_table(self, cells: list[Cell]) -> None:
        names = list(dict.fromkeys(name for cell in cells for name in cell.metrics))
        with (self.path / PATHS_CSV).open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(["scenario", "policy", *cells[0].sweep, "path", *names, "error"])
            for index, cell in enumerate(cells):
                labels = [cell.scenario, cell.policy, *cell.sweep.values()]
                labels = [
                    v if isinstance(v, int | float) else spreadsheet_text(str(v)) for v in labels
                ]
                for row in self.rows(index):
                    figures = [_number(row.metrics.get(name)) for name in names]
                    writer.writerow(
                        [*labels, row.path, *figures, spreadsheet_text(row.error or "")]
                    )

    def close(self) -> None:
        self._connection.close()

    def _write(self, study: Study) -> None:
        write_atomically(self.path / STUDY, study.model_dump_json() + "\n")


def _number(figure: float | None) -> float | None:
    return int(figure) if isinstance(figure, bool) else figure


def _require_same(stored: Study, asked: Study, folder: Path) -> None:
    if stored.format != asked.format:
        raise InputError(
            f"{folder} holds a study of format {stored.format}, from an earlier release. Its paths "
            "lack figures that this release gives, and studies are never mixed: pass a new --out"
        )
    before, now = (study.model_dump(mode="json") for study in (stored, asked))
    differences = [name for name in ("seed", "versions") if before[name] != now[name]]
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
