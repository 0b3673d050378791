"""What the text around a table of holdings says of all its rows: titles, footers and other sheets.

Such text cannot be tied to a line, so a plain statement in it refuses the file, and a mere mention
draws a warning.
"""

import re
from collections.abc import Sequence

from twin.reading.files.cells import quoted
from twin.reading.holdings.kinds import meant
from twin.reading.holdings.objections import CURRENCIES, TIED
from twin.reading.holdings.screening import says_tied
from twin.reading.holdings.words import any_of, parted, words_of
from twin.reading.values.rows import FileRows

_SIGN = re.compile(r"[€£¥]|\b(HK|CA?|AU?|NZ|SG?)\$")
_IN_ANOTHER = any_of(
    f"(currency|ccy|in) (is )?(thousands of |millions of )?({CURRENCIES}|euro|pound|sterling|yen|"
    "(swiss )?franc)"
)
_IN_DOLLARS = any_of("usd|u ?s dollar")
_IN_CENTS = any_of("(units?|amounts? (are )?in|values? (are )?in) (us )?(cent|minor)")
_IS_TIED = any_of(
    f"(is|are|was|were|been|remains?) (all |fully |currently )?({TIED})|({TIED}) (true|y|yes)$"
)
_OWES = re.compile(r"(liabilities|payables?|borrowings?) 0*[1-9][\d ]*$")


def check_captions(rows: FileRows, texts: Sequence[str]) -> None:
    """Refuse a file whose surrounding text changes what its rows are worth, or warn that it may."""
    titles = [rows.titles[role] for role in ("amount", "face") if role in rows]
    for text in (*titles, *texts):
        words = words_of(parted(text))
        is_other = _IN_ANOTHER.search(words) or (_SIGN.search(text) and len(text) < 80)
        if is_other and not _IN_DOLLARS.search(words):
            raise rows.error(f"it says {quoted(text)}, and only US dollars are modelled")
        if _IN_CENTS.search(words) and rows.options.decimals is None:
            raise rows.error(
                f"it says {quoted(text)}; pass --decimals 2 for cents, or 0 for dollars"
            )
    for text in texts:
        if _IS_TIED.search(meant(parted(text))):
            raise rows.error(
                f"it says {quoted(text)}, but not of which rows. Write pledged in each row that "
                "is not free, and delete that text"
            )
        if _OWES.search(words_of(parted(text))):
            raise rows.error(
                f"it says {quoted(text)}, outside the table. Make that a row of the kind payable, "
                "or delete it if the rows have it"
            )
    if hint := next(filter(says_tied, texts), None):
        rows.warnings.append(
            f"It says {quoted(hint)}, but not of which rows, so they are all counted as free."
        )
