"""Verifying a study: its seal, its statistics from its paths, and the paths from their seed."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from twin.base.errors import TwinError
from twin.base.wording import counted
from twin.control.loading.packing import pack
from twin.ledger.manifest import this_release
from twin.runtime.workers import open_workers
from twin.study.comparison import jobs_for, summarise_cells
from twin.study.design import PlannedCell
from twin.study.folder import open_paths, seal_of_study, sha256_of
from twin.study.path_table import PathRow
from twin.study.results import PATHS_CSV, PATHS_DATABASE, STUDY, Cell, Study, read_study
from twin.verify.replay import built_in_policy, is_built_in
from twin.verify.rerun import first_difference, why_answers_may_differ
from twin.verify.verdict import NOT_RERUN, UNSEALED, Findings

_COMMANDS = {"__all__": {"command"}}
_WORDS: dict[str, Any] = {
    "warnings": True,
    "notes": True,
    "worst": _COMMANDS,
    "failures": _COMMANDS,
}


def check_study(folder: Path, findings: Findings) -> str | None:
    """Add the findings on a study's folder. Returns the release that made it, if it can be read."""
    try:
        study = read_study(folder)
    except TwinError as error:
        findings.problems.append(str(error))
        return None
    if not study.cells:
        findings.status = "unfinished"
        findings.problems.append("The study is unfinished, and so has no seal yet.")
        return None
    seal, findings.lines = seal_of_study(folder, study), study.runs * len(study.cells)
    findings.note_seal(STUDY, seal)
    if seal.is_sealed:
        lacking = (name for name in (PATHS_CSV, PATHS_DATABASE) if not (folder / name).exists())
        findings.problems += (f"{name}: it is missing" for name in lacking)
    if findings.problems:
        return None
    if not seal.is_sealed:
        findings.cannot_check(UNSEALED)
    elif not findings.reruns:
        findings.not_checked.append(NOT_RERUN)
    else:
        try:
            _work_out_again(folder, study, study.cells, findings)
        except (sqlite3.Error, ValueError, TypeError, LookupError) as error:
            findings.problems.append(f"{PATHS_DATABASE}: its rows are not this study's: {error}")
    return study.versions.get("treasury-twin")


def _work_out_again(folder: Path, study: Study, cells: list[Cell], findings: Findings) -> None:
    specs = (design.spec(study.seed, study.versions) for design in study.design)
    planned = [PlannedCell(*it, b"", "", "", []) for it in zip(study.design, specs, strict=True)]
    with open_paths(folder) as stored:
        derived = summarise_cells(planned, stored, study.runs)
        both = ([it.model_dump(mode="json", exclude=_WORDS) for it in x] for x in (cells, derived))
        if how := first_difference(*({"cells": it} for it in both), place="from the paths"):
            findings.problems.append(f"{STUDY}: {how}")
        elif sha256_of(stored.table(cells)) != study.paths_sha256[PATHS_CSV]:
            findings.problems.append(
                f"{PATHS_CSV}: it is not the table that {PATHS_DATABASE} gives"
            )
        else:
            paths = counted(findings.lines, "path")
            findings.checked.append(f"Its {paths} give its table and every statistic.")
            rows = {(it.cell, it.path): it for n in range(len(planned)) for it in stored.rows(n)}
            _run_again(planned, study, rows, findings)


def _run_again(
    cells: Sequence[PlannedCell],
    study: Study,
    rows: dict[tuple[int, int], PathRow],
    findings: Findings,
) -> None:
    """Run the paths of the built-in policies again. A study keeps no answers to play back."""
    findings.not_checked.append("The warnings, and the commands that repeat its paths.")
    for design in study.design:
        if is_built_in(design.policy) and not design.label.startswith(design.policy.name):
            findings.problems.append(f"{STUDY}: it shows {design.policy.name} under another name")
    release = cells[0].spec.release
    if release != this_release():
        findings.cannot_check(
            f"Its paths cannot be run again here. To check them, install treasury-twin {release}."
        )
        return
    ours = {index for index, cell in enumerate(cells) if is_built_in(cell.spec.policy)}
    if len(ours) < len(cells):
        findings.not_checked.append(
            "The paths of your own policies, as no user's code is run: run the study's command "
            "again into a new folder, and compare the digests."
        )
    packed = [
        cell._replace(policy=pack(built_in_policy(cell.spec.policy))) if index in ours else cell
        for index, cell in enumerate(cells)
    ]
    wanted = [range(study.runs if index in ours else 0) for index in range(len(cells))]
    with open_workers(None, None) as workers, closing(workers(jobs_for(packed, wanted))) as results:
        departures = [it for again in results for it in _departures(rows, again)]
    if departures:
        cell, path, how = min(departures)
        problem = f"{PATHS_DATABASE}, cell {cell}, path {path}: {how}"
        findings.differs(problem, why_answers_may_differ(study.versions))
    elif ours:
        findings.checked.append("Run again, each path of a built-in policy gives the same figures.")


def _departures(
    stored: dict[tuple[int, int], PathRow], again: list[PathRow]
) -> Iterator[tuple[int, int, str]]:
    for row in again:
        if how := first_difference(_figures(stored[row.cell, row.path]), _figures(row)):
            yield row.cell, row.path, how


def _figures(row: PathRow) -> dict[str, Any]:
    cautions = json.loads(json.dumps(row.cautions, default=vars))
    trace = np.frombuffer(row.trace, "<f4").tolist()
    return row.metrics | {"cautions": cautions, "trace": trace, "error": row.error}
