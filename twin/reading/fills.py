"""Reading what was done: the tickets' file with its marks, and rows for what was never advised."""

from dataclasses import replace
from datetime import UTC
from decimal import Decimal
from typing import cast, get_args

from twin.base.errors import InputError, suggest
from twin.config.fills import Fill, Fills, Side
from twin.reading.files.cells import is_blank, quoted
from twin.reading.files.formats import Source, open_table
from twin.reading.files.input_limits import MAX_FLOW_USD
from twin.reading.values.columns import find_columns, list_columns, recogniser, simplify
from twin.reading.values.options import ReadOptions
from twin.reading.values.rows import FileRows
from twin.reading.values.times import TimeReader

_TEXTS = "id", "done", "side", "kind", "name", "account"
_NUMBERS = "usd", "face_usd", "done_usd", "done_face_usd", "done_price"
_COLUMNS = {role: simplify(role) for role in (*_TEXTS, *_NUMBERS, "maturity", "settles")}
_MARKS = dict.fromkeys(("yes", "y", "done", "true", "x", "filled", "sent", "1"), True)
_MARKS |= dict.fromkeys(("no", "n", "notdone", "false", "skipped", "cancelled", "0"), False)


def read_fills(source: Source, options: ReadOptions) -> Fills:
    """Read the rows that have marks. No row is ever skipped, and no mark guessed at."""
    table = open_table(source, recogniser(_COLUMNS), None)
    places = find_columns(table, _COLUMNS, {})
    if "id" not in places or not places.keys() & {"done", "done_usd", "done_face_usd"}:
        raise InputError(
            f"{table.name}: fills are the file of --tickets with its column done filled in, and "
            f"this has {list_columns(table.header)}"
        )
    body = [(line, row) for line, row in table.body if any(map(str.strip, row))]
    for line, row in body:
        if any(
            not is_blank(row[at])
            for at in table.unplaced(places)
            if at < len(row) and "done" in simplify(table.header[at])
        ):
            raise InputError(
                f"{table.name}, {table.unit} {line}: it has a mark in an unknown column"
            )
    if not body:
        return Fills(table.name, table.sha256, ())
    table.body = iter(body)
    rows = FileRows(table, {"id": places["id"]}, options, spare=places, may_skip=False)
    is_marked = [
        is_blank(rows["id"][n])
        or any(not is_blank(rows[it][n]) for it in places if it.startswith("done"))
        for n in range(len(rows.lines))
    ]
    rows.keep(is_marked)
    if not rows.lines:
        return Fills(table.name, table.sha256, ())
    for role in (it for it in ("usd", "face_usd", "maturity", "settles") if it in rows):
        # A ticket's own terms are on record, whatever a spreadsheet has made of them.
        rows.columns[role] = [
            it if is_blank(id) else "" for it, id in zip(rows[role], rows["id"], strict=True)
        ]
    rows.convert_numbers(*(it for it in _NUMBERS if it in rows), may_be_empty=True)
    for role in (it for it in ("maturity", "settles") if it in rows):
        _convert_days(rows, role)
    return Fills(table.name, table.sha256, tuple(_fill(rows, n) for n in range(len(rows.lines))))


def _convert_days(rows: FileRows, role: str) -> None:
    read = TimeReader(rows[role], UTC, rows.options.day_first)
    rows.convert(role, lambda cell: None if is_blank(cell) else read.day_as_written(cell))


def _fill(rows: FileRows, number: int) -> Fill:
    cells = {role: column[number] for role, column in rows.columns.items()}
    texts = {role: cells.get(role, "").strip().removeprefix("'") or None for role in _TEXTS}
    amounts: dict[str, Decimal | None] = {role: cells.get(role) for role in _NUMBERS}

    def refusal(problem: str) -> InputError:
        return InputError(f"{rows.name}, {rows.where(rows.lines[number])}: {problem}")

    if any(it is not None and not 0 <= it <= MAX_FLOW_USD for it in amounts.values()):
        raise refusal("write each amount as a positive number; the side says which way it went")
    if (mark := texts["done"]) and simplify(mark) not in _MARKS:
        raise refusal(f"done is yes or no, not {quoted(mark)}. For a part, fill in done_usd")
    usd, face = (
        next((amounts[it] for it in (f"done_{role}", role) if amounts[it] is not None), None)
        for role in ("usd", "face_usd")
    )
    is_done = _MARKS[simplify(mark)] if mark else 0 not in (usd, face)
    if texts["id"] and ((usd or face) if not is_done else 0 in (usd, face)):
        raise refusal("its mark and its amounts disagree on whether it was done")
    price = amounts["done_price"]
    if price is not None and not 50 < price < 110:
        raise refusal(f"a price is for 100 of face, as in 98.75, and not {price}")
    cents, face_cents = (None if it is None else round(100 * it) for it in (usd, face))
    fill = Fill(
        rows.lines[number],
        texts["id"],
        is_done,
        cents,
        face_cents,
        None if price is None else float(price),
    )
    if fill.id:
        return fill
    if (side := simplify(texts["side"] or "")) not in get_args(Side):
        raise refusal(f"a row with no id needs a side: {suggest(side, get_args(Side))}")
    kind = texts["kind"] and texts["kind"].lower()
    return replace(
        fill,
        side=cast(Side, side),
        kind=kind,
        name=texts["name"],
        account=texts["account"],
        maturity=cells.get("maturity"),
        settles=cells.get("settles"),
    )
