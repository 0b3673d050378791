"""What `twin tail` prints: first the warnings, and then the chance."""

import shlex

from twin.base.remarks import as_warning
from twin.report.parts.terminal import say, table, twin_command
from twin.study.tail.estimate import TailRisk


def print_tail(result: TailRisk) -> None:
    for warning in result.warnings:
        say(f"{as_warning(warning)}\n")
    say(f"{result.verdict}\n{result.caveat}\n")
    table(("", ""), result.rows())
    for note in result.notes:
        say(f"\n{note}")
    if result.command:
        _, *words = shlex.split(result.command)
        say(f"\nTo rerun one path that got there:\n    {twin_command(*words)}")
