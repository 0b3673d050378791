"""Printing lines, tables and a progress bar. Markup and control codes in text are not obeyed."""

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

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn
from rich.table import Column, Table
from rich.text import Text

from twin.base.streams import showable
from twin.base.wording import printable

_WIDTH, _PIPED_WIDTH = 100, 200


def say(text: str = "") -> None:
    """Print a line, with any control characters escaped."""
    print(printable(text))


def paragraph(text: str, bullet: str = "") -> None:
    """Print text wrapped to the page's width, with its lines under the first."""
    wrapper = TextWrapper(_WIDTH, bullet, " " * len(bullet))
    wrapper.break_on_hyphens = wrapper.break_long_words = False  # an option is copied whole
    say(wrapper.fill(printable(text)))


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


def table(
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    right: Collection[int] = (),
    piped_width: int = _PIPED_WIDTH,
) -> None:
    """Print a table. `right` has the indices of the columns to align right.

    If every header is empty, there is no header line.
    """
    columns = [
        Column(_cell(header), justify="right" if index in right else "left", overflow="fold")
        for index, header in enumerate(headers)
    ]
    grid = Table(*columns, box=None, pad_edge=False, show_header=any(headers))
    for row in rows:
        grid.add_row(*map(_cell, row))
    console = Console(width=None if sys.stdout.isatty() else piped_width)
    with console.capture() as captured:
        console.print(grid)
    for line in captured.get().splitlines():
        print(line.rstrip())


def _cell(text: str) -> Text:
    """A cell as it will be shown, so that its column is measured by that."""
    return Text(showable(printable(text), sys.stdout))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None] | None]:
    """Show a progress bar, and yield a function that takes the share done.

    It yields None if standard error is not a terminal.
    """
    if not sys.stderr.isatty():
        yield None
        return
    columns = label, BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)  # it pulses while the kernels compile
        yield lambda share: bar.update(task, total=1, completed=share)
