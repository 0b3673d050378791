"""Verifying a run: its seals, and then its rerun."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from twin.audit.phrases import when
from twin.audit.seals import Seals, check_seals, compiled_code
from twin.ledger.manifest import (
    AUDIT_LOG,
    DATABASE,
    POLICY_FOLDER,
    RunSpec,
)
from twin.ledger.storage.run_reader import open_run
from twin.verify.verdict import NOT_RERUN, Findings

if TYPE_CHECKING:
    from twin.world.simulation import Watch


def check_run(folder: Path, findings: Findings, watch: "Watch | None" = None) -> bool:
    """Add the findings on a run's folder. Returns whether a rerun gave the same events."""
    seals = check_seals(folder)
    _note_seals(seals, findings)
    if findings.problems:
        return False
    with open_run(folder) as run:
        spec = run.manifest
        findings.status = "failed" if spec.status == "failed" else "finished"
        findings.not_checked += taken_as_given(spec, folder)
        if findings.reruns:
            from twin.verify.playing import play_run

            return play_run(run, seals, findings, watch)
    findings.not_checked.append(NOT_RERUN)
    return False


def _note_seals(seals: Seals, findings: Findings) -> None:
    log, problems = seals.log, findings.problems
    findings.windows, findings.events, findings.lines = (
        len(seals.windows),
        seals.last_seq,
        log.lines,
    )
    findings.digest = log.digest if log.ending and not log.fault else None
    problems += seals.problems
    if findings.expected and not log.fault and log.digest != findings.expected:
        problems.append(
            f"{AUDIT_LOG}: its digest is {log.digest}, not the expected {findings.expected}"
        )
    if not seals.is_unfinished:
        return
    if not problems:
        findings.status = "unfinished"
    problems.append(_how_far(seals))
    if findings.status == "unfinished" and len(seals.windows) < len(log.windows):
        problems.append(
            f"{AUDIT_LOG} goes on to seal window {len(log.windows)}, which {DATABASE} lacks, as "
            "after a power failure."
        )


def _how_far(seals: Seals) -> str:
    if not (seals.windows and seals.log.spec):
        return "The run is unfinished, with no window sealed and intact."
    seal = seals.windows[-1].seal
    return (
        f"The run is unfinished, intact up to window {seal.window} (event {seal.last_seq}, "
        f"{when(seals.log.spec.scenario, seal.time_us)})."
    )


def taken_as_given(spec: RunSpec, folder: Path) -> Iterator[str]:
    """What no check of this folder can show."""
    if spec.inputs:
        yield "That its data are those of the input files, whose hashes are on record."
    if compiled := compiled_code(folder, POLICY_FOLDER):
        yield (
            f"{compiled.relative_to(folder).as_posix()}, which Python would run in place of the "
            "kept text: delete it before you name that policy."
        )
