"""Text whose fields are parted by commas, semicolons, tabs or bars."""

import csv
import io
from collections.abc import Iterable

from twin.base.errors import InputError
from twin.reading.files import table
from twin.reading.files.table import NumberedRows, Recognises, Table

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_TOP_CHARACTERS = 100_000


def read_delimited(text: str, name: str, encoding: str, recognises: Recognises) -> Table:
    """Read CSV or similar text, with the delimiter that gives the likeliest header."""
    top = text[:_TOP_CHARACTERS].splitlines()[: table.HEADER_SEARCH_ROWS]
    delimiter = max(_DELIMITERS, key=lambda each: _best_score(top, each, recognises))
    # A StringIO would hold four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    parts = table.split_header(_split(lines, delimiter, name), recognises)
    described = f"text in {encoding}, parted by {_DELIMITERS[delimiter]}"
    return Table(described, "line", *parts, commas_part=delimiter == ",")


def _best_score(lines: list[str], delimiter: str, recognises: Recognises) -> tuple[int, int]:
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return max((table.header_score(row, recognises) for row in rows), default=(0, 0))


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
