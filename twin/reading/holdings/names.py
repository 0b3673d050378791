"""The bank, dealer or fund that a cell names, and which names are one counterparty."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

from twin.reading.holdings.vocabulary import OF_GOVERNMENT, OF_MONEY, UNDERSTOOD
from twin.reading.holdings.words import DATE, any_of, words_of

A_BANK = any_of(
    "\\w*bank\\d*|banking|bankers|banco|banque|bk|(?<!family )trust|bancorp|n a|fsb|"
    "national$|national association|brown brothers|credit union|"
    "federal reserve|frb(ny)?|(ny|york) fed|savings and loan|g ?sib|bny|bnym|mellon|state street|"
    "citi|j ?p ?morgan|jpm|chase|wells fargo|goldman|morgan stanley|hsbc|barclays|bnp|ubs|pnc|"
    "truist|bofa|svb|mufg|mizuho|smbc|santander|standard chartered|capital one|cross river|dbs|"
    "rbc|bmo|silvergate|signature$|deutsche|societe generale|credit agricole"
)
_FIGURES = re.compile(
    r"\b(acct|account|a/c)\b\.? *(no\b\.?|number|ending( in)?)? *[#:]? *"
    r"([x*.•…-]*\d[\d-]*|[a-z]\b)|"
    r"(\bno\.|#|\bending( in)?) *\d[\d-]*|[x*•…]+\d+|[\d.]+ ?%|\$[\d,.]+|\(\w\)|\[\w\]",
    re.IGNORECASE,
)
"""Account numbers, rates, amounts and the marks of footnotes."""
_NO_PART_OF_A_NAME = (
    "(?!unit|limit|associat|alli|federat|charter|consolidat|amalgamat|fix)[a-z]{3,}[^e]ed|"
    "insolvent|receiver|liquidator|former|fdic|"
    "an|and|as|at|by|for|from|held|in|is|no|non|not|of|on|to|under|until|via|was|with|"
    "accounts?|acct|balances?|cash|checking|cleared|demand|deposits?|dda|due|dated|dtd|dvp|ficc|"
    "gc|insured|main|operating|overnight|party|repos?|repurchase|agreements?|"
    "(?<!federal )reserves?|reverse|"
    "settlement|sponsored|sweep|tri|triparty|treasury|tsy|uncleared|bilateral"
)
_FIRM = (
    r"\w*bank|banking|bankers|bancorp|bk|trust|credit union|savings and loan|securities|secs|"
    r"harriman|capital|markets|mkts|dealer|g-?sib|inc|llc|l\.l\.c|ltd|limited|plc|corp|corporation|co|company"
)
_FORM = (
    rf"{_FIRM}|n\.? ?a|national association|l\.?p|ag|s\.?a|n\.?v|fsb|ssb|usa|americas|"
    "international|cib"
)
_GENERIC = {word for word in UNDERSTOOD["deposit"] | UNDERSTOOD["repo"] if word[1:]} | {
    *"us",
    "money",
}
_IS_NAMED = re.compile(r"u ?s bank\b.*|.*federal reserve.*|(ny|new york) fed|bank of \w.*")
_LEGAL_FORM = re.compile(
    r"^the |( (and )?(n a|na|national association|inc|incorporated|l l c|llc|ltd|limited|plc|corp|"
    r"corporation|co|company|l p|lp|ag|s a|sa|n v|nv|fsb|ssb))+$"
)
_SHORT_FORMS = {
    "bk": "bank",
    "natl": "national",
    "tr": "trust",
    "st": "street",
    "govt": "government",
    "secs": "securities",
    "mkts": "markets",
}
_COMMON = _GENERIC | {"first", "national", "trust", "securities", "capital", "markets"}
_GROUPS = {
    "bny": any_of("bnym?|bank of new york|mellon"),
    "jpmorgan": any_of("j ?p ?morgan|jpmc?b?|chase"),
    "bofa": any_of("bofa|baml|bank of america|merrill"),
    "citi": any_of("citi(bank|group)?"),
    "svb": any_of("svb|silicon valley|first citizens"),
    "goldman": any_of("goldman|^gs"),
    "bmo": any_of("bmo|bank of montreal"),
    "rbc": any_of("rbc|royal bank of canada"),
}
"""Groups that go by names with no word in common."""
_ALIKE, _LONGEST_BRAND = 0.85, 4


class Named(NamedTuple):
    """A cell, parted into the `name` that it has, if any, and the `rest` of its text."""

    name: str | None
    rest: str


def _patterns(first_letter: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """A name that ends as a firm's does, and a bare one of a word or two."""
    start = rf"(?:@?{first_letter}|\d+(?i:st|nd|rd|th)\b)"
    word = rf"(?<![\w.'’-])(?!(?i:{_NO_PART_OF_A_NAME})\b){start}[\w.'’-]*"
    forms = rf"(?i:(?:,? +(?:& +|and +)?(?:{_FORM})\b\.?| +\(usa?\))*)"
    firm = (
        rf"(?:{word}(?: +| *& *| +(?i:and) +)){{0,5}}\b(?i:{_FIRM})\b\.?{forms}"
        rf"(?: +(?i:of) +(?i:the +)?{word}(?: +{word}){{0,2}}{forms})?"
    )
    return re.compile(rf"(?P<name>{firm})(?P<label> +(?:[^\W\d]|\d+)(?![\w./]))?"), re.compile(
        rf"(?P<name>{word}(?: +{word})?)"
    )


# Where a cell has capitals, a word in lower case is a remark and no part of a name.
_IN_MIXED_CASE, _IN_ONE_CASE = _patterns(r"(?![a-z])[^\W\d_]"), _patterns(r"[^\W\d_]")


@lru_cache(maxsize=8192)
def firm_in(text: str) -> Named:
    """Find the bank or dealer that a cell names. "Cash" and "Overnight repo" name none."""
    text = _FIGURES.sub(
        " ; ", DATE.sub(" ; ", " ".join(unicodedata.normalize("NFKC", text).split()))
    )
    for pattern in _IN_ONE_CASE if text.islower() else _IN_MIXED_CASE:
        for match in pattern.finditer(text):
            is_a_name = _is_a_name(match["name"])
            # "Dealer X" and "Bank 1" are told apart by their labels.
            end = match.end("name") if is_a_name else match.end()
            if is_a_name or end > match.end("name"):
                return Named(text[match.start() : end], f"{text[: match.start()]} ; {text[end:]}")
    return Named(None, text)


@lru_cache(maxsize=8192)
def fund_in(text: str) -> Named:
    """Find the fund that a cell names. Its brand is the one part that need not be understood."""
    name = re.split(r"\s+[-–—|]\s+|\s*[(;:,]", _FIGURES.sub(" ", text), maxsplit=1)[0]
    name, tokens = " ".join(name.split()), text.split()
    telling = (
        at
        for at, token in enumerate(map(words_of, tokens))
        if OF_GOVERNMENT.search(token) or OF_MONEY.search(token) or token in ("fund", "reserve")
    )
    brand = tokens[: min(next(telling, len(tokens)), len(name.split()), _LONGEST_BRAND)]
    if any(re.match(f"(?i:{_NO_PART_OF_A_NAME})\\b", token) for token in brand):
        brand = []
    elif not text.islower():
        brand = brand[: next((at for at, token in enumerate(brand) if token.islower()), None)]
    is_named = not set(words_of(name).split()) <= UNDERSTOOD["fund"] - {
        "a",
        "i",
        "m",
        "x",
        "y",
        "z",
    }
    return Named(name if is_named else None, " ".join(tokens[len(brand) :]))


def _is_a_name(text: str) -> bool:
    words = words_of(text)
    named = {word for word in words.split() if not word.isdecimal()} - _GENERIC
    return bool(named - {"trust", "capital", "co", "inc"} or _IS_NAMED.fullmatch(words))


def name_key(name: str) -> str:
    """What all the spellings of one counterparty's name have in common."""
    return "".join(_spelled_out(name))


def one_spelling(names: Iterable[str]) -> dict[str, str]:
    """For each name, the spelling of its counterparty: the shortest that is not all in one case."""
    spellings: dict[str, str] = {}
    ranked = sorted(set(names), key=lambda it: (it.isupper() or it.islower(), len(it), it))
    return {name: spellings.setdefault(name_key(name), name) for name in ranked}


def look_alikes(names: Iterable[str]) -> Iterator[list[str]]:
    """Yield each set of names that suggest one firm, or one group."""
    by_stem = defaultdict(list)
    for name in sorted(set(names)):
        words = _spelled_out(name)
        groups = [group for group, called in _GROUPS.items() if called.search(" ".join(words))]
        telling = groups or [word for word in words if word not in _COMMON]
        # "GSIB A" and "Dealer 2" are labelled to tell them apart.
        if telling and len(telling[0]) > 1 and len(words[-1]) > 1 and telling[0].isalpha():
            by_stem[telling[0]].append(name)
    by_start: dict[str, list[str]] = defaultdict(list)
    for stem in list(by_stem):
        near = by_start[stem[:3]]
        alike = (it for it in near[:50] if SequenceMatcher(None, it, stem).ratio() >= _ALIKE)
        if twin := next(alike, None):
            by_stem[twin] += by_stem.pop(stem)
        else:
            near.append(stem)
    yield from (group for group in by_stem.values() if len(group) > 1)


def _spelled_out(name: str) -> list[str]:
    """A name's words without its legal form, and with its short forms spelled out."""
    words = _LEGAL_FORM.sub("", words_of(name)).split()
    return [_SHORT_FORMS.get(word, word) for word in words] or [name]
