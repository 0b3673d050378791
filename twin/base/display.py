"""How a result shows itself in Python: one short line as its repr, and tables in a notebook.

A result inherits `Displayed` and writes `_view`. A dataclass also needs `repr=False`.
"""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from twin.base.remarks import unmarked
from twin.base.wording import counted, printable

_LONGEST_LINE = 240
_MOST_ROWS = 60


class ViewTable(NamedTuple):
    """A table in a result's view. The first column has labels, and the others figures."""

    title: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]
    caption: str = ""


class View(NamedTuple):
    """What a result shows of itself, in plain text. The `headline` follows its class's name."""

    headline: str
    warnings: Sequence[str] = ()
    tables: Sequence[ViewTable] = ()
    sentences: Sequence[str] = ()


class Displayed:
    """Gives a result its repr and its HTML for notebooks, both from `_view`."""

    def _view(self) -> View:
        raise NotImplementedError

    def __repr__(self) -> str:
        view = self._view()
        line = " ".join(printable(view.headline).split())
        line = line if len(line) <= _LONGEST_LINE else line[: _LONGEST_LINE - 1] + "…"
        warned = f"; {counted(len(view.warnings), 'warning')}" if view.warnings else ""
        return f"<{type(self).__name__} {line}{warned}>"

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        view = self._view()
        parts = [
            _tags("b", f"{type(self).__name__} {view.headline}"),
            _tags("p", *(f"Warning: {unmarked(line)}" for line in view.warnings[:_MOST_ROWS])),
            _left_out(len(view.warnings), "warning"),
            _tags("p", *view.sentences),
            *map(_table, view.tables),
        ]
        # Jupyter would take what stands between two dollar signs for a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(table: ViewTable) -> str:
    rows = [_tags("th", *table.headings)] if any(table.headings) else []
    rows += (_tags("td", *row) for row in table.rows[:_MOST_ROWS])
    body = _tags("caption", table.title) + "".join(f"<tr>{row}</tr>" for row in rows)
    return f"<table>{body}</table>{_left_out(len(table.rows), 'row')}"


def _left_out(count: int, noun: str) -> str:
    more = count - _MOST_ROWS
    return _tags("p", f"And {counted(more, f'more {noun}')}.") if more > 0 else ""


def _tags(tag: str, *texts: str) -> str:
    return "".join(f"<{tag}>{escape(printable(text))}</{tag}>" for text in texts)
