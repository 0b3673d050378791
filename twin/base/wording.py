"""Figures and users' text, as a reader should see them."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from twin.base.units import BASIS_POINT

AT_PAR_BP = 0.05  # a smaller deviation would read as 0.0 bp
_SCALES = ((1e12, "tn"), (1e9, "bn"), (1e6, "M"), (1e3, "k"))
# Control characters move a terminal's cursor, and the bidirectional ones reorder a line.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def money(usd: float) -> str:
    """Dollars to three or four figures: $1.23bn, $297.9M, -$45.0k, $12.50."""
    sign, size = "-" if usd <= -0.005 else "", abs(usd)
    if size >= 1e15:
        return f"{sign}${size:.3g}"
    for scale, suffix in _SCALES:
        if size >= scale * 0.99995:
            return f"{sign}${size / scale:.{2 if size / scale < 9.995 else 1}f}{suffix}"
    return f"{sign}${size:.2f}".removesuffix(".00")


def round_money(usd: float) -> str:
    """A round amount with no idle zeros: $6M, $5.1M."""
    return re.sub(r"\.0+(?!\d)|(?<=\.\d)0(?=[a-zA-Z])", "", money(usd))


def in_full(usd: float) -> str:
    """Dollars in full, with their cents only if they have any."""
    return f"{'-' if usd < 0 else ''}${abs(usd):,.2f}".removesuffix(".00")


def basis_points(bp: float) -> str:
    """A deviation: 0.4 bp, 43 bp, or 45.0% once it is that large."""
    if abs(bp) >= 1000:
        return f"{bp * BASIS_POINT:.1%}"
    return f"{bp:.0f} bp" if abs(bp) >= 100 or bp == 0 else f"{bp:.1f} bp"


def counted(count: int, noun: str, plural: str = "") -> str:
    """A count with its noun: 1 redemption, 1,200 redemptions."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(words: Iterable[str], joiner: str = "and") -> str:
    """Words as a list in a sentence: "a, b and c"."""
    *firsts, last = [*words] or [""]
    return f"{', '.join(firsts)} {joiner} {last}" if firsts else last


def order_words(usd: float) -> str:
    """An order in words: "buy $5.00M", "sell $5.00M" or "hold"."""
    if abs(usd) < 0.005:
        return "hold"
    return f"{'buy' if usd > 0 else 'sell'} {money(abs(usd))}"


def clock_time(origin: datetime, hours: float) -> str:
    """The weekday, date and time so many hours after `origin`."""
    return f"{origin + timedelta(seconds=round(hours * 3600)):%a %Y-%m-%d %H:%M}"


def printable(text: str) -> str:
    """Text with its control characters escaped, so that a terminal does not act on them."""
    return _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def spreadsheet_text(text: str) -> str:
    """Text for a CSV cell, which a spreadsheet shows and does not take for a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


_MARK = "Warning: "


def as_warning(remark: str) -> str:
    """Mark a remark as a warning: one that changes what the figures mean."""
    return _MARK + remark


def unmarked(remark: str) -> str:
    """A remark without its "Warning: " prefix, for a list that holds only warnings."""
    return remark.removeprefix(_MARK)


def part_remarks(remarks: Sequence[str]) -> tuple[list[str], list[str]]:
    """Split remarks into the warnings and the notes."""
    warnings = [remark for remark in remarks if remark.startswith(_MARK)]
    return warnings, [remark for remark in remarks if remark not in warnings]
