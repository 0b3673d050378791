"""A document in Python: one short line as a result's repr, and plain HTML for a notebook."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape

from twin.base.wording import counted, printable
from twin.report.parts.document import (
    Block,
    Document,
    Facts,
    Notes,
    Section,
    Table,
    Text,
    Verdict,
    in_brief,
    plain,
    plain_rows,
    shortened,
)

_LONGEST_LINE = 260
_MOST_ROWS = 60


def one_line(name: str, document: Document) -> str:
    return f"<{name} {shortened(' '.join(printable(document.headline).split()), _LONGEST_LINE)}>"


def notebook_html(name: str, document: Document) -> str:
    body = _tags("b", document.title or f"{name} {document.headline}")
    body += "".join(_blocks(document.blocks))
    # Jupyter would take what stands between two dollar signs for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _blocks(blocks: Iterable[Block]) -> Iterator[str]:
    for block in in_brief(blocks):
        match block:
            case Section():
                yield _tags("h4", block.title) if block.title else ""
                yield from _blocks(block.blocks)
            case Text():
                yield _tags("p", *plain(block.words).split("\n"))
            case Verdict():
                yield _tags("p", f"Grade: {block.grade}") if block.grade else ""
                yield _tags("p", f"{block.question} {block.words}".lstrip())
            case Notes():
                yield _notes(block)
            case Facts():
                yield _table("", (), [(label, plain(words)) for label, words in block.pairs])
            case Table():
                headings, *rows = plain_rows(block)
                yield _table(block.title, headings, rows)
                yield _tags("p", block.caption) if block.caption else ""


def _notes(notes: Notes) -> str:
    lines = [plain(line) for line in notes.lines[:_MOST_ROWS]]
    if notes.label:
        listed = _tags("p", *(f"{notes.label}: {line}" for line in lines))
    else:
        listed = f"{_tags('p', notes.title)}<ul>{_tags('li', *lines)}</ul>"
    return listed + _left_out(len(notes.lines), "line")


def _table(title: str, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [_tags("th", *headings)] if any(headings) else []
    lines += (_tags("td", *row) for row in rows[:_MOST_ROWS])
    body = _tags("caption", title) + "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table>{body}</table>{_left_out(len(rows), 'row')}"


def _left_out(count: int, noun: str) -> str:
    more = count - _MOST_ROWS
    return _tags("p", f"And {counted(more, f'more {noun}')}.") if more > 0 else ""


def _tags(tag: str, *texts: str) -> str:
    return "".join(f"<{tag}>{escape(printable(text))}</{tag}>" for text in texts)
