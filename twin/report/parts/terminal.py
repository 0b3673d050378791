"""A document in the terminal, and a progress bar. Control codes in text are not obeyed.

In a pipe, a paragraph or a row of figures is one line, so that it can be searched.
"""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from textwrap import TextWrapper

from twin.base.streams import showable
from twin.base.wording import printable
from twin.report.parts.document import (
    Block,
    Document,
    Facts,
    Notes,
    Section,
    Table,
    Text,
    Verdict,
    Words,
    in_brief,
    plain,
    plain_rows,
    spans_of,
)

_WIDTH, _PIPED_WIDTH, _UNLIMITED = 100, 200, 100_000


def print_document(document: Document) -> None:
    _print_blocks(document.title, document.blocks)


def _print_blocks(title: str, blocks: Iterable[Block]) -> None:
    """Print a title and its blocks. A blank line parts them, but for paragraphs in a row."""
    if title:
        say(title)
    previous = None
    for block in in_brief(blocks):
        if previous is None:
            is_apart = bool(title) and isinstance(block, Section | Verdict)
        else:
            is_apart = not (isinstance(previous, Text) and isinstance(block, Text))
        if is_apart:
            say()
        match block:
            case Section():
                _print_blocks(block.title, block.blocks)
            case Text():
                _print_words(block.words)
            case Verdict():
                if block.grade:
                    say(f"Grade: {block.grade}")
                _print_words(f"{block.question} {block.words}".lstrip())
            case Notes():
                _print_notes(block)
            case Facts():
                width = max(len(label) for label, _ in block.pairs) + 2
                for label, words in block.pairs:
                    _print_words(words, label.ljust(width))
            case Table():
                _print_table(block)
        previous = block


def _print_words(words: Words, lead: str = "") -> None:
    """Print a paragraph after its lead, wrapped under itself.

    A new line in it goes further in, so that a user's text cannot pass for another paragraph.
    """
    is_wrapped = sys.stdout.isatty() and all(span.style != "code" for span in spans_of(words))
    width, under = min(_room(), _WIDTH) if is_wrapped else _UNLIMITED, " " * len(lead)
    wrapper = TextWrapper(width, lead, under, break_long_words=False, break_on_hyphens=False)
    for line in printable(plain(words)).split("\n"):
        say(wrapper.fill(line))
        wrapper.initial_indent = wrapper.subsequent_indent = f"{under}   "


def _print_notes(notes: Notes) -> None:
    if notes.label:
        lead = f"{notes.label}: "
    elif notes.title:
        say(notes.title)
        lead = "  "
    else:
        lead = "- "
    for line in notes.lines:
        _print_words(line, lead)


def _print_table(block: Table) -> None:
    """Print a table. Words wrap in their cells, and columns of figures go on below."""
    rows = plain_rows(block)
    shown = (column for column in range(len(block.headings)) if column not in block.detail)
    right = [place for place, column in enumerate(shown) if column in block.figures]
    if rows[0][0] and block.title:
        say(f"{block.title}:")
    rows[0][0] = rows[0][0] or block.title
    if right and right[0] and right == list(range(right[0], len(rows[0]))):
        for index, (headings, *part) in enumerate(_parts_that_fit(rows, right[0])):
            if index:
                say()
            _lay_out(headings, part, right, _UNLIMITED)
    else:
        _lay_out(rows[0], rows[1:], right)
    if block.caption:
        _print_words(block.caption)


def _parts_that_fit(rows: list[list[str]], labels: int) -> Iterator[list[list[str]]]:
    """Split a table by columns to fit the terminal, repeating the labels in each part."""
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    first = labels
    for last in range(labels + 1, len(widths) + 1):
        if last == len(widths) or sum(widths[:labels] + widths[first : last + 1]) - 2 > _room():
            yield [row[:labels] + row[first:last] for row in rows]
            first = last


def _room() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else _UNLIMITED


def say(text: str = "") -> None:
    """Print a line, with any control characters escaped."""
    print(printable(text))


def twin_command(*words: str | Path) -> str:
    """A command to suggest, which works as printed in the shell that started this process."""
    program = [sys.executable, "-m", "twin"]
    if script := shutil.which("twin", path=sysconfig.get_path("scripts")):
        on_path = shutil.which("twin")
        if on_path and Path(on_path).samefile(script):
            program = ["twin"]
        else:
            is_near = Path.cwd() in Path(script).parent.parents
            program = [os.path.relpath(script) if is_near else script]
    texts = [
        f"./{word}" if isinstance(word, Path) and str(word).startswith("-") else str(word)
        for word in words
    ]
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)([*program, *texts])


def _lay_out(
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    right: Collection[int] = (),
    piped_width: int = _PIPED_WIDTH,
) -> None:
    """Print a table. `right` has the indices of the columns to align right.

    If every header is empty, there is no header line.
    """
    import rich.console
    import rich.table
    import rich.text

    def cell(text: str) -> rich.text.Text:  # as it will be shown, so that its column fits that
        return rich.text.Text(showable(printable(text), sys.stdout))

    grid = rich.table.Table(box=None, pad_edge=False, show_header=any(headers))
    for index, header in enumerate(headers):
        grid.add_column(
            cell(header), justify="right" if index in right else "left", overflow="fold"
        )
    for row in rows:
        grid.add_row(*map(cell, row))
    console = rich.console.Console(width=None if sys.stdout.isatty() else piped_width)
    with console.capture() as captured:
        console.print(grid)
    for line in captured.get().splitlines():
        print(line.rstrip())


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None] | None]:
    """Show a progress bar, and yield a function that takes the share done.

    It yields None if standard error is not a terminal.
    """
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

    columns = label, BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)  # it pulses while the kernels compile
        yield lambda share: bar.update(task, total=1, completed=share)
