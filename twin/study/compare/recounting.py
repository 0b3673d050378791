"""Verifying a study: its seal, and its table and statistics worked out again from its paths."""

import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from twin.audit.json_diff import contrast, differences_beyond_rounding
from twin.audit.phrases import one_line
from twin.audit.verify.sealed_json import expected_digest
from twin.audit.verify.verdict import UNSEALED_REPORT, Verdict
from twin.base.errors import TwinError
from twin.base.wording import counted
from twin.ledger.manifest import RunSpec
from twin.study.compare.comparison import summarise_cells
from twin.study.compare.design import PlannedCell
from twin.study.compare.stored_paths import broken_seals, open_paths, sha256_of
from twin.study.results import PATHS_CSV, PATHS_DATABASE, STUDY, Cell, Study, read_study

_NO_RUN_IS_KEPT = (
    "That each path's figures are those of its seed, and the warnings. A study keeps no runs to "
    "rerun: run its command again into a new folder, and compare the digests."
)
_UNSEALED = (
    "The study is from an earlier release, and unsealed: any figure could have been changed."
)
_COMMANDS = {"__all__": {"command"}}
_WORDS: dict[str, Any] = {
    "warnings": True,
    "notes": True,
    "worst": _COMMANDS,
    "failures": _COMMANDS,
}


def verify_study(folder: Path, expect: str | None) -> Verdict:
    """Check that a study is unchanged, and that its paths give its results."""
    expected = expected_digest(expect)
    try:
        study = read_study(folder)
    except TwinError as error:
        return Verdict("damaged", (one_line(str(error)),), 0, 0, 0, None, (), subject="study")
    if not study.cells:
        told = "The study is unfinished, and so has no seal yet."
        return Verdict("unfinished", (told,), 0, 0, 0, None, (), subject="study")
    problems, paths = [*broken_seals(folder, study, expected)], study.runs * len(study.cells)
    checked = "It can be read, and there is no more to check."
    if study.digest:
        lacking = (name for name in (PATHS_CSV, PATHS_DATABASE) if not (folder / name).exists())
        problems += (f"{name}: it is missing" for name in lacking)
        problems = problems or [*_unfounded(folder, study, study.cells)][:1]
        checked = f"Intact: its {counted(paths, 'path')} give its table and every statistic."
    return Verdict(
        status="damaged" if problems else "finished",
        problems=tuple(map(one_line, problems)),
        windows=0,
        events=0,
        lines=paths,
        digest=study.digest,
        not_checked=(_NO_RUN_IS_KEPT if study.digest else _UNSEALED, UNSEALED_REPORT),
        checked=() if problems else (checked,),
        subject="study",
    )


def _unfounded(folder: Path, study: Study, cells: list[Cell]) -> Iterator[str]:
    shared: dict[str, Any] = {"seed": study.seed, "path": 0, "versions": study.versions}
    specs = (RunSpec(scenario=it.scenario, policy=it.policy, **shared) for it in study.design)
    planned = [PlannedCell(*it, b"", "", "", []) for it in zip(study.design, specs, strict=True)]
    try:
        with open_paths(folder) as stored:
            derived = summarise_cells(planned, stored, study.runs)
            table = sha256_of(stored.table(cells))
    except (sqlite3.Error, ValueError, TypeError, LookupError) as error:
        yield f"{PATHS_DATABASE}: its rows are not those of this study: {error}"
        return
    both = (
        [it.model_dump(mode="json", exclude=_WORDS) for it in each] for each in (cells, derived)
    )
    for difference in differences_beyond_rounding(*({"cells": it} for it in both)):
        yield f"{STUDY}: {contrast(difference, 'here', 'from the paths')}"
    if table != study.paths_sha256[PATHS_CSV]:
        yield f"{PATHS_CSV}: it is not the table that {PATHS_DATABASE} gives"
