"""Reading numbers exactly, whatever their separators and currency signs."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Context, Decimal, InvalidOperation
from itertools import islice

from twin.reading.files.cells import AmbiguousCellError, BadCellError, StoredNumber
from twin.reading.values.currencies import SIGN

EXACT = Context(prec=200)
_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
_PLAIN = re.compile(rf"-?\d{{1,80}}(?:\.\d{{0,80}})?{_EXPONENT}")
_BARE_COLUMN = re.compile(r"[-.0-9]*")
_GROUPED = r"[1-9]\d{0,2}(?:[G ']\d{3})+|[1-9]\d?(?:G\d\d)+G\d{3}"
_DIGITS = rf"(?:(?:{_GROUPED}|\d+)(?:D\d*)?|D\d+){_EXPONENT}"
_WITH_POINT = re.compile(_DIGITS.replace("G", ",").replace("D", r"\."))
_WITH_COMMA = re.compile(_DIGITS.replace("G", r"\.").replace("D", ","))
_CURRENCY = re.compile(r"US ?\$|[$€£¥]|[A-Z]{0,2}USD[A-Z]?|EURC?|GBP|DAI", re.IGNORECASE)
_TYPOGRAPHY = str.maketrans("−–’", "--'")
_VOTES = 1000


class NumberReader:
    """Reads a file's numbers with the one decimal mark that was stated, or that they show."""

    def __init__(self, cells: Iterable[str], decimal_comma: bool | None, commas_part: bool) -> None:
        """Take the decimal mark from `cells`, unless `decimal_comma` states it.

        `commas_part` says that commas part the fields, so that a bare 1.234 is a fraction.
        """
        if decimal_comma is None:
            votes = list(islice((v for v in map(_shows_comma, cells) if v is not None), _VOTES))
            decimal_comma = 2 * sum(votes) > len(votes) if votes else None
        self.decimal_comma = decimal_comma
        self.other_currencies: set[str] = set()
        self._point_is_decimal = commas_part if decimal_comma is None else not decimal_comma

    def read_if_plain(self, cells: Sequence[str]) -> list[Decimal] | None:
        """Read a column of bare digits and points at once, which is faster; None for any other."""
        if self._point_is_decimal and _BARE_COLUMN.fullmatch("".join(cells)):
            with suppress(InvalidOperation):
                return list(map(Decimal, cells))
        return None

    def __call__(self, cell: str) -> Decimal:
        if (self._point_is_decimal or type(cell) is StoredNumber) and _PLAIN.fullmatch(cell):
            return Decimal(cell)
        if not cell.strip():
            raise BadCellError("is empty")
        sign, digits = _bare(cell)
        point, comma = _readings(digits)
        is_open = self.decimal_comma is None and ("," in digits or not self._point_is_decimal)
        if is_open and point != comma and None not in (point, comma):
            raise AmbiguousCellError(
                "could be read two ways; pass --decimal-comma or --decimal-point"
            )
        number = comma if self.decimal_comma else point
        if number is None:
            mark = "comma" if self.decimal_comma else "point"
            like_the_rest = "" if point is comma else f" with a decimal {mark}, as the rest are"
            raise BadCellError(f"is not a number{like_the_rest}")
        self.other_currencies.update(SIGN.findall(cell.upper()))
        return number.copy_negate() if sign < 0 else number


def _bare(cell: str) -> tuple[int, str]:
    """The sign, and the digits with their separators."""
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)
    text = _CURRENCY.sub("", text, count=1).strip().lstrip("'") if len(text) < 200 else ""
    if text[:1] == "-":
        return -1, text[1:].strip()
    if text[-1:] == "-":
        return -1, text[:-1].strip()
    if text[:1] == "(" and text[-1:] == ")":
        return -1, text[1:-1].strip()
    return 1, text.removeprefix("+").strip()


def _readings(digits: str) -> tuple[Decimal | None, Decimal | None]:
    """The value with a decimal point, and with a decimal comma, where each is possible."""
    joined = digits.replace(" ", "").replace("'", "")
    point = Decimal(joined.replace(",", "")) if _WITH_POINT.fullmatch(digits) else None
    if not _WITH_COMMA.fullmatch(digits):
        return point, None
    return point, Decimal(joined.replace(".", "").replace(",", "."))


def _shows_comma(cell: str) -> bool | None:
    """Whether the cell needs a decimal comma, or a decimal point; None if either will do."""
    if type(cell) is StoredNumber or not ("." in cell or "," in cell):
        return None
    point, comma = _readings(_bare(cell)[1])
    if (point is None) != (comma is None):
        return point is None
    return False if re.match(r"[-( ]*\$[\d]+,\d", cell) else None
