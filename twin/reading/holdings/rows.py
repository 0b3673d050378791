"""The rows of a holdings file that belong to one date, with their amounts and dates read.

Titles, footnotes and totals are taken out here, and each total is checked against the rows.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from shlex import quote

from twin.base.doubts import Doubt, to_ignore
from twin.reading.files.cells import AmbiguousCellError, BadCellError, is_blank
from twin.reading.files.formats import Source, open_table
from twin.reading.files.table import Table
from twin.reading.flows.history import nearest_cents
from twin.reading.flows.scale import convert_to_exact
from twin.reading.holdings.captions import check_captions, doubt_captions
from twin.reading.holdings.columns import find_places, may_list_movements, recogniser
from twin.reading.holdings.dates import keep_one_date
from twin.reading.holdings.kinds import claimed_kinds
from twin.reading.holdings.layout import lay_out
from twin.reading.holdings.tables import table_of_holdings
from twin.reading.holdings.totals import check_totals, check_weights, mark_totals
from twin.reading.values.amounts import NumberReader
from twin.reading.values.currencies import SIGN
from twin.reading.values.options import ReadOptions
from twin.reading.values.rows import FileRows

_MOST_PERCENT = 20
_SURELY_PERCENT = 0.25  # as a fraction, no reserve earns this


def read_holding_rows(
    source: Source, as_of: date | None, options: ReadOptions
) -> tuple[FileRows, date]:
    """Read the rows of one date from a holdings file, and return them with that date.

    The column `entry` has each row's words, and `due` its dates. Amounts are in cents, or None.
    """
    named = options.named_columns()
    recognises = recogniser(named)
    table, notes = table_of_holdings(open_table(source, recognises, options.sheet), recognises)
    table = _without_ignored(table, options)
    places = find_places(table, named)
    layout = lay_out(table, places, options.decimal_comma)
    table.body = iter(layout.rows)
    # A line that could not be split into cells may say anything.
    debts = layout.debts | {line for line, _ in table.faults}
    rows = FileRows(table, places | {"first": 0}, options, debts)
    rows.columns["entry"] = [layout.entries[line] for line in rows.lines]
    if "amount" not in named:
        _refuse_movements(rows)
    rows.notes += notes
    if layout.remarks:
        first = rows.where(layout.remarks[0][0])
        rows.notes.append(
            f"Rows of text alone are no holdings: {len(layout.remarks)}, from {first}."
        )
    mark_totals(rows)
    footers = [text for _, text in layout.remarks]
    day = keep_one_date(rows, as_of, footers)
    titles = [text for text in (*rows.captions, *table.asides) if not layout.places(text)]
    loose = [text for text in footers if not layout.places(text)]
    check_captions(rows, [*titles, *loose])
    doubt_captions(rows, titles, loose)
    rows.captions += footers
    _convert_amounts(rows)
    check_totals(rows)
    check_weights(rows)
    _convert_yields(rows)
    return rows, day


def _refuse_movements(rows: FileRows) -> None:
    """Refuse what is laid out as a bank's transactions, and has nothing but cash in it."""
    kinds = (kind for entry in rows["entry"] for kind in claimed_kinds(entry))
    if may_list_movements(rows.titles) and {"deposit", "unsettled"}.issuperset(kinds):
        raise rows.error(
            "it looks like a list of transactions; export the positions instead. If each row is "
            f"a balance, pass --holdings-amount-column {quote(rows.titles['amount'])}"
        )


def _without_ignored(table: Table, options: ReadOptions) -> Table:
    """The table with the columns of `--ignore-columns` left empty."""
    ignored = {at for at, title in enumerate(table.header) if options.ignores(title)}

    def emptied(cells: Sequence[str]) -> list[str]:
        return ["" if at in ignored else cell for at, cell in enumerate(cells)]

    body = ((line, emptied(cells)) for line, cells in table.body)
    return replace(table, header=emptied(table.header), body=body) if ignored else table


def _convert_amounts(rows: FileRows) -> None:
    roles = [role for role in ("amount", "face") if role in rows]
    # Unlike flows, holdings have no --accept for this: what counts as a reserve is in dollars.
    if sign := SIGN.search(" ".join(cell for role in roles for cell in rows[role]).upper()):
        raise rows.error(f"it has amounts in {sign[0]}, and only dollars are read: convert them")
    rows.columns["currency"] = rows.or_blanks("currency")
    rows.convert_numbers(*roles, may_be_empty=True)
    for role in roles:
        rows.columns[f"has {role}"] = [number is not None for number in rows[role]]
        rows.columns[role] = [number or Decimal(0) for number in rows[role]]
    convert_to_exact(rows, roles, "dollars", None)
    for role in roles:
        pairs = zip(rows[role], rows[f"has {role}"], strict=True)
        rows.columns[role] = [nearest_cents(n) if has else None for n, has in pairs]


def _convert_yields(rows: FileRows) -> None:
    """Turn the yields into fractions a year. An unclear column is left out, and is a doubt."""
    if "rate" not in rows:
        return
    title, cells = rows.titles["rate"], rows.columns.pop("rate")
    # Not the title's sign: under it, a spreadsheet still stores 4.25% as 0.0425.
    has_signs = any("%" in cell for cell in cells)
    bare = [cell.replace("%", "").strip() if "%" in cell else cell for cell in cells]
    read = NumberReader(bare, rows.options.decimal_comma, commas_part=True)
    try:
        rates = [None if is_blank(cell) else float(read(cell)) for cell in bare]
    except (BadCellError, AmbiguousCellError):
        rates = [float("inf")]
    largest = max((abs(rate) for rate in rates if rate), default=0.0)
    if largest > _MOST_PERCENT or (0 < largest <= _SURELY_PERCENT and not has_signs):
        told = (
            f"{rows.name}: {title} is not plainly in percent, so the yields are assumed ones. To "
            "have it read, write each like 4.25%."
        )
        rows.doubts.append(
            Doubt(code="yields", text=told, to_settle=to_ignore(title), usd=0, file=rows.name)
        )
    elif largest:
        rows.columns["rate"] = [None if rate is None else rate / 100 for rate in rates]
        rows.notes.append(f"Deposits, repo (on 360 days) and funds earn what column {title} says.")
