"""How a result shows itself in Python: one short line as its repr, and HTML in a notebook.

A result inherits `Displayed`, and `twin.report.show` names its document. A dataclass also needs
`repr=False`.
"""

from importlib import import_module


class Displayed:
    """Gives a result its repr and its HTML for notebooks, both from its document.

    The report stands above every result, so its code is found late, and by name.
    """

    def __repr__(self) -> str:
        return str(import_module("twin.report.show").as_line(self))

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        return str(import_module("twin.report.show").as_html(self))
