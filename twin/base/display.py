"""How a result shows itself in Python: one short line as its repr, and HTML in a notebook.

A result inherits `Displayed`, and `twin.report.show` names its document. A dataclass also needs
`repr=False`.
"""

from collections.abc import Sequence
from importlib import import_module
from typing import Any, NamedTuple


class ViewTable(NamedTuple):
    """A table in a `View`."""

    title: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]
    caption: str = ""


class View(NamedTuple):
    """What a result of the audit shows of itself. The `headline` follows its class's name."""

    headline: str
    warnings: Sequence[str] = ()
    tables: Sequence[ViewTable] = ()
    sentences: Sequence[str] = ()


class Displayed:
    """Gives a result its repr and its HTML for notebooks, both from its document."""

    def _view(self) -> View:
        view: View = _report("show").document_of(self)
        return view

    def __repr__(self) -> str:
        document = _report("show").document_of(self._view())
        return str(_report("parts.notebook").one_line(type(self).__name__, document))

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        document = _report("show").document_of(self._view())
        return str(_report("parts.notebook").notebook_html(type(self).__name__, document))


def _report(module: str) -> Any:
    """A module of the report. It is found late and by name, as it stands above every result."""
    return import_module(f"twin.report.{module}")
