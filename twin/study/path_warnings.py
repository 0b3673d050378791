"""The warnings of many paths, told once each with how many paths had them.

Comparisons and reverse stress both add each path's warnings here.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable

from twin.base.remarks import unmarked
from twin.base.wording import counted

_FIGURES_AND_PLURALS = re.compile(r"-?\$?\d[\d,.]*\w*|s\b")
_Kind = tuple[str, int]
"""A warning without its figures, and which of those on its path it is."""


class PathWarnings:
    """Warnings that differ only in their figures are one kind, and the first speaks for it."""

    def __init__(self) -> None:
        self._paths = 0
        self._firsts: dict[_Kind, str] = {}
        self._counts = Counter[_Kind]()

    def add(self, place: str, warnings: Iterable[str], notes: Collection[str]) -> None:
        """`notes` are the run spec's own, which every path has, and which are told apart."""
        self._paths += 1
        repeats = Counter[str]()
        for warning in (unmarked(warning) for warning in warnings if warning not in notes):
            wording = _FIGURES_AND_PLURALS.sub("", warning)
            repeats[wording] += 1
            kind = wording, repeats[wording]
            self._counts[kind] += 1
            self._firsts.setdefault(kind, f"first on {place}: {unmarked(warning)}")

    def lines(self) -> list[str]:
        paths = counted(self._paths, "path")
        return [f"On {self._counts[k]:,} of {paths}, {first}" for k, first in self._firsts.items()]
