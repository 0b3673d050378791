"""An assessment for the terminal: whether we are safe, and what we survive."""

from pathlib import Path
from textwrap import TextWrapper

from twin.assessment.results import Assessment
from twin.base.wording import printable
from twin.report.assessment.answers import mix_words
from twin.report.assessment.rows import stress_rows
from twin.report.parts.page import REPORT
from twin.report.parts.terminal import say, table, twin_command

_WIDTH = 100


def print_assessment(found: Assessment) -> None:
    rules = f", under the {found.preset} rules" if found.preset else ""
    say(f"{found.name} on {found.as_of}{rules}")
    _paragraph(mix_words(found))
    for warning in found.warnings:
        say()
        _paragraph(f"Warning: {warning}")
    say()
    _paragraph(f"Are we safe? {found.verdict}")
    for finding in found.findings:
        _paragraph(finding, "- ")
    say(f"\nWhat do we survive? Each stress from its worst day, under {found.policy}:")
    table(
        (
            "Stress",
            "Outcome",
            "Redeemed",
            "Longest wait",
            "Loss",
            "Lowest backing",
            "What broke",
        ),
        (
            (it.stress.name, it.outcome, it.redeemed, it.wait, it.loss, it.backing, it.why)
            for it in stress_rows(found)
        ),
        right=(2, 3, 4, 5),
    )
    _paragraph(
        "fails: a late payout, or backing below one. breaches: another rule is broken. A wait is "
        "one for lack of cash, and includes any weekend in it."
    )
    folder = Path(found.assessment_dir)
    has_report = (folder / REPORT).exists()
    say(f"\nReport  {folder / REPORT if has_report else twin_command('report', folder)}")


def _paragraph(text: str, bullet: str = "") -> None:
    wrapper = TextWrapper(_WIDTH, bullet, " " * len(bullet))
    wrapper.break_on_hyphens = wrapper.break_long_words = False  # an option is copied whole
    say(wrapper.fill(printable(text)))
