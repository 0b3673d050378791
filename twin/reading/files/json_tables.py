"""Tables in JSON and JSON Lines. Numbers keep their digits, and nested keys are joined by dots."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from twin.base.errors import InputError
from twin.reading.files.cells import StoredNumber, as_cell
from twin.reading.files.input_limits import MAX_JSON_BYTES, check_row_count
from twin.reading.files.table import Recognises, Table, split_header

_DECODER = json.JSONDecoder(
    parse_float=StoredNumber, parse_int=StoredNumber, parse_constant=StoredNumber
)
_HEADER_KEYS = ("columns", "headers", "header", "fields")
_ROWS_KEYS = ("data", "rows", "values")
_DATE_KEY = re.compile(r"date$|as.?(of|at)$", re.IGNORECASE)
_UNIT_KEY = re.compile(r"(\b|_)(units?|scale)$", re.IGNORECASE)


def read_json(text: str, name: str, recognises: Recognises) -> Table:
    """Read JSON Lines, or the one list of records in a JSON document."""
    try:
        if _is_json_lines(text):
            faults: list[tuple[int, str]] = []
            return _tabulate("JSON Lines", "line", _read_lines(text, faults), faults)
        return _read_document(text, name, recognises)
    except RecursionError:
        raise InputError(f"{name}: the JSON is nested too deeply to be a table") from None


def _is_json_lines(text: str) -> bool:
    """Whether two of the first lines each begin an object at the margin."""
    top = text[:1_000_000].strip().splitlines()[:10]
    return (
        top[0].startswith("{")
        and sum(line.lstrip()[:1] == "{" for line in top) > 1
        and any(line.rstrip().endswith("}") for line in top[:2])
    )


def _read_lines(text: str, faults: list[tuple[int, str]]) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(text.split("\n" if "\n" in text else "\r"), 1):
        try:
            if line.strip():
                yield number, _DECODER.decode(line.lstrip("\ufeff"))
        except json.JSONDecodeError as error:
            faults.append((number, f"not valid JSON: {error.msg}"))


def _read_document(text: str, name: str, recognises: Recognises) -> Table:
    if len(text) > MAX_JSON_BYTES:
        raise InputError(
            f"{name}: larger than the limit of {MAX_JSON_BYTES / 1e6:.0f} MB for a JSON document; "
            "save it as JSON Lines or CSV"
        )
    try:
        document = _DECODER.decode(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}") from None
    tables = _without_parts(list(_find_tables(document))) or [[document]]
    if len(tables) > 1:
        tables = [records for records in tables if _has_known_keys(records[0], recognises)]
    if len(tables) != 1:
        raise InputError(f"{name}: it holds several lists of records; save one of them alone")
    records = tables[0]
    check_row_count(name, len(records))
    if all(isinstance(record, list) for record in records):
        rows = ((number, [*map(as_cell, row)]) for number, row in enumerate(records, 1))
        table = Table("JSON", "record", *split_header(rows, recognises), commas_part=True)
    else:
        table = _tabulate("JSON", "record", enumerate(records, 1), [])
    if isinstance(document, dict) and records[0] is not document:
        table.above = [*_captions(document), *table.above]
        table.asides = [f"{key}: {cell}" for key, cell in _flatten(_without_lists(document))]
    return table


def _captions(node: dict[str, Any]) -> Iterator[list[str]]:
    """Yield the dates and units that stand beside a document's list, as titles above a table."""
    for key, value in node.items():
        if isinstance(value, dict):
            yield from _captions(value)
        elif isinstance(value, str) and _DATE_KEY.search(key):
            yield [key, value]
        elif isinstance(value, str) and _UNIT_KEY.search(key):
            yield [key, "in", value]


def _without_lists(node: dict[str, Any]) -> dict[str, Any]:
    kept = {key: value for key, value in node.items() if not isinstance(value, list)}
    return {key: _without_lists(it) if isinstance(it, dict) else it for key, it in kept.items()}


def _has_known_keys(record: Any, recognises: Recognises) -> bool:
    return isinstance(record, dict) and sum(recognises(key) for key, _ in _flatten(record)) > 1


def _without_parts(tables: list[tuple[tuple[str, ...], list[Any]]]) -> list[list[Any]]:
    """Leave out nested lists that have the name of a top-level one, as being parts of it.

    DefiLlama gives a coin's "tokens", and deeper down the "tokens" of each of its chains.
    """
    wholes = {keys[0] for keys, _ in tables if len(keys) == 1}
    return [records for keys, records in tables if len(keys) < 2 or keys[-1] not in wholes]


def _find_tables(
    node: Any, keys: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    """Every list of records in a document, with the keys that lead to it."""
    if isinstance(node, list) and node and isinstance(node[0], dict | list):
        yield keys, node
    elif isinstance(node, dict) and (records := _from_columns(node)):
        yield keys, records
    elif isinstance(node, dict):
        for key, child in node.items():
            yield from _find_tables(child, (*keys, key))


def _from_columns(node: dict[str, Any]) -> list[Any]:
    """The records of an object that holds a table by its columns; none if it does not."""
    columns = list(node.values())
    header, rows = (
        next((node[key] for key in keys if isinstance(node.get(key), list)), None)
        for keys in (_HEADER_KEYS, _ROWS_KEYS)
    )
    if header is not None and rows is not None and all(isinstance(row, list) for row in rows):
        return [header, *rows]
    if not all(isinstance(column, list) and column for column in columns):
        return []
    if all(isinstance(pair, list) and len(pair) == 2 for column in columns for pair in column):
        by_time: dict[str, dict[str, Any]] = {}
        for key, pairs in node.items():
            for time, value in pairs:
                by_time.setdefault(as_cell(time), {"time": time})[key] = value
        return list(by_time.values())
    if len(set(map(len, columns))) > 1 or any(isinstance(c[0], dict | list) for c in columns):
        return []
    return [dict(zip(node, row, strict=True)) for row in zip(*columns, strict=True)]


def _tabulate(
    described: str, unit: str, records: Iterable[tuple[int, Any]], faults: list[tuple[int, str]]
) -> Table:
    places: dict[str, int] = {}
    rows = []
    for number, record in records:
        if not isinstance(record, dict):
            faults.append((number, "not a JSON object"))
            continue
        row = [""] * len(places)
        for key, cell in _flatten(record):
            if places.setdefault(key, len(places)) == len(row):
                row.append("")
            row[places[key]] = cell
        rows.append((number, row))
    body = ((number, row + [""] * (len(places) - len(row))) for number, row in rows)
    return Table(described, unit, list(places), body, commas_part=True, faults=faults)


def _flatten(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, as_cell(value)
