"""Telling whether every word of a remark is understood.

Numbers, dates and identifiers say nothing of a row, and nor does a name in a column of names.
"""

import re
from collections.abc import Collection


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


COMMON_WORDS = word_set(
    "a an the and of for to from by via per at on in as with is was our its ref reference id "
    "number usd us dollar dollars am pm utc gmt et est edt t z q jan january feb february mar "
    "march apr april may jun june jul july aug august sep sept september oct october nov "
    "november dec december mon monday tue tuesday wed wednesday thu thursday fri friday sat "
    "saturday sun sunday daily weekly monthly quarterly annual day days week month standard "
    "normal regular routine usual ordinary ok approved confirmed checked reviewed"
)
_NAME_TITLES = word_set(
    "customer client counterparty cpty party name nametag label tag entity institution "
    "company firm investor holder owner user member partner merchant beneficiary payee payer "
    "originator sender receiver recipient from to account wallet address bank desk trader "
    "operator approver reviewer maker checker by contact email country region city state "
    "jurisdiction venue exchange source provider method function chain blockchain network "
    "symbol token coin asset project segment tier"
)
_REMARK_TITLES = word_set(
    "note notes comment comments remark remarks memo description status reason flag message "
    "instruction instructions action review"
)
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
_WORD = re.compile(r"(?<![^\W_])[^\W\d_]+(?![^\W_])")
_IN_IDENTIFIER = re.compile(
    r"(?<![^\W_])([A-Z]{1,4}|[a-f]{4,8})(?=[-_/#:.]\S{0,40}\d)|(?<=\d[-_/])([A-Z]{1,4}|[a-f]{1,12})\b"
)


def has_words(text: str) -> bool:
    """Whether a text has anything but numbers and identifiers."""
    return _WORD.search(text) is not None


def words_in(text: str) -> list[str]:
    """A text's words, in lower case. Letters that touch a digit are part of an identifier."""
    return [part.casefold() for word in _WORD.findall(text) for part in _CAMEL.split(word)]


def unknown_words(text: str, known: Collection[str]) -> set[str]:
    """The words of a text that are not known, other than an identifier's, as in "TKT-1041"."""
    return {word for word in words_in(_IN_IDENTIFIER.sub("", text)) if word not in known}


def is_for_remarks(title: str) -> bool:
    return not _REMARK_TITLES.isdisjoint(words_in(title))


def is_for_names(title: str) -> bool:
    """Whether a column is meant for names. "Customer" is, and "Customer note" is not."""
    return not (_NAME_TITLES.isdisjoint(words_in(title)) or is_for_remarks(title))
