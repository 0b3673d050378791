"""Turning users' files into text, however their editor saved them."""

import codecs
from pathlib import Path

from twin.base.errors import InputError


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The file's content, or an error that says why it cannot be had."""
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > max_bytes
            raw = b"" if too_large else file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if too_large or len(raw) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 1e6:,.0f} MB")
    return raw


def decode(raw: bytes, name: str) -> tuple[str, str]:
    """The text of a file, and the name of its encoding.

    Valid UTF-8 is always read as UTF-8. A statistical detector, such as charset-normalizer, takes
    a table whose only sign is "€" or "−" for Windows-1252.
    """
    for encoding in _possible_encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text, encoding
    raise InputError(f"{name}: not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def _possible_encodings(raw: bytes) -> tuple[str, ...]:
    """What the first bytes allow. UTF-16 with no mark shows by the zero in its first character."""
    if raw.startswith(codecs.BOM_UTF8):
        return ("utf-8-sig",)
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ("utf-16",)
    if 0 in raw[:2]:
        return ("utf-16-le" if raw[0] else "utf-16-be",)
    return ("utf-8", "cp1252")
