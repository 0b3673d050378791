"""Plain words and dates from the text of a custodian's or a fund's export."""

import re
import unicodedata
from functools import lru_cache

from twin.reading.files.cells import is_blank

MONTH = (
    "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|"
    "sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
DATE = re.compile(
    r"(?<!\d)(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?(?P<mark>[-/.])\d\d?(?P=mark)(\d{4}|\d\d)|"
    rf"(?<!\d[.,])\d\d?(st|nd|rd|th)?[-/. ]*{MONTH}[-/., ]*(\d{{4}}|\d\d(?!,? \d{{4}}))|"
    rf"\b{MONTH}[-/. ]*\d\d?(st|nd|rd|th)?([-/, ]+\d{{4}}|( ?'|-)\d\d)|"
    r"20\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01]))(?!\d)",
    re.IGNORECASE,
)


def any_of(words: str) -> re.Pattern[str]:
    """A pattern that finds any of these whole words or phrases, singular or plural."""
    return re.compile(rf"\b(?:{words})s?\b")


@lru_cache(maxsize=8192)
def words_of(text: str) -> str:
    """The text as lower-case words with no punctuation; empty for a blank cell."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("&", " and ")
    return "" if is_blank(text) else " ".join(re.findall(r"[^\W_]+", plain))


def parted(key: str) -> str:
    """A program's spelling as words: "asOfDate" and "as_of_date" become "as Of Date" and so on."""
    return re.sub(r"_|(?<=[a-z])(?=[A-Z][a-z])", " ", key)
