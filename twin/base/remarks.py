"""A run's remarks are one list of sentences. This marks those to be shown before its figures."""

from collections.abc import Sequence

_MARK = "Warning: "


def as_warning(remark: str) -> str:
    """For a remark that changes what the figures mean."""
    return _MARK + remark


def unmarked(remark: str) -> str:
    """For a list that holds nothing but warnings."""
    return remark.removeprefix(_MARK)


def part_remarks(remarks: Sequence[str]) -> tuple[list[str], list[str]]:
    """The warnings, and the notes."""
    warnings = [remark for remark in remarks if remark.startswith(_MARK)]
    return warnings, [remark for remark in remarks if remark not in warnings]
