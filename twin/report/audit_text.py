"""What the auditor's tools print."""

from twin.audit.explain import Explanation
from twin.report.terminal import say


def print_explanation(explanation: Explanation) -> None:
    say(explanation.headline)
    for section in explanation.sections:
        say(f"\n{section.title}")
        for line in section.lines:
            say(f"  {line}")
