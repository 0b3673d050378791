"""An assessment for the terminal: whether we are safe, and what we survive."""

from pathlib import Path

from twin.assessment.results import CANNOT_TELL, Assessment
from twin.base.wording import money
from twin.report.assessment import rows
from twin.report.assessment.answers import mix_words
from twin.report.parts.page import REPORT
from twin.report.parts.terminal import paragraph, say, table, twin_command


def print_assessment(found: Assessment) -> None:
    rules = f", under the {found.preset} rules" if found.preset else ""
    say(f"{found.name} on {found.as_of}{rules}")
    paragraph(mix_words(found))
    for warning in found.warnings:
        say()
        paragraph(f"Warning: {warning}")
    say()
    say(f"Grade: {found.grade}")
    paragraph(f"Are we safe? {found.verdict}")
    for finding in (it for it in found.findings if it not in found.verdict):
        paragraph(finding, "- ")
    if found.own_limits:
        say("\nYour own limits:")
        table(("Limit", "Today", "Levels", "Status"), rows.limit_rows(found), right=(1,))
    _print_failures(found)
    _print_stresses(found)
    if found.previous:
        say(f"\nBeside {found.previous.name} on {found.previous.as_of}:")
        table(("", "Then", "Now"), rows.change_rows(found), right=(1, 2))
    folder = Path(found.assessment_dir)
    has_report = (folder / REPORT).exists()
    say(f"\nDigest  {found.digest}")
    say(f"Report  {folder / REPORT if has_report else twin_command('report', folder)}")


def _print_failures(found: Assessment) -> None:
    if not found.counterparties:
        return
    say("\nWhat if one of them fails, and holders run? The twin does not say how likely that is.")
    table(
        ("Counterparty", "Holds", "Outcome", "Capital needed", "Effect"),
        (
            (
                it.name or "(not named)",
                money(it.usd),
                it.outcome or CANNOT_TELL,
                "unknown" if it.capital_needed_usd is None else money(it.capital_needed_usd),
                rows.failure_effect(it),
            )
            for it in found.counterparties
        ),
        right=(1, 3),
    )


def _print_stresses(found: Assessment) -> None:
    say(f"\nWhat do we survive? Each stress from its worst day, under {found.policy}:")
    stresses = rows.stress_rows(found)
    columns = rows.differing_columns(stresses)
    table(
        ("Stress", "Outcome", *columns.values(), "What broke"),
        (
            (it.stress.name, it.outcome, *(getattr(it, c) for c in columns), it.why)
            for it in stresses
        ),
        right=range(2, 2 + len(columns)),
    )
    paragraph(
        "fails: a late payout, or backing below one. breaches: another rule is broken for a time, "
        "which lowers no grade. Waits count only delays for lack of cash, weekends included."
    )
