"""`twin audit`: list, explain, verify, replay, diff and export what a run or a journal recorded."""

import json
import math
from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from twin.base.options import (
    DOLLARS,
    SWITCH,
    Function,
    Kind,
    Options,
    argument,
    choice,
    option,
    several,
    takes,
)
from twin.cli.parser import Command, Group, NoOptions

_RUN = Kind("RUN")


class Output(NamedTuple):
    """A result for `--json`, how to print it otherwise, and the exit status."""

    document: dict[str, Any]
    text: Callable[[], None]
    status: int = 0


class RecordOptions(Options):
    """The record that is questioned."""

    run: str = argument(_RUN, "the folder of a run or a journal")


class DecisionsOptions(RecordOptions):
    """The options of `twin audit decisions`."""

    since: str | None = option(
        Kind("TIME"),
        "first cut-off: a UTC date or time, or hours from the start",
        default=None,
        flag="--from",
    )
    until: str | None = option(Kind("TIME"), "only cut-offs before this", default=None, flag="--to")
    direction: str | None = option(choice("buy", "sell", "hold"), "of the request", default=None)
    min_usd: float = option(DOLLARS, "smallest request", default=0.0)
    max_usd: float = option(DOLLARS, "and largest", default=math.inf)


class ExplainOptions(RecordOptions):
    """The options of `twin audit explain`."""

    id: int = argument(Kind("ID", int), "as `twin audit decisions` lists it")


class VerifyOptions(Options):
    """The options of `twin audit verify`."""

    run: str = argument(_RUN, "the folder of a run, a journal, an assessment or a study")
    expect: str | None = option(Kind("DIGEST"), "its digest, as kept elsewhere", default=None)
    rerun: bool = option(
        SWITCH, "also play each run again, to check its flows and peg", default=False
    )


class ReplayOptions(RecordOptions):
    """The options of `twin audit replay`."""

    policy: str | None = option(
        Kind("POLICY"), "as for `twin run` (default: the run's, if it is built in)", default=None
    )


class DiffOptions(Options):
    """The options of `twin audit diff`."""

    run: str = argument(_RUN, "the folder of a run")
    other: str = argument(Kind("OTHER"), "the folder of a second run")


class ExportOptions(RecordOptions):
    """The options of `twin audit export`."""

    format: str | None = option(Kind("FORMAT"), "csv (the default) or parquet", default=None)
    table: Sequence[str] = option(
        several(Kind("TABLE")),
        "decisions, trades, flows, peg_marks or events; by default, all",
        default=(),
    )
    out: str | None = option(
        Kind("PATH"),
        "a new folder (default: under logs/), or a .csv or .parquet file for one table",
        default=None,
    )


@takes(DecisionsOptions)
def _decisions(options: DecisionsOptions) -> Output:
    """List the decisions, holds too."""
    from twin.audit.records import open_record
    from twin.audit.selection import decision_json, select_decisions
    from twin.report.audit_text import print_decisions

    with open_record(options.run) as run:
        chosen = select_decisions(
            run,
            since=options.since,
            until=options.until,
            direction=options.direction,
            min_usd=options.min_usd,
            max_usd=options.max_usd,
        )
        total = len(run.decisions)
    document = {"decisions": [decision_json(it, run.scenario_of(it.id)) for it in chosen]}
    return Output(document, partial(print_decisions, chosen, total, run.scenario_of))


@takes(ExplainOptions)
def _explain(options: ExplainOptions) -> Output:
    """Say why a decision was made, and what came of it."""
    from twin.audit.explain.explanation import explain
    from twin.audit.records import open_record
    from twin.report.audit_text import print_explanation

    with open_record(options.run) as run:
        explanation = explain(run, options.id)
    return Output(explanation.to_json(), partial(print_explanation, explanation))


@takes(VerifyOptions)
def _verify(options: VerifyOptions) -> Output:
    """Check the seals, and work each event out again."""
    from twin.assessment.folder import ASSESSMENT
    from twin.audit.verify.run import verify
    from twin.report.audit_text import print_verdict
    from twin.study.results import STUDY

    folder = Path(options.run)
    if (folder / ASSESSMENT).exists():
        from twin.assessment.regrading import verify_assessment

        verdict = verify_assessment(folder, options.expect, reruns=options.rerun)
    elif (folder / STUDY).exists():
        from twin.study.compare.recounting import verify_study

        verdict = verify_study(folder, options.expect)
    elif options.rerun:
        from twin.runs.rerun import verify_by_rerun

        verdict = verify_by_rerun(options.run, options.expect)
    else:
        verdict = verify(options.run, options.expect)
    text = partial(print_verdict, verdict, is_anchored=options.expect is not None)
    return Output(verdict.to_json(), text, 0 if verdict.ok else 1)


@takes(ReplayOptions)
def _replay(options: ReplayOptions) -> Output:
    """Ask a policy again at each review."""
    from twin.audit.records import open_record
    from twin.audit.replay.replayer import replay
    from twin.report.audit_text import print_replay

    with open_record(options.run) as run:
        result = replay(run, options.policy)
    return Output(result.to_json(), partial(print_replay, result), 0 if result.ok else 1)


@takes(DiffOptions)
def _diff(options: DiffOptions) -> Output:
    """Show how two runs differ."""
    from twin.audit.diff import diff
    from twin.report.audit_text import print_diff

    result = diff(options.run, options.other)
    return Output(result.to_json(), partial(print_diff, result))


@takes(ExportOptions)
def _export(options: ExportOptions) -> Output:
    """Write a run as CSV or Parquet."""
    from twin.audit.export.files import export
    from twin.audit.records import open_record
    from twin.report.audit_text import print_export

    with open_record(options.run) as run:
        files = export(run, options.out, tables=options.table, file_format=options.format)
    return Output({"files": [file._asdict() for file in files]}, partial(print_export, files))


@takes(NoOptions)
def _schema(_options: NoOptions) -> Output:
    """Print the JSON Schema of a line of audit.jsonl."""
    from twin.audit.verify.schema import log_schema

    schema = log_schema()
    return Output(schema, lambda: print(json.dumps(schema, indent=2)))


def _tool(function: Function[..., Output], example: str) -> Command:
    return Command(
        function,
        example,
        status=attrgetter("status"),
        as_json=attrgetter("document"),
        show=lambda output: output.text(),
    )


_A_RUN = "logs/false-alarm-window-seed0"
AUDIT = Group(
    "Question a run or a journal: its decisions, and whether its record was touched",
    f"verify {_A_RUN}",
    {
        "decisions": _tool(_decisions, f"{_A_RUN} --direction sell"),
        "explain": _tool(_explain, f"{_A_RUN} 99"),
        "verify": _tool(_verify, _A_RUN),
        "replay": _tool(_replay, f"{_A_RUN} --policy guarded"),
        "diff": _tool(_diff, f"{_A_RUN} logs/false-alarm-guarded-seed0"),
        "export": _tool(_export, f"{_A_RUN} --out tables"),
        "schema": _tool(_schema, "> audit-log.schema.json"),
    },
)
