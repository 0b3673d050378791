"""`twin audit`: list, explain, verify, replay, diff and export what a run or a journal recorded."""

import argparse
import json
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

from twin.cli.common import Commands, Output, add_command, dollars

_RUN = "logs/false-alarm-window-seed0"
_FOLDERS = {"diff": "a run", "verify": "a run, a journal, an assessment or a study"}


def add_parser(commands: Commands) -> None:
    about = "Question a run or a journal: its decisions, and whether its record was touched"
    parser = commands.add_parser(
        "audit",
        help=about,
        description=about,
        epilog=f"example:\n  twin audit verify {_RUN}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    tools = parser.add_subparsers(required=True, metavar="COMMAND")

    def add_tool(
        name: str, help_line: str, handler: Callable[[argparse.Namespace], Output], options: str
    ) -> argparse.ArgumentParser:
        example = f"twin audit {name} {_RUN} {options}".rstrip()
        tool = add_command(tools, name, help_line, example=example, handler=handler)
        folders = _FOLDERS.get(name, "a run or a journal")
        tool.add_argument("run", metavar="RUN", help=f"the folder of {folders}")
        return tool

    _add_filters(
        add_tool("decisions", "List the decisions, holds too", _decisions, "--direction sell")
    )
    tool = add_tool("explain", "Say why a decision was made, and what came of it", _explain, "99")
    tool.add_argument("id", type=int, metavar="ID", help="as `twin audit decisions` lists it")
    tool = add_tool("verify", "Check the seals, and work each event out again", _verify, "")
    tool.add_argument("--expect", metavar="DIGEST", help="its digest, as kept elsewhere")
    tool.add_argument(
        "--rerun", action="store_true", help="also play each run again, to check its flows and peg"
    )
    tool = add_tool("replay", "Ask a policy again at each review", _replay, "--policy guarded")
    tool.add_argument("--policy", help="as for `twin run` (default: the run's, if it is built in)")
    tool = add_tool("diff", "Show how two runs differ", _diff, "logs/false-alarm-guarded-seed0")
    tool.add_argument("other", metavar="OTHER", help="the folder of a second run")
    _add_outputs(add_tool("export", "Write a run as CSV or Parquet", _export, "--out tables"))
    add_command(
        tools,
        "schema",
        "Print the JSON Schema of a line of audit.jsonl",
        example="twin audit schema > audit-log.schema.json",
        handler=_schema,
    )


def _add_filters(tool: argparse.ArgumentParser) -> None:
    times = "a UTC date or time, or hours from the start"
    tool.add_argument("--from", dest="since", metavar="TIME", help=f"first cut-off: {times}")
    tool.add_argument("--to", dest="until", metavar="TIME", help="only cut-offs before this")
    tool.add_argument("--direction", choices=("buy", "sell", "hold"), help="of the request")
    tool.add_argument(
        "--min-usd", type=dollars, default=0.0, metavar="USD", help="smallest request"
    )
    tool.add_argument(
        "--max-usd", type=dollars, default=math.inf, metavar="USD", help="and largest"
    )


def _add_outputs(tool: argparse.ArgumentParser) -> None:
    tool.add_argument("--format", metavar="FORMAT", help="csv (the default) or parquet")
    tool.add_argument(
        "--table",
        action="append",
        default=[],
        help="decisions, trades, flows, peg_marks or events; once for each (default: all)",
    )
    tool.add_argument(
        "--out",
        metavar="PATH",
        help="a new folder (default: under logs/), or a .csv or .parquet file for one table",
    )


def _decisions(args: argparse.Namespace) -> Output:
    from twin.audit.records import open_record
    from twin.audit.selection import decision_json, select_decisions
    from twin.report.audit_text import print_decisions

    with open_record(args.run) as run:
        chosen = select_decisions(
            run,
            since=args.since,
            until=args.until,
            direction=args.direction,
            min_usd=args.min_usd,
            max_usd=args.max_usd,
        )
        total = len(run.decisions)
    document = {"decisions": [decision_json(it, run.scenario_of(it.id)) for it in chosen]}
    return Output(document, partial(print_decisions, chosen, total, run.scenario_of))


def _explain(args: argparse.Namespace) -> Output:
    from twin.audit.explain.explanation import explain
    from twin.audit.records import open_record
    from twin.report.audit_text import print_explanation

    with open_record(args.run) as run:
        explanation = explain(run, args.id)
    return Output(explanation.to_json(), partial(print_explanation, explanation))


def _verify(args: argparse.Namespace) -> Output:
    from twin.assessment.folder import ASSESSMENT
    from twin.audit.verify.run import verify
    from twin.report.audit_text import print_verdict
    from twin.study.results import STUDY

    folder = Path(args.run)
    if (folder / ASSESSMENT).exists():
        from twin.assessment.regrading import verify_assessment

        verdict = verify_assessment(folder, args.expect, reruns=args.rerun)
    elif (folder / STUDY).exists():
        from twin.study.compare.recounting import verify_study

        verdict = verify_study(folder, args.expect)
    elif args.rerun:
        from twin.runs.rerun import verify_by_rerun

        verdict = verify_by_rerun(args.run, args.expect)
    else:
        verdict = verify(args.run, args.expect)
    text = partial(print_verdict, verdict, is_anchored=args.expect is not None)
    return Output(verdict.to_json(), text, verdict.ok)


def _replay(args: argparse.Namespace) -> Output:
    from twin.audit.records import open_record
    from twin.audit.replay.replayer import replay
    from twin.report.audit_text import print_replay

    with open_record(args.run) as run:
        result = replay(run, args.policy)
    return Output(result.to_json(), partial(print_replay, result), result.ok)


def _diff(args: argparse.Namespace) -> Output:
    from twin.audit.diff import diff
    from twin.report.audit_text import print_diff

    result = diff(args.run, args.other)
    return Output(result.to_json(), partial(print_diff, result))


def _export(args: argparse.Namespace) -> Output:
    from twin.audit.export.files import export
    from twin.audit.records import open_record
    from twin.report.audit_text import print_export

    with open_record(args.run) as run:
        files = export(run, args.out, tables=args.table, file_format=args.format)
    return Output({"files": [file._asdict() for file in files]}, partial(print_export, files))


def _schema(_args: argparse.Namespace) -> Output:
    from twin.audit.verify.schema import log_schema

    schema = log_schema()
    return Output(schema, lambda: print(json.dumps(schema, indent=2)))
