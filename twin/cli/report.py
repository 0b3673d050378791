"""`twin report`: write a folder's HTML report again."""

import argparse

from twin.cli.common import Commands, Output, add_command


def add_parser(commands: Commands) -> None:
    parser = add_command(
        commands,
        "report",
        "Write report.html again, from what a run, study, assessment or journal has stored",
        example="twin report logs/false-alarm-window-seed0",
        handler=_report,
    )
    parser.add_argument("folder", metavar="RUN", help="the folder that it wrote")


def _report(args: argparse.Namespace) -> Output:
    from twin.report.folder_report import write_report
    from twin.report.parts.terminal import say

    path = write_report(args.folder)
    return Output({"report": str(path)}, lambda: say(f"Wrote {path}"))
