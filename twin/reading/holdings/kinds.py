"""The kind that a row claims, whether it is owed, and any plain reason to leave it out."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache

from twin.config.kinds import Kind
from twin.reading.holdings import vocabulary as known
from twin.reading.holdings.entry import Entry
from twin.reading.holdings.names import A_BANK, firm_in
from twin.reading.holdings.words import words_of


@lru_cache(maxsize=8192)
def meant(text: str) -> str:
    """The words of a cell, without the phrases that only seem to object, such as "not pledged"."""
    return " ".join(known.HARMLESS.sub(" ", words_of(text)).split())


@lru_cache(maxsize=8192)
def named_kind(text: str) -> Kind | None:
    """The kind that one cell names or suggests, if any."""
    words = words_of(text)
    if kind := _firm_kind(text):
        return kind
    if known.TREASURY_ALONE.fullmatch(words):
        return "bills"
    return "deposit" if known.CASH.search(words) else None


@lru_cache(maxsize=8192)
def _firm_kind(text: str) -> Kind | None:
    """The kind that a cell names beyond doubt. "Cash" and "Treasury" may each cover several."""
    words = re.sub(r"(?<=\w) (?<!assets )(net of|after) .*", "", words_of(text))
    return next((kind for kind, named in known.KIND_WORDS.items() if named.search(words)), None)


def claimed_kinds(entry: Entry) -> set[Kind]:
    """The kinds that a row's categories, names and codes give evidence of: ideally, one."""
    texts = [*entry.categories, *entry.names]
    claims = {kind for text in texts if (kind := _firm_kind(text))}
    if any(map(known.TREASURY_ID.fullmatch, entry.codes)):
        claims.add("bills")
    is_own_fund = entry.is_own_kind and words_of(entry.category) in ("fund", "funds")
    if is_own_fund or any(map(known.MONEY_FUND_TICKER.fullmatch, entry.codes)):
        claims.add("fund")
    if "unsettled" in claims or _firm_kind(entry.status) == "unsettled":
        return {"unsettled"}
    if "repo" in claims:
        return claims - {"bills"}  # those are its collateral
    suggested = set(map(named_kind, texts))
    if "bills" in suggested and "fund" not in claims:
        claims.add("bills")
    if claims:
        return claims
    if _is_filed_as_a_fund(entry):
        return {"fund"}
    return {"deposit"} if "deposit" in suggested else set()


def _is_filed_as_a_fund(entry: Entry) -> bool:
    """Whether a row is a money fund by a name that bears out a broad category, or needs none."""
    names, categories = (" ".join(map(words_of, it)) for it in (entry.names, entry.categories))
    is_governments = bool(known.OF_GOVERNMENT.search(names))
    if known.MONEY_MARKET.search(names):
        return is_governments or not A_BANK.search(names)
    if not names:
        return bool(known.MONEY_MARKET.fullmatch(categories)) or categories in ("fund", "funds")
    return is_governments and bool(known.FUND_CATEGORY.search(categories))


@lru_cache(maxsize=8192)
def says_owed(text: str) -> bool:
    """Whether a cell says that its amount is owed. A net figure does not: its sign tells."""
    return bool(known.OWED.search(meant(text))) and not known.SIGNED.search(words_of(text))


def is_owed(entry: Entry) -> bool:
    """Whether a row is a liability: by what it is called, or by a cell that says only that."""
    marks = (text for text in entry.asides if known.OWED.fullmatch(meant(text)))
    # A heading does not turn into a debt what the column of kinds calls an asset.
    is_an_asset = named_kind(entry.category) not in (None, "unsettled")
    labels = (text for text in entry.labels if not (is_an_asset and text in entry.headings))
    return any(map(says_owed, (*labels, *marks, entry.description)))


def says_tied(text: str) -> bool:
    """Whether a cell says that something is pledged or restricted."""
    return bool(known.OBJECTIONS[0].words.search(meant(text)))


def objection_in(texts: Iterable[str], kinds: Collection[Kind]) -> str | None:
    """Why a row with these cells and kinds is plainly no reserve asset; None if nothing says so."""
    raised = {
        at for text in texts for at in _objections_in(text, bool({"deposit", "repo"} & {*kinds}))
    }
    for objection in (known.OBJECTIONS[at] for at in sorted(raised)):
        if not objection.kinds or not set(objection.kinds).isdisjoint(kinds):
            return objection.why
    return None


@lru_cache(maxsize=8192)
def _objections_in(text: str, may_name_a_firm: bool) -> list[int]:
    words, (name, rest) = meant(text), firm_in(text)
    unnamed = meant(rest) if may_name_a_firm and name and len(name.split()) > 1 else words
    return [
        at
        for at, objection in enumerate(known.OBJECTIONS)
        if objection.words.search(unnamed if objection.may_be_a_name else words)
    ]
