"""Opening a file as a table. Its content tells its format, not its name."""

import hashlib
import re
from pathlib import Path

from twin.config.errors import InputError
from twin.config.text import decode, read_bytes
from twin.reading.binary_tables import read_parquet, read_workbook
from twin.reading.delimited import read_delimited
from twin.reading.input_limits import MAX_BYTES, check_row_count
from twin.reading.json_tables import read_json
from twin.reading.table import Recognises, Table

_UNREAD_FORMATS = {
    b"\x1f\x8b": "is compressed; unpack it first",
    b"\xd0\xcf\x11\xe0": "is an old or password-protected workbook; save it as xlsx or CSV",
    b"%PDF": "is a PDF; export the table as CSV",
    b"version https://git-lfs": "is only a Git LFS pointer; fetch the file with git lfs pull",
}
_JSON_START = re.compile(r'\s*((//|#).*\s+)?(\{\s*["}]|\[\s*[\[{\]])')
_ENCODING_NAMES = {"utf-8-sig": "UTF-8", "cp1252": "Windows-1252"}


def open_table(path: Path, recognises: Recognises, sheet: str | None) -> tuple[Table, str]:
    """The file's table, and the SHA-256 of its bytes."""
    raw = read_bytes(path, MAX_BYTES)
    table = _read(raw, path.name, recognises, sheet)
    if not table.header:
        raise InputError(f"{path.name}: the file is empty")
    return table, hashlib.sha256(raw).hexdigest()


def _read(raw: bytes, name: str, recognises: Recognises, sheet: str | None) -> Table:
    if raw.startswith(b"PAR1"):
        return read_parquet(raw, name, recognises)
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
    if re.match(r"\s*<(!doctype|html|\?xml)", text, re.IGNORECASE):
        raise InputError(f"{name} is a web page or XML, not a table; download the CSV again")
    return read_delimited(text, name, _ENCODING_NAMES.get(encoding, encoding.upper()), recognises)
