"""Opening what a user gave as a table. A file's content tells its format, not its name."""

import csv
import hashlib
import io
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Protocol

from twin.base.errors import InputError
from twin.base.text_files import decode, read_bytes
from twin.reading.files.binary_tables import read_parquet, read_workbook
from twin.reading.files.frames import FRAME_NAME, is_frame, read_frame
from twin.reading.files.input_limits import MAX_BYTES, check_row_count
from twin.reading.files.json_tables import read_json
from twin.reading.files.table import (
    HEADER_SEARCH_ROWS,
    NumberedRows,
    Recognises,
    Table,
    header_score,
    split_header,
)

_UNREAD_FORMATS = {
    b"\x1f\x8b": "is compressed; unpack it first",
    b"\xd0\xcf\x11\xe0": "is an old or password-protected workbook; save it as xlsx or CSV",
    b"%PDF": "is a PDF; export the table as CSV",
    b"version https://git-lfs": "is only a Git LFS pointer; fetch the file with git lfs pull",
}
_JSON_START = re.compile(r'\s*((//|#).*\s+)?(\{\s*["}]|\[\s*[\[{\]])')
_XML_START = re.compile(r"\s*<([?!]|[\w:.-]+(\s+[\w:]+=|>\s*<))")
_ENCODING_NAMES = {"utf-8-sig": "UTF-8", "cp1252": "Windows-1252"}


class Frame(Protocol):
    """A pandas data frame or series, described so that pandas need not be installed."""

    @property
    def iloc(self) -> Any: ...


Source = str | Path | Frame


def as_word(source: Source) -> str:
    """What stands for a source in a command line."""
    return f"<{FRAME_NAME}>" if is_frame(source) else str(source)


def open_table(source: Source, recognises: Recognises, sheet: str | None) -> Table:
    """Open a file or a data frame as a table. `recognises` helps to find its header."""
    if is_frame(source):
        return read_frame(source)
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"expected the path of a file or a pandas data frame, not a {kind}")
    path = Path(source)
    raw = read_bytes(path, MAX_BYTES)
    table = _read(raw, path.name, recognises, sheet)
    if not table.header:
        raise InputError(f"{path.name}: the file is empty")
    table.name, table.sha256 = path.name, hashlib.sha256(raw).hexdigest()
    return table


def _read(raw: bytes, name: str, recognises: Recognises, sheet: str | None) -> Table:
    if raw.startswith(b"PAR1"):
        return read_parquet(raw, name)
    if raw.startswith(b"PK\x03\x04"):
        return read_workbook(raw, name, recognises, sheet)
    for mark, problem in _UNREAD_FORMATS.items():
        if raw.startswith(mark):
            raise InputError(f"{name} {problem}")
    text, encoding = decode(raw, name)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if text.startswith("```"):
        text = re.sub(r"(?m)^```\w*", "", text)  # pasted with its Markdown fence
    check_row_count(name, (text.count("\n") or text.count("\r")) - 1)
    if _JSON_START.match(text):
        return read_json(text, name, recognises)
    if re.match(r"\s*<(!doctype html|html)", text, re.IGNORECASE):
        raise InputError(f"{name} is a web page, not a table; download the CSV again")
    if _XML_START.match(text):
        raise InputError(
            f"{name}: XML is not read; export the table as CSV, TSV, JSON, JSON Lines, Parquet "
            "or xlsx"
        )
    return _read_delimited(text, name, _ENCODING_NAMES.get(encoding, encoding.upper()), recognises)


_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_TOP_CHARACTERS = 100_000


def _read_delimited(text: str, name: str, encoding: str, recognises: Recognises) -> Table:
    """Read CSV or similar text, with the delimiter that gives the likeliest header."""
    top = text[:_TOP_CHARACTERS].splitlines()[:HEADER_SEARCH_ROWS]
    delimiter = max(_DELIMITERS, key=lambda each: _best_score(top, each, recognises))
    # A StringIO would hold four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    parts = split_header(_split(lines, delimiter, name), recognises)
    described = f"text in {encoding}, parted by {_DELIMITERS[delimiter]}"
    return Table(described, "line", *parts, commas_part=delimiter == ",")


def _best_score(lines: list[str], delimiter: str, recognises: Recognises) -> tuple[int, int]:
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return max((header_score(row, recognises) for row in rows), default=(0, 0))


def _split(lines: Iterable[str], delimiter: str, name: str) -> NumberedRows:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, line {line}: a quotation mark is out of place or never closed ({error})"
        ) from None
