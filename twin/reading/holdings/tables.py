"""Finding the table of holdings in a file that may have several, such as positions and trades."""

from collections.abc import Sequence
from dataclasses import replace

from twin.base.errors import InputError
from twin.reading.files.cells import ZonedTime
from twin.reading.files.table import Recognises, Table
from twin.reading.holdings.columns import has_values, lists_trades
from twin.reading.holdings.words import DATE
from twin.reading.values.columns import holds_numbers, simplify

Row = tuple[int, Sequence[str]]


def table_of_holdings(table: Table, recognises: Recognises) -> tuple[Table, list[str]]:
    """Return the file's one table of holdings, and a note on each list of trades left out."""
    body: list[Row] = [(line, [*map(_as_written, cells)]) for line, cells in table.body]
    own = len(table.preamble) - 1
    rows = [*table.preamble, *body] if table.preamble else [(0, table.header), *body]
    starts = [
        at
        for at, (_, cells) in enumerate(rows)
        if at == max(own, 0) or (table.preamble and _is_header(cells, recognises))
    ]
    parts = [rows[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True)]
    is_alone = len({_titles(part) for part in parts}) == 1
    trades = [part for part in parts if lists_trades(part[0][1], is_alone)]
    held = [part for part in parts if part not in trades]
    if not held:
        raise InputError(
            f"{table.name}: it is a list of trades or transactions; export the positions instead"
        )
    if is_alone and starts[0] == max(own, 0):
        return replace(table, body=iter(body)), []
    (first, header), *_ = held[0]
    if other := next((part for part in held if _titles(part) != _titles(held[0])), None):
        raise InputError(
            f"{table.name}: it has several tables, at {table.unit}s {first} and {other[0][0]}; "
            "put the reserve's rows under one header, and delete the rest"
        )
    chosen = replace(
        table,
        header=[title.strip() for title in header[: len(_titles(held[0]))]],
        body=(row for part in held for row in part[1:]),
        above=[cells for _, cells in rows[: starts[0]]],
    )
    return chosen, [f"The trades from {table.unit} {p[0][0]} on are no holdings." for p in trades]


def _as_written(cell: str) -> str:
    return cell.day.isoformat() if isinstance(cell, ZonedTime) else cell


def _is_header(cells: Sequence[str], recognises: Recognises) -> bool:
    if any(holds_numbers([cell]) or DATE.search(cell) for cell in cells):
        return False
    if lists_trades(cells, is_alone=False) and len([*filter(None, cells)]) > 2:
        return True
    return has_values(cells) and len({*filter(recognises, cells)}) > 1


def _titles(part: Sequence[Row]) -> tuple[str, ...]:
    """The simple names of a table's columns, without the empty ones at its end."""
    names = [simplify(title) for title in part[0][1]]
    while names and not names[-1]:
        names.pop()
    return tuple(names)
