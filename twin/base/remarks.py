"""A run's remarks are one list of sentences. This marks those to be shown before its figures."""

from collections.abc import Sequence

_MARK = "Warning: "


def as_warning(remark: str) -> str:
    """Mark a remark as a warning: one that changes what the figures mean."""
    return _MARK + remark


def unmarked(remark: str) -> str:
    """A remark without its "Warning: " prefix, for a list that holds only warnings."""
    return remark.removeprefix(_MARK)


def part_remarks(remarks: Sequence[str]) -> tuple[list[str], list[str]]:
    """Split remarks into the warnings and the notes."""
    warnings = [remark for remark in remarks if remark.startswith(_MARK)]
    return warnings, [remark for remark in remarks if remark not in warnings]
