"""The column of a holdings file that says what each deposit, repo or fund earns.

The holdings can be read without it. So where it is unclear, it is left out with a warning.
"""

from twin.reading.files.cells import AmbiguousCellError, BadCellError, is_blank
from twin.reading.values.amounts import NumberReader
from twin.reading.values.rows import Rows

_MOST_PERCENT = 20
_SURELY_PERCENT = 0.25  # as a fraction, no reserve earns this


def convert_yields(rows: Rows) -> None:
    """To fractions a year, with None for an empty cell."""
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
        rows.warnings.append(
            f"Column {title} is not plainly in percent, so the yields are assumed ones. To have it "
            "read, write each like 4.25%."
        )
    elif largest:
        rows.columns["rate"] = [None if rate is None else rate / 100 for rate in rates]
        rows.notes.append(f"Deposits, repo (on 360 days) and funds earn what column {title} says.")
