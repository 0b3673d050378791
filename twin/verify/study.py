"""Verifying a study: its seal, its statistics from its paths, and the paths from their seed."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from twin.base.errors import TwinError
from twin.base.wording import counted
from twin.control.loading.packing import pack
from twin.ledger.manifest import this_release
from twin.runtime.workers import open_workers
from twin.scorecard.comparing import scorecard_of
from twin.scorecard.gauge import gauge
from twin.scorecard.trials import Field
from twin.study.comparison import jobs_for, summarise_cells
from twin.study.design import PlannedCell
from twin.study.folder import StoredPaths, open_paths, seal_of_study, sha256_of
from twin.study.path_table import PathRow
from twin.study.results import PATHS_CSV, PATHS_DATABASE, STUDY, Cell, CellDesign, Study, read_study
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
    planned = [_planned(design, study) for design in study.design]
    every = dict(enumerate(planned))
    with open_paths(folder) as stored:
        derived = summarise_cells(planned, stored, study.runs)
        both = ([it.model_dump(mode="json", exclude=_WORDS) for it in x] for x in (cells, derived))
        if (how := first_difference(*({"cells": it} for it in both), place="from the paths")) or (
            how := _scorecard_departure(study, planned, stored, every)
        ):
            findings.problems.append(f"{STUDY}: {how}")
        elif sha256_of(stored.table(cells)) != study.paths_sha256[PATHS_CSV]:
            findings.problems.append(
                f"{PATHS_CSV}: it is not the table that {PATHS_DATABASE} gives"
            )
        else:
            paths = counted(findings.lines, "path")
            findings.checked.append(f"Its {paths} give its table and every statistic.")
            rows = {(it.cell, it.path): it for n in every for it in stored.rows(n)}
            _run_again(every, study, rows, findings)


def _planned(design: CellDesign, study: Study) -> PlannedCell:
    """A cell as it was planned, but with no policy to run, and nothing to word a command with."""
    spec, scoring = design.spec(study.seed, study.versions), study.scoring
    if scoring and scoring.has_recorded_flows and design in study.design:
        spec = spec.model_copy(update={"inputs": scoring.files})
    return PlannedCell(
        design, spec, b"", "", "", [], range(study.runs), gauge=gauge if scoring else None
    )


def _scorecard_departure(
    study: Study, cells: list[PlannedCell], stored: StoredPaths, every: dict[int, PlannedCell]
) -> str | None:
    """Where the scorecard is not what the rows give. Adds the cells of its trials to `every`."""
    derived: dict[str, Any] = {"scorecard": [], "confirmation": None}
    if scoring := study.scoring:
        if not scoring.has_recorded_flows and scoring.reserves not in ([], study.design):
            return "its stresses were staged on another reserve than its ordinary days"
        field = Field(cells, [_planned(it, study) for it in scoring.reserves])
        for entrant in field.entrants:
            every |= entrant.cells
        derived = scorecard_of(field, stored, every.update)
    wordless = {"worst": {"command"}, "cases": _COMMANDS}
    unchecked: dict[str, Any] = {"scorecard": {"__all__": wordless}, "confirmation": wordless}
    both = (
        it.model_dump(mode="json", include={*derived}, exclude=unchecked)
        for it in (study, study.model_copy(update=derived))
    )
    return first_difference(*both, place="from the paths")


def _run_again(
    cells: Mapping[int, PlannedCell],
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
    ours = {
        number: cell._replace(policy=pack(built_in_policy(cell.spec.policy)))
        for number, cell in cells.items()
        if is_built_in(cell.spec.policy) and not cell.spec.is_backtest
    }
    if len(ours) < len(cells):
        findings.not_checked.append(
            "The paths of your own policies or on recorded flows, as a study keeps neither: run "
            "the study's command again into a new folder, and compare the digests."
        )
    wanted = {number: cell.paths for number, cell in ours.items()}
    with open_workers(None, None) as workers, closing(workers(jobs_for(ours, wanted))) as results:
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
