"""The morning's page in the terminal."""

from typing import Any

from twin.ledger.storage.morning import Morning
from twin.report.advice.sections import sections_of
from twin.report.parts.terminal import paragraph, say, table


def print_advice(advice: Any) -> None:
    for warning in advice.warnings:
        say(f"Warning: {warning}\n")
    if advice.morning:
        print_morning(advice.morning)
    say()
    for note in (advice.policy_remark, *advice.notes):
        say(note)
    if advice.digest:
        say(f"\nJournal entry {advice.decision.id}\nDigest  {advice.digest}")


def print_morning(morning: Morning) -> None:
    for number, section in enumerate(sections_of(morning)):
        say(f"\n{section.title}" if number else section.title)
        for words in section.lines:
            _indented(words)
        if section.rows:
            rows = ([f"  {first}", *rest] for first, *rest in [section.headings, *section.rows])
            table(next(rows), rows, right=range(1, len(section.headings)))
        for words in section.after:
            _indented(words)


def _indented(words: str) -> None:
    """Print a paragraph. Its later lines go further in, so that none can pass for a ticket."""
    first, *later = words.split("\n")
    paragraph(first, "  ")
    for line in later:
        paragraph(line, "     ")
