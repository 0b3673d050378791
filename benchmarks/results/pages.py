"""Finding the marked tables in the manual's pages, and writing fresh ones over them."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from benchmarks.results.tables import PROJECT, MissingFileError, Rows
from twin.base.durable import write_atomically
from twin.base.errors import InputError, suggest

_OPENING = re.compile(r"^<!-- table: ([\w-]+) -->$", re.MULTILINE)
_MARKED = re.compile(rf"{_OPENING.pattern}\n(?:\|.*\n|\n)*<!-- end of table -->$", re.MULTILINE)
_FIGURE = re.compile(r"\**[-+−]?[\d,.]+( ± [\d,.]+)?\**|none|")


def manual() -> list[Path]:
    return [PROJECT / "README.md", *sorted((PROJECT / "docs").rglob("*.md"))]


def places(pages: Sequence[Path], tables: Mapping[str, object]) -> dict[str, list[Path]]:
    """The pages that show each table. Every marker has a table, and every table a marker."""
    found: dict[str, list[Path]] = {name: [] for name in tables}
    for page in pages:
        text = page.read_text(encoding="utf-8")
        for opening in _OPENING.finditer(text):
            name = opening[1]
            if name not in tables:
                raise InputError(f"{page.name}: no table is named {name}: {suggest(name, tables)}")
            if not _MARKED.match(text, opening.start()):
                raise InputError(f"{page.name}: put <!-- end of table --> right after {name}")
            found[name].append(page)
    for name in (name for name, shown in found.items() if not shown):
        raise InputError(f"no page has the line <!-- table: {name} -->")
    return found


def rewrite(
    pages: Sequence[Path], tables: Mapping[str, Callable[[], Rows]], only: Sequence[str] = ()
) -> None:
    """Each table is written as soon as it is computed, so an interrupt loses only one."""
    for name in (name for name in only if name not in tables):
        raise InputError(f"no table is named {name}: {suggest(name, tables)}")
    shown = places(pages, tables)
    for name in only or tables:
        print(f"{name}: ", end="", flush=True)
        try:
            text = markdown(tables[name]())
        except MissingFileError as error:
            print(f"left as it is, since {error}")
            continue
        changed = [page.name for page in shown[name] if _replace(page, name, text)]
        print(f"rewritten in {', '.join(changed)}" if changed else "unchanged")


def markdown(rows: Rows) -> str:
    """Columns of figures are set to the right."""
    headings, *body = rows
    columns = zip(headings, *body, strict=True)
    rules = ["--:" if all(map(_FIGURE.fullmatch, cells)) else "---" for _, *cells in columns]
    lines = ["|" + "".join(f" {c} |" if c else " |" for c in row) for row in (headings, *body)]
    return "\n".join([lines[0], f"|{'|'.join(rules)}|", *lines[1:]])


def _replace(page: Path, name: str, text: str) -> bool:
    before = page.read_text(encoding="utf-8")
    block = f"<!-- table: {name} -->\n{text}\n<!-- end of table -->"
    after = _MARKED.sub(lambda found: block if found[1] == name else found[0], before)
    if after != before:
        write_atomically(page, after)
    return after != before
