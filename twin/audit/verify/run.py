"""Whether a run's folder is as the run left it, and whether the run kept to its scenario.

`twin audit verify` calls this. It checks the log's chain and the manifest here, the seals in
`windows.py`, and each event against the derivation in `derive/`.
"""

import sqlite3
from collections.abc import Iterator
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

from twin.audit.json_diff import contrast, differences
from twin.audit.phrases import one_line, when
from twin.audit.verify import windows
from twin.audit.verify.figures import summary_differences
from twin.audit.verify.journal import verify_journal
from twin.audit.verify.kept_source import compiled_code, source_problems
from twin.audit.verify.log import ENDINGS, Line, Log, SealedWindow, read_log
from twin.audit.verify.sealed_json import expected_digest
from twin.audit.verify.verdict import UNSEALED_REPORT, Verdict
from twin.audit.verify.windows import TABLES, WindowChecks
from twin.base.errors import InputError
from twin.base.wording import listed
from twin.ledger.manifest import (
    AUDIT_LOG,
    DATABASE,
    MANIFEST,
    POLICY_FOLDER,
    Manifest,
    RunSpec,
    as_logged,
)
from twin.ledger.storage import run_reader
from twin.ledger.storage.journal_entries import is_journal
from twin.ledger.storage.run_reader import DamagedRunError, StoredRun, open_database
from twin.ledger.summary import summarise

LEFT_TO_A_RERUN = (
    "That the flows are those that the seed gives. Some could have been made up, cut or left out: "
    "--rerun checks that.",
    "That the peg is the one that these flows give. A depeg could have been hidden, and the peak, "
    "the penalties and the objective with it: --rerun checks that.",
)
_TAKEN_AS_GIVEN = (
    "That the policy really gave these answers, on these estimates: `twin audit replay` checks "
    "that.",
    UNSEALED_REPORT,
)


def verify(run: str | Path, expect: str | None = None) -> Verdict:
    """Check that a run or a journal is unchanged, and kept to its scenario.

    `expect` is its digest, as it was kept somewhere else.
    """
    expected = expected_digest(expect)
    return verify_journal(Path(run), expected) if is_journal(run) else _verify_run(run, expected)


def _verify_run(run: str | Path, expected: str | None) -> Verdict:
    folder = run_reader.require_run(run)
    log, problems = read_log(folder), []
    try:
        manifest = run_reader.read_manifest(folder)
        problems += _manifest_problems(manifest, run_reader.manifest_json(folder), log)[:1]
    except DamagedRunError as error:
        manifest = None
        problems.append(str(error))
    is_unfinished = manifest is not None and manifest.status not in ENDINGS.values()
    intact = 0
    if not (is_unfinished and _never_began(folder)):
        intact, found = _ledger_problems(folder, log, is_unfinished)
        problems += found + _log_problems(log, None if manifest is None else manifest.status)
    if log.spec:
        problems += islice(source_problems(folder, POLICY_FOLDER, log.spec.source_files), 1)
    if expected and not log.fault and log.digest != expected:
        problems.append(f"{AUDIT_LOG}: its digest is {log.digest}, not the expected {expected}")
    status: Any = "damaged" if problems or not manifest else manifest.status
    if is_unfinished:
        status = "damaged" if problems else "unfinished"
        problems.append(_unfinished(log, intact))
        if status == "unfinished" and intact < len(log.windows):
            problems.append(
                f"{AUDIT_LOG} goes on to seal window {len(log.windows)}, which {DATABASE} lacks, "
                "as after a power failure."
            )
    return Verdict(
        status=status,
        problems=tuple(map(one_line, problems)),
        windows=intact,
        events=log.windows[intact - 1].seal.last_seq if intact else 0,
        lines=log.lines,
        digest=log.digest if log.ending and not log.fault else None,
        not_checked=(
            *_inputs_taken_as_given(log.spec),
            *_TAKEN_AS_GIVEN,
            *compiled_code(folder, POLICY_FOLDER),
        ),
    )


def _inputs_taken_as_given(spec: RunSpec | None) -> Iterator[str]:
    if spec and spec.inputs:
        roles = listed(dict.fromkeys(file.role for file in spec.inputs))
        yield f"That the {roles} are those of the input files, whose hashes are on record."
    yield from LEFT_TO_A_RERUN[bool(spec and spec.is_backtest) :]


def _manifest_problems(manifest: Manifest, written: dict[str, Any], log: Log) -> list[str]:
    """Where the manifest disagrees with the log or with its own checksum.

    It is compared as `written`, since parsing would restore a removed key to its default.
    """
    problems = []
    if log.start:
        spec = {key: written[key] for key in RunSpec.model_fields if key in written}
        problems += _unlike(as_logged(spec), log.start.fields, log.start)
    if log.ending and manifest.status in ENDINGS.values():
        logged: dict[str, Any] = {"status": ENDINGS[log.ending.event], "summary": None}
        logged |= log.ending.fields
        if manifest.summary and isinstance(logged["summary"], dict):
            place = {"run_dir": manifest.summary.get("run_dir"), "digest": log.digest}
            logged["summary"] = logged["summary"] | place
        ended = {"status": manifest.status, "summary": manifest.summary}
        problems += _unlike(ended, logged, log.ending)
    elif manifest.summary is not None and manifest.status != "finished":
        problems.append(f"it has a summary, though its status is {manifest.status}")
    if manifest.checksum != manifest.due_checksum():
        problems.append(
            "its engine, command, status, run_dir or versions do not match its checksum"
        )
    return [f"{MANIFEST}: {problem}" for problem in problems]


def _unlike(written: dict[str, Any], logged: dict[str, Any], line: Line) -> list[str]:
    place = f"in {AUDIT_LOG}, line {line.number}"
    return [contrast(difference, "here", place) for difference in differences(written, logged)]


def _never_began(folder: Path) -> bool:
    """Whether the run stopped before it recorded anything.

    A run writes its manifest, then an empty database, then its log's first line.
    """
    log = folder / AUDIT_LOG
    if log.exists() and log.stat().st_size:
        return False
    try:
        with open_database(folder) as database:
            return next(database.events(), None) is None
    except DamagedRunError:
        return True


def _log_problems(log: Log, status: str | None) -> list[str]:
    if log.fault:
        return [log.fault]
    if log.ending or status not in ENDINGS.values():
        return []
    place = f"within line {log.lines + 1}" if log.is_torn else f"at line {log.lines}"
    return [
        f"{AUDIT_LOG}: its tail was cut: it ends {place}, after window {len(log.windows)}, "
        f"though the manifest says that the run {status}"
    ]


def _windows_due(
    log: Log, connection: sqlite3.Connection, is_unfinished: bool
) -> list[SealedWindow]:
    """The sealed windows that the database must hold.

    A power failure can take an unfinished run's last commits, and leave their seals.
    """
    if log.ending or not is_unfinished:
        return log.windows
    ends = (connection.execute(f"SELECT max(seq) FROM {table}").fetchone() for table in TABLES)
    last_seq = max(seq or 0 for (seq,) in ends)
    return list(
        takewhile(lambda w: min(w.seal.first_seq, w.seal.last_seq) <= last_seq, log.windows)
    )


def _ledger_problems(folder: Path, log: Log, is_unfinished: bool) -> tuple[int, list[str]]:
    """The number of intact windows, and what is wrong with the next one or with the whole."""
    checks, problems = None, []
    try:
        with open_database(folder) as database:
            windows.require_plain_file(database.connection)
            if log.spec:
                # The log's own account of the run, so that a bad manifest hides nothing else.
                run = StoredRun(folder, Manifest(**dict(log.spec), engine="", command=""), database)
                checks = WindowChecks(run)
                problems = checks.problems(_windows_due(log, database.connection, is_unfinished))
                if log.ending and not problems:
                    windows.require_nothing_after(database.connection, log.last_seq)
                    place = f"{AUDIT_LOG}, line {log.ending.number}"
                    found = _ending_problems(run, checks, log.ending)
                    problems = [f"{place}: {problem}" for problem in found][:1]
    except DamagedRunError as error:
        problems = [str(error)]
    except InputError as error:
        problems = [f"{AUDIT_LOG}, line 1: no run can have this scenario: {error}"]
    return checks.intact if checks else 0, problems


def _ending_problems(run: StoredRun, checks: WindowChecks, ending: Line) -> Iterator[str]:
    derivation, ended = checks.derivation, checks.derivation.ending
    if ending.event == "run_failed":
        if ended != "failed":
            yield "it says that the run failed, but no failure of the policy comes before it"
        elif ending.fields:
            yield "a run that failed has no figures"
        return
    if ended != "finished":
        yield "it says that the run finished, but the last seal is not at the scenario's end"
    summary = summarise(run.manifest, derivation.entries, run.peg_marks, derivation.totals())
    for difference in summary_differences(ending.fields, summary, run.manifest):
        yield contrast(difference, "here", f"from the events in {DATABASE}")


def _unfinished(log: Log, intact: int) -> str:
    if not intact or not log.spec:
        return "The run is unfinished, with no window sealed and intact."
    seal = log.windows[intact - 1].seal
    return (
        f"The run is unfinished, intact up to window {intact} (event {seal.last_seq}, "
        f"{when(log.spec.scenario, seal.time_us)})."
    )
