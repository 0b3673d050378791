"""Reading a bank's statements, whatever their format. A file's content tells which it is."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from twin.base.durable import is_clutter
from twin.base.errors import InputError
from twin.base.text_files import decode, read_bytes
from twin.reading.files.formats import Source
from twin.reading.files.input_limits import (
    MAX_BYTES,
    MAX_JSON_BYTES,
    MAX_TOTAL_USD,
    check_row_count,
)
from twin.reading.statements import bai2
from twin.reading.statements.bank_table import read_bank_table
from twin.reading.statements.records import Balance, Statements
from twin.reading.values.options import ReadOptions

_MT940 = re.compile(r"(?:^|\r|\{4:):20:", re.MULTILINE)


def read_statements(sources: Iterable[Source], options: ReadOptions) -> Statements:
    """Read files, or all those in a folder. A balance that another file repeats is listed once."""
    balances, read = list[Balance](), [_read(it, options) for it in _files(sources)]
    for each in read:
        known = {replace(it, file="") for it in balances}
        balances += [replace(it, file=each.files[0][0]) for it in each.balances if it not in known]
    for it in balances:
        if any(usd and abs(usd) > MAX_TOTAL_USD for usd in (it.ledger, it.available)):
            raise InputError(f"{it.file}: a balance is past the limit of {MAX_TOTAL_USD:,}")
    doubts = (it for each in read for it in each.doubts if not options.accepts(it.code))
    return Statements(tuple(balances), tuple(doubts), tuple(each.files[0] for each in read))


def _files(sources: Iterable[Source]) -> Iterator[Source]:
    for source in sources:
        if isinstance(source, str | os.PathLike) and Path(source).is_dir():
            inside = sorted(it for it in Path(source).iterdir() if it.is_file())
            yield from (
                it for it in inside if not (is_clutter(it) or it.name.startswith((".", "~$")))
            )
        else:
            yield source


def _read(source: Source, options: ReadOptions) -> Statements:
    if not isinstance(source, str | os.PathLike):
        return read_bank_table(source, options)
    raw, name = read_bytes(Path(source), MAX_BYTES), Path(source).name
    if raw.startswith((b"PAR1", b"PK\x03\x04", b"\x1f\x8b", b"%PDF", b"\xd0\xcf")):
        return read_bank_table(source, options)
    text = decode(raw, name)[0].lstrip("\ufeff").rstrip("\x1a")
    check_row_count(name, text.count("\n"))
    # The last two load a library each, which no other file needs.
    if bai2.START.match(text):
        statements = bai2.read_bai2(text, name)
    elif text.lstrip().startswith("<"):
        from twin.reading.statements.camt import read_camt

        if len(raw) > MAX_JSON_BYTES:
            raise InputError(f"{name}: XML is read up to {MAX_JSON_BYTES / 1e6:,.0f} MB")
        statements = read_camt(text, name)
    elif _MT940.search(text[:2000]):
        from twin.reading.statements.mt940 import read_mt940

        statements = read_mt940(text, name)
    else:
        return read_bank_table(source, options)
    return replace(statements, files=((name, hashlib.sha256(raw).hexdigest()),))
