"""Tables in Parquet files and Excel workbooks, whose libraries are optional extras."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice, repeat
from typing import Any

from twin.base.errors import InputError, suggest
from twin.reading.files.cells import UnsavedFormula, as_cell
from twin.reading.files.input_limits import MAX_BYTES, check_row_count
from twin.reading.files.table import NumberedRows, Recognises, Table, header_score, split_header

_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_MERGED_DOWN = re.compile(rb'mergeCell ref="[A-Z]+(\d+):[A-Z]+(?!\1")')
_CURRENCY_FORMAT = re.compile("[€£¥]|EUR|GBP")
_ASIDE_ROWS = 200


@contextmanager
def _reading(name: str, kind: str, extra: str) -> Iterator[None]:
    """Turn a library's error at a damaged file, or its absence, into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except ImportError:
        raise InputError(
            f"{name}: to read {kind}, run: pip install 'treasury-twin[{extra}]'"
        ) from None
    except Exception as error:
        raise InputError(f"{name}: cannot be read as {kind}: {error}") from None


def read_parquet(raw: bytes, name: str) -> Table:
    with _reading(name, "Parquet", "parquet"):
        import pyarrow.parquet

        file = pyarrow.parquet.ParquetFile(io.BytesIO(raw))
        check_row_count(name, file.metadata.num_rows)
        header = file.schema_arrow.names
    return Table("Parquet", "row", header, enumerate(_batches(file, name), 1), commas_part=True)


def _batches(file: Any, name: str) -> Iterator[tuple[str, ...]]:
    """Yield a Parquet file's rows. It reads in batches, so unused columns never fill the memory."""
    with _reading(name, "Parquet", "parquet"):
        for batch in file.iter_batches(use_threads=False):
            yield from zip(*map(_cells, batch.columns), strict=True)


def _cells(column: Any) -> list[str]:
    import pyarrow

    if pyarrow.types.is_nested(column.type) or pyarrow.types.is_duration(column.type):
        return [""] * len(column)
    if pyarrow.types.is_timestamp(column.type):
        # Python's times stop at microseconds.
        column = column.cast(pyarrow.timestamp("us", column.type.tz), safe=False)
    # Pandas writes a missing number as NaN, the one value that differs from itself.
    return [as_cell(value) if value == value else "" for value in column.to_pylist()]


def read_workbook(raw: bytes, name: str, recognises: Recognises, sheet: str | None) -> Table:
    """Read one sheet of an xlsx workbook: the one named, or else that with the best header."""
    with _reading(name, "an xlsx workbook", "xlsx"), warnings.catch_warnings():
        import openpyxl

        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{name}: unpacks past the limit of {MAX_BYTES / 1e6:.0f} MB")
            parts = archive.namelist()
            sheets = [archive.read(part) for part in parts if "worksheets/" in part]
        has_formulas = any(map(_FORMULA.search, sheets))
        # The quick way of reading sees neither comments nor merged cells.
        is_plain = not ("comments" in "".join(parts) or any(map(_MERGED_DOWN.search, sheets)))
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=is_plain, data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(raw), read_only=True) if has_formulas else None
        if not is_plain:
            for each in book.worksheets:
                _fill_merged(each)
        split_sheets = {
            each.title: split_header(
                _sheet_rows(each, formulas[each.title] if formulas else None), recognises
            )
            for each in book.worksheets
        }
        if sheet is None:
            scores = {
                title: header_score(top, recognises) for title, (top, *_) in split_sheets.items()
            }
            likely = [title for title, (known, _) in scores.items() if known > 1]
            if len(likely) > 1:
                raise InputError(f"{name}: pass --sheet with one of {', '.join(likely)}")
            sheet = max(scores, key=scores.__getitem__)
        if sheet not in split_sheets:
            raise InputError(f"{name}: no sheet is named {sheet!r}: {suggest(sheet, split_sheets)}")
        header, body, above, top = split_sheets.pop(sheet)
        rows = [(number, [*row, *[""] * (len(header) - len(row))]) for number, row in body]
        table = Table(f"an xlsx workbook, sheet {sheet}", "row", header, iter(rows), above, top)
        table.asides = [
            " ".join(row).strip()
            for other, rest, _, first in split_sheets.values()
            if header_score(other, recognises)[0] < 2
            for _, row in (*first, *islice(rest, _ASIDE_ROWS))
        ]
        table.comments = {} if is_plain else _comments(book[sheet])
    return table


def _fill_merged(sheet: Any) -> None:
    """Repeat words that are merged over several rows in each. An amount stays in the first."""
    for area in list(sheet.merged_cells.ranges):
        text = sheet.cell(area.min_row, area.min_col).value
        if isinstance(text, str) and text[:1].isalpha():
            sheet.unmerge_cells(area.coord)
            for row in range(area.min_row + 1, area.max_row + 1):
                sheet.cell(row, area.min_col, text)


def _comments(sheet: Any) -> dict[int, str]:
    rows = ([cell.comment.text for cell in row if cell.comment] for row in sheet.iter_rows())
    return {number: " ".join(texts) for number, texts in enumerate(rows, 1) if texts}


def _sheet_rows(sheet: Any, formulas: Any) -> NumberedRows:
    """Yield a sheet's rows as text, marking the formulas that have no saved value.

    `formulas` is the same sheet with its formulas in place of their values, if it has any.
    """
    for each in (it for it in (sheet, formulas) if it and it.parent.read_only):
        each.reset_dimensions()  # some writers state them wrongly, which would cut the table short
    written = formulas.iter_rows() if formulas else repeat(())
    for number, (row, as_written) in enumerate(zip(sheet.iter_rows(), written, strict=False), 1):
        cells = [_sheet_cell(cell) for cell in row]
        for place, (saved, cell) in enumerate(zip(row, as_written, strict=False)):
            # A formula that gave empty text is saved with the type "str".
            if cell.data_type == "f" and saved.value is None and saved.data_type != "str":
                cells[place] = UnsavedFormula(cell.value if isinstance(cell.value, str) else "=")
        yield number, cells


def _sheet_cell(cell: Any) -> str:
    if type(cell.value) in (int, float):
        if cell.number_format.endswith("%"):
            return f"{Decimal(str(cell.value)).scaleb(2):.6f}%"
        if currency := _CURRENCY_FORMAT.search(cell.number_format):
            return f"{currency[0]}{cell.value:.2f}"
    return as_cell(cell.value)
