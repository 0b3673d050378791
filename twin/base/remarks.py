"""A run's remarks are one list of sentences. This marks those to be shown before its figures."""

from collections.abc import Sequence

_MARK = "Warning: "
IN_EQUAL_PIECES = "to the cent, as equal"
"""In the note of each reader that spreads totals over their hours."""
NO_SUPPLY = "No supply was given"
"""Begins the warning of a run whose supply was taken from its holdings."""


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


def are_flows_spread(remarks: Sequence[str]) -> bool:
    """Whether a backtest's notes say that its flows are hourly pieces of totals."""
    return any(IN_EQUAL_PIECES in remark for remark in remarks)


def is_supply_assumed(remarks: Sequence[str]) -> bool:
    return any(unmarked(remark).startswith(NO_SUPPLY) for remark in remarks)
