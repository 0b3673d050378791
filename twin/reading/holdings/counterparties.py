"""The bank, dealer or fund that a row names, and which names are one counterparty."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher
from itertools import combinations

from twin.config.kinds import Kind
from twin.reading.holdings.kind_words import A_BANK, GENERAL
from twin.reading.holdings.words import DATE, any_of, is_made_of, words_of

_ACCOUNT = (
    r"\b(acct|account|a/c)\b\.? *(no\b\.?|number|ending( in)?)? *[#:]? *"
    r"([x*.•…-]*\d[\d-]*|[a-z]\b)|"
    r"(\bno\.|#|\bending( in)?) *\d[\d-]*|(?<=[\s(])[x*.•…-]*\d{3}[\d-]*\b"
)
_CLEARING = (
    r"\b((non|not|un|ex|via|through)[- ]?)?(centrally[- ])?"
    r"(ficc|fixed income clearing( corp\w*)?\.?|cleared|sponsored( (gc|by|member))?|bilateral)\b"
)
_DESCRIBES = re.compile(
    rf"[\d.]+ ?%|{_ACCOUNT}|{_CLEARING}|\b(net of|collaterali[sz]ed by)\b.*|"
    r"\b(repurchase (price|amount|value|proceeds)|to be repurchased|proceeds)\b.*|\$[\d,.]+|"
    r"\b(dvp|t?rp|tsy|gcf?)\b|"
    r"\b(tri-?\s?party|overnight|o/n|reverse|(u\.?s\.? )?treasury(?= rep)|repos?|"
    r"repurchase( agreements?)?|"
    r"(cash )?(cash|(demand |bank )?deposits?|balances?)( held)? (at|with)|"
    r"^(cash|(demand )?deposits?)\b(?= *[-–—:,(])|(operating|reserve|settlement) (account|acct)|"
    r"due|dated|dtd|mat|mtd|matur(es|ing|ity))\b",
    re.IGNORECASE,
)
_PURPOSE = re.compile(
    r"([\s,:(–—-]+(cash|demand|deposits?|dda|mmda|checking|savings|operating|reserves?|settlement|"
    r"custody|sweep|payroll|main|primary|secondary|concentration|redemptions?|omnibus|fbo|usd|"
    r"money market|accounts?|acct|balance|at|with)\)?)+$",
    re.IGNORECASE,
)
_AFTER_A_BANK = re.compile(r"\s+[-–—/|]\s+|\s*[(:]|,\s+(?=.*\bbranch\b)", re.IGNORECASE)
_LEGAL_FORM = re.compile(
    r"^the |( (and )?(n a|na|national association|inc|incorporated|l l c|llc|ltd|limited|plc|corp|"
    r"corporation|co|company|l p|lp|ag|s a|sa|n v|nv|fsb|ssb))+$"
)
_SHORT_FORMS = {
    **{
        "bk": "bank",
        "natl": "national",
        "tr": "trust",
        "st": "street",
        "str": "street",
        "govt": "government",
    },
    **{"amer": "america"},
    **{"secs": "securities", "sec": "securities", "mkts": "markets", "cap": "capital"},
}
_COMMON = GENERAL | {"first", "national", "trust", "securities", "capital", "markets", "new"}
_GROUPS = {
    "bny": any_of("bnym?|bank of new york|mellon"),
    "jpmorgan": any_of("j ?p ?morgan|jpmc?b?|chase"),
    "bofa": any_of("bofa|baml|bank of america|merrill"),
    "citi": any_of("citi(bank|group)?"),
    "svb": any_of("svb|silicon valley|first citizens"),
    "state street": any_of("state street|ssbt?|ssga"),
    "wells fargo": any_of("wells fargo|wfb(na)?|wfs"),
    "td": any_of("td|toronto dominion"),
    "goldman": any_of("goldman|^gs"),
    "socgen": any_of("socgen|societe generale|société générale"),
    "bmo": any_of("bmo|bank of montreal"),
    "agricole": any_of("cacib|agricole"),
    "rbc": any_of("rbc|royal bank of canada"),
}
"""Groups that go by names with no word in common."""
_ALIKE = 0.85


def counterparty_in(text: str, kind: Kind) -> str | None:
    """The bank, dealer or fund that the text names. "Cash" and "Overnight repo" name none."""
    if kind in ("bills", "unsettled") or not words_of(text):
        return None
    if kind == "fund":
        name = _tidy(re.sub(rf"(?i)(?=\bacc|#|a/c)({_ACCOUNT})|\(\d\d?\)", " ", text))
    else:
        name = _tidy(_PURPOSE.sub("", _tidy(_DESCRIBES.sub(" ", DATE.sub(" ", text)))))
        bank = _AFTER_A_BANK.split(name)[0]
        name = bank if A_BANK.search(words_of(bank)) and _is_a_name(bank) else name
    return name if _is_a_name(name) else None


def one_spelling(names: Iterable[str]) -> dict[str, str]:
    """For each name, the spelling of its counterparty: the shortest that is not all in one case."""
    spellings: dict[str, str] = {}
    ranked = sorted(
        set(names), key=lambda name: (name.isupper() or name.islower(), len(name), name)
    )
    return {name: spellings.setdefault(name_key(name), name) for name in ranked}


def name_key(name: str) -> str:
    """What all the spellings of one counterparty's name have in common."""
    return _key(name).replace(" ", "")


def look_alikes(names: Iterable[str]) -> list[tuple[str, str]]:
    """The pairs of counterparties whose names suggest one firm, or one group."""
    stems = {name: _stem(name) for name in sorted(set(names))}
    return [pair for pair in combinations(stems, 2) if _are_alike(*map(stems.__getitem__, pair))]


def _tidy(text: str) -> str:
    name = " ".join(re.sub(r"[(\[][\s,;/–—-]*[)\]]", " ", text).split()).strip(" -–—:,;/@")
    name = re.sub(r"(?i)^(with|at)\b", "", name).strip(" -–—:,;/")
    return re.sub(r"^\((.*)\)$", r"\1", name)


def _is_a_name(name: str) -> bool:
    words = words_of(name)
    return bool(re.fullmatch("u ?s bank", words)) or not is_made_of(words, GENERAL)


def _key(name: str) -> str:
    """A name's words without its legal form, and with its short forms spelled out."""
    words = _LEGAL_FORM.sub("", words_of(name)).split()
    return " ".join(_SHORT_FORMS.get(word, word) for word in words)


def _stem(name: str) -> list[str]:
    """The words that set a name apart from others."""
    key = _key(name)
    groups = [group for group, called in _GROUPS.items() if called.search(key)]
    return groups or [word for word in key.split() if word not in _COMMON]


def _are_alike(one: list[str], other: list[str]) -> bool:
    """Whether two stems begin alike. "GSIB A" and "GSIB B" are lettered to tell them apart."""
    if not one or not other or (one[-1] != other[-1] and len(one[-1]) < 3 and len(other[-1]) < 3):
        return False
    return one[0][0] == other[0][0] and SequenceMatcher(None, one[0], other[0]).ratio() >= _ALIKE
