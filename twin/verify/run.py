"""Verifying a run: its seals, then a rerun, in which a built-in policy is asked again too."""

from collections.abc import Iterator
from pathlib import Path

from twin.audit.json_diff import contrast
from twin.audit.phrases import when
from twin.audit.seals import Seals, check_seals, compiled_code
from twin.base.errors import TwinError
from twin.control.loading.lookup import BUILT_IN
from twin.ledger.manifest import (
    AUDIT_LOG,
    DATABASE,
    POLICY_FOLDER,
    RunSpec,
)
from twin.ledger.storage.run_reader import StoredRun, open_run
from twin.verify.replay import Sitting, ask_again, built_in_policy, is_built_in
from twin.verify.rerun import (
    rerun,
    why_answers_may_differ,
    why_it_may_depart,
    why_not_playable,
)
from twin.verify.verdict import NOT_RERUN, Findings
from twin.world.simulation import Watch


def check_run(folder: Path, findings: Findings, watch: Watch | None = None) -> bool:
    """Add the findings on a run's folder. Returns whether a rerun gave the same events."""
    seals = check_seals(folder)
    _note_seals(seals, findings)
    if findings.problems:
        return False
    with open_run(folder) as run:
        spec = run.manifest
        findings.status = "failed" if spec.status == "failed" else "finished"
        findings.not_checked += taken_as_given(spec, folder)
        if not findings.reruns:
            findings.not_checked.append(NOT_RERUN)
        elif why := why_not_playable(spec):
            findings.cannot_check(why)
        else:
            return _play_again(run, seals, findings, watch)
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


def _play_again(run: StoredRun, seals: Seals, findings: Findings, watch: Watch | None) -> bool:
    spec, again = run.manifest, rerun(run, seals, watch)
    if again.departure:
        findings.differs(again.departure, why_it_may_depart(spec.versions))
        return False
    source = "the flows on record, as it is a backtest" if spec.is_backtest else "the seed"
    findings.checked.append(f"A rerun from {source} gives the same events, peg and figures.")
    check_answers(Sitting(spec, run.entries, again.observations), findings, DATABASE)
    return True


def check_answers(sitting: Sitting, findings: Findings, place: str) -> None:
    """Ask the policy again, if it is built in and today's. No other code is loaded."""
    record = sitting.spec.policy
    if record.name in BUILT_IN and not (record.built_in or sitting.spec.source_files):
        findings.problems.append(
            f"{place}: it calls {record.name} a user's, and keeps no file of it"
        )
        return
    if not is_built_in(record) or sitting.spec.is_migrated:
        findings.not_checked.append(
            "That the policy really gave these answers: `twin audit replay` checks that."
        )
        return
    try:
        replayed = ask_again(sitting, built_in_policy(record))
        fault = next((it for it in replayed if it.differences or not it.is_own_policy), None)
    except TwinError as error:
        findings.problems.append(f"{place}: {record.name} cannot have given its answers: {error}")
        return
    if fault and fault.differences:
        how = contrast(fault.differences[0], "on record", f"from {record.name}")
        excuse = why_answers_may_differ(sitting.spec.versions)
        findings.differs(f"{place}, decision {fault.id}: {how}", excuse)
    elif fault:
        findings.problems.append(f"{place}: its parameters are not those of {record.name}")
    else:
        findings.checked.append(f"Asked again, {record.name} gives the same orders and reasons.")


def taken_as_given(spec: RunSpec, folder: Path) -> Iterator[str]:
    """What no check of this folder can show."""
    if spec.inputs:
        yield "That its data are those of the input files, whose hashes are on record."
    if compiled := compiled_code(folder, POLICY_FOLDER):
        yield (
            f"{compiled.relative_to(folder).as_posix()}, which Python would run in place of the "
            "kept text: delete it before you name that policy."
        )
