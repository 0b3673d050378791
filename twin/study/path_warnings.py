"""The cautions of many paths, each told once with how many paths had it."""

from collections import Counter
from collections.abc import Iterable

from twin.base.wording import counted
from twin.ledger.cautions import Caution

_Kind = tuple[str, int]
"""A caution's code, and which of those with that code on its path it is."""


class PathWarnings:
    """Counts the paths with each kind of caution. The first of a kind speaks for them all."""

    def __init__(self) -> None:
        self._paths = 0
        self._firsts: dict[_Kind, str] = {}
        self._counts = Counter[_Kind]()

    def add(self, place: str, cautions: Iterable[Caution]) -> None:
        self._paths += 1
        repeats = Counter[str]()
        for caution in cautions:
            repeats[caution.code] += 1
            kind = caution.code, repeats[caution.code]
            self._counts[kind] += 1
            self._firsts.setdefault(kind, f"first on {place}: {caution.words()}")

    def lines(self) -> list[str]:
        paths = counted(self._paths, "path")
        return [f"On {self._counts[k]:,} of {paths}, {first}" for k, first in self._firsts.items()]
