"""`twin audit`: list, explain, verify, replay, diff and export what a run or a journal recorded."""

import json
import math
import re
from collections.abc import Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from twin.base.errors import InputError
from twin.base.options import (
    DOLLARS,
    SWITCH,
    Kind,
    Opposite,
    Options,
    argument,
    choice,
    option,
    several,
    takes,
)
from twin.base.wording import counted
from twin.cli.parser import Command, Group, NoOptions, show

if TYPE_CHECKING:
    from twin.audit.diff import RunDiff
    from twin.audit.explain.explanation import Explanation
    from twin.audit.exporting import Exported
    from twin.audit.selection import Selection
    from twin.verify.replay import Replay
    from twin.verify.verdict import Verdict

_RUN = Kind("RUN")


def _decision_id(word: str) -> int:
    """A decision's number, which is also the middle of a ticket's id, as in T240627-2-1."""
    if found := re.fullmatch(r"(-?\d{1,20})|T\d{6}-(\d{1,20})-\d+", word):
        return int(found[1] or found[2])
    raise InputError(f"{word!r:.40} is not a whole number, nor a ticket's id")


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

    id: int = argument(
        Kind("ID", _decision_id), "as `twin audit decisions` lists it, or a ticket's"
    )


class VerifyOptions(Options):
    """The options of `twin audit verify`."""

    run: str = argument(_RUN, "the folder of a run, a journal, an assessment or a study")
    expect: str | None = option(Kind("DIGEST"), "its digest, as kept elsewhere", default=None)
    rerun: bool | None = option(
        SWITCH,
        "play the record again, as is done by default",
        default=None,
        opposite=Opposite("--no-rerun", "check only the seals and the page"),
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
        "decisions, trades, wires, flows, peg_marks or events; by default, all",
        default=(),
    )
    out: str | None = option(
        Kind("PATH"),
        "a new folder (default: under logs/), or a .csv or .parquet file for one table",
        default=None,
    )


@takes(DecisionsOptions)
def _decisions(options: DecisionsOptions) -> "Selection":
    """List the decisions, holds too."""
    from twin.audit.records import open_record
    from twin.audit.selection import select_decisions

    with open_record(options.run) as run:
        return select_decisions(
            run,
            since=options.since,
            until=options.until,
            direction=options.direction,
            min_usd=options.min_usd,
            max_usd=options.max_usd,
        )


@takes(ExplainOptions)
def _explain(options: ExplainOptions) -> "Explanation":
    """Say why a decision was made, and what came of it."""
    from twin.audit.explain.explanation import explain
    from twin.audit.records import open_record

    with open_record(options.run) as run:
        return explain(run, options.id)


@takes(VerifyOptions)
def _verify(options: VerifyOptions) -> "Verdict":
    """Check the seals, play the record again, and check its page."""
    from twin.verify.folder import verify

    return verify(options.run, options.expect, rerun=options.rerun is not False)


@takes(ReplayOptions)
def _replay(options: ReplayOptions) -> "Replay":
    """Ask a policy again at each review."""
    from twin.verify.replay import replay

    return replay(options.run, options.policy)


@takes(DiffOptions)
def _diff(options: DiffOptions) -> "RunDiff":
    """Show how two runs differ."""
    from twin.audit.diff import diff

    return diff(options.run, options.other)


@takes(ExportOptions)
def _export(options: ExportOptions) -> Sequence["Exported"]:
    """Write a run as CSV or Parquet."""
    from twin.audit.exporting import export
    from twin.audit.records import open_record

    with open_record(options.run) as run:
        return export(run, options.out, tables=options.table, file_format=options.format)


def _show_files(files: Sequence["Exported"]) -> None:
    for file in files:
        show(f"Wrote {file.path}: {counted(file.rows, 'row')}")


@takes(NoOptions)
def _schema(_options: NoOptions) -> dict[str, Any]:
    """Print the JSON Schema of a line of audit.jsonl."""
    from twin.audit.schema import log_schema

    return log_schema()


_A_RUN = "logs/false-alarm-window-seed0"
AUDIT = Group(
    "Question a run or a journal: its decisions, and whether its record was touched",
    f"verify {_A_RUN}",
    {
        "decisions": Command(_decisions, f"{_A_RUN} --direction sell"),
        "explain": Command(_explain, f"{_A_RUN} 99"),
        "verify": Command(_verify, _A_RUN, status=attrgetter("exit_status")),
        "replay": Command(_replay, f"{_A_RUN} --policy guarded", status=attrgetter("exit_status")),
        "diff": Command(_diff, f"{_A_RUN} logs/false-alarm-guarded-seed0"),
        "export": Command(
            _export,
            f"{_A_RUN} --out tables",
            as_json=lambda files: {"files": [file._asdict() for file in files]},
            show=_show_files,
        ),
        "schema": Command(
            _schema,
            "> audit-log.schema.json",
            as_json=dict,
            show=lambda schema: print(json.dumps(schema, indent=2)),
        ),
    },
)
