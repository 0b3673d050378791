"""An assessment for the terminal: whether we are safe, and what we survive."""

from pathlib import Path

from twin.assessment.results import CANNOT_TELL, Assessment
from twin.base.wording import money
from twin.config.failures import BUCK
from twin.report.assessment import rows
from twin.report.assessment.answers import mix_words
from twin.report.assessment.weaknesses import cents_words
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
        paragraph(_with_names(finding, found), "- ")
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


def _with_names(finding: str, found: Assessment) -> str:
    """Put after each stress's title the name that it has in the table, and in `--with`."""
    for stress in (it for it in found.stresses if it.name != it.title):
        finding = finding.replace(f"“{stress.title}”", f"“{stress.title}” ({stress.name})")
    return finding


def _print_failures(found: Assessment) -> None:
    if not found.counterparties:
        return
    say("\nCould we bear the loss of a counterparty, with a run? The twin gives no odds of one.")
    table(
        ("Counterparty", "Holds", "Outcome", "Capital needed", "Effect"),
        (
            (
                it.name or "(not named)",
                money(it.usd),
                it.outcome or CANNOT_TELL,
                "unknown" if it.capital_needed_usd is None else money(it.capital_needed_usd),
                rows.failure_effect(it, found),
            )
            for it in found.counterparties
        ),
        right=(1, 3),
    )
    paragraph(
        "Here “fails” means that we could not: someone is paid late, or we lack the capital needed "
        f"to keep a coin backed by {cents_words(BUCK)}."
    )


def _print_stresses(found: Assessment) -> None:
    say()
    paragraph(
        "What do we survive? Each stress was begun on several days, and the worst is shown. The "
        f"desk follows the policy {found.policy}."
    )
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
        "A stress “fails” if a payout is late, or the backing falls below 100% of the supply. It "
        "“breaches” if another rule is broken for a time, which does not lower the grade. Waits "
        "are those for lack of cash, and include weekends. largest-bank-fails only freezes that "
        "bank for a time, and loses none of its deposits."
    )
