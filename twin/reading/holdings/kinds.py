"""The kind that a row gives evidence of. `screening.py` then looks for what speaks against it."""

import re
from collections.abc import Sequence
from functools import lru_cache

from twin.config.kinds import KINDS, Kind
from twin.reading.files.cells import quoted
from twin.reading.holdings import kind_words as known
from twin.reading.holdings.entry import Entry
from twin.reading.holdings.objections import HARMLESS, NET_OF
from twin.reading.holdings.words import DATE, MONTH, is_made_of, words_of

_PAR_TOLERANCE = 0.01


@lru_cache(maxsize=8192)
def meant(text: str) -> str:
    """The words of a cell, without the phrases that only seem to object, such as "not pledged"."""
    return " ".join(HARMLESS.sub(" ", words_of(text)).split())


@lru_cache(maxsize=8192)
def named_kind(text: str) -> Kind | None:
    """The kind that one cell names, if any."""
    words = NET_OF.sub("", words_of(text)).strip()
    if not known.FIRM["repo"].search(words):
        words = re.sub(r"(?<=\w) collaterali[sz]ed by\b.*", "", words)
    if kind := next((kind for kind, firm in known.FIRM.items() if firm.search(words)), None):
        return kind
    if known.TREASURY.fullmatch(words):
        return "bills"
    is_plain = is_made_of(_undated(words), known.GENERAL) or known.A_BANK.search(words)
    is_cash = known.CASH.search(words) and (is_plain or known.CASH_AT.search(text))
    return "deposit" if is_cash else None


def claimed_kinds(entry: Entry, trusts_cash: bool) -> set[Kind]:
    """The kinds that a row's categories, names and codes give evidence of: ideally, one.

    `trusts_cash` says that in this file, the category "Cash" means money at a bank.
    """
    texts = [*entry.categories, *entry.names]
    claims = {kind for text in texts if (kind := _firm_kind(text))}
    if any(map(known.TREASURY_ID.fullmatch, entry.codes)):
        claims.add("bills")
    is_own_fund = entry.is_own_kind and known.FUND.fullmatch(words_of(entry.category))
    if is_own_fund or any(map(known.MONEY_FUND_TICKER.fullmatch, entry.codes)):
        claims.add("fund")
    if "unsettled" in claims or named_kind(entry.status) == "unsettled":
        return {"unsettled"}
    if "repo" in claims:
        return claims - {"bills"}  # those are its collateral
    is_treasury = any(known.TREASURY.fullmatch(words_of(text)) for text in texts)
    if is_treasury and "fund" not in claims:
        claims.add("bills")
    if claims:
        return claims
    if _is_filed_fund(entry):
        return {"fund"}
    return {"deposit"} if _is_filed_cash(entry, trusts_cash) else set()


def means_cash(entries: Sequence[Entry]) -> bool:
    """Whether a file's category "Cash" is a kind, and not a type of account or a class of assets.

    It is if no security is filed under it, and the column is named kind or tells others apart.
    """
    filed = {
        (named_kind(e.category or "".join(e.headings[-1:])), named_kind(e.name)) for e in entries
    }
    if any(category == "deposit" and name in ("bills", "fund", "repo") for category, name in filed):
        return False
    tells_apart = any(category in ("bills", "fund", "repo") for category, _ in filed)
    return tells_apart or any(entry.is_own_kind for entry in entries)


def doubt_about(entry: Entry, kind: Kind) -> str | None:
    """Why a row may not be of the kind that it claims; None if nothing in it disagrees."""
    is_treasury = any(map(known.TREASURY_ID.fullmatch, entry.codes))
    category, noun = meant(entry.category), KINDS[kind].noun
    is_known = named_kind(entry.category) or is_made_of(category, known.SAYS_LITTLE)
    if not (is_known or is_treasury or kind == "unsettled"):
        return f"is filed under {quoted(entry.category)}, which is no kind that is modelled"
    # A remark may well name a fund's bills or a repo's collateral.
    rivals = {*KINDS} - {kind} if kind == "deposit" else {"unsettled"} - {kind}
    if other := next((text for text in entry.asides if _firm_kind(text) in rivals), None):
        return f"is filed as {noun}, but also says {quoted(other)}"
    if kind == "fund" and _is_only_a_company(entry.name):
        return f"is filed as {noun}, but is named like a company"
    if kind == "bills" and not is_treasury:
        if code := next(filter(known.OTHER_ID.fullmatch, entry.codes), None):
            return f"has the code {code}, which is not the Treasury's"
        if any(_names_another_issuer(name, entry.is_own_kind) for name in entry.names):
            return "may not be the US Treasury's: if it is, name it Treasury bill"
    if kind == "unsettled" and not _is_a_trade(entry):
        return "may be a claim that is no trade: if it is a trade, its kind is unsettled"
    if kind == "deposit":
        if not is_at_par(entry):
            return f"is filed as {noun}, but has a price of {entry.price:g}"
        if any(known.A_SECURITY.search(words_of(name)) for name in entry.names):
            return f"is filed as {noun}, but is named like a security"
    return None


def is_at_par(entry: Entry) -> bool:
    """Whether a unit is worth a dollar, as cash and a money fund's shares are, or 100 of 100."""
    return entry.price in (None, 100) or abs((entry.price or 0) - 1) <= _PAR_TOLERANCE


def _firm_kind(text: str) -> Kind | None:
    """The kind that a cell names beyond doubt. "Cash" and "Treasury" may each cover several."""
    kind, words = named_kind(text), words_of(text)
    if kind == "deposit" and not known.DEPOSIT.search(words):
        return None
    if kind == "bills" and not known.FIRM["bills"].search(words):
        return None
    return kind


def _names_another_issuer(name: str, may_be_a_label: bool) -> bool:
    """Whether a name has words that no Treasury's has. One word alone may be a user's own label."""
    words = words_of(DATE.sub(" ", name)).partition(" held ")[0].split()
    if may_be_a_label and len(words) == 1:
        return False
    return any(
        word.isalpha() and len(word) > 2 and word not in known.OF_TREASURIES
        for word in words
        if not re.fullmatch(MONTH, word)
    )


def _is_a_trade(entry: Entry) -> bool:
    words = " ".join(map(words_of, (*entry.labels, entry.status)))
    return bool(known.A_TRADE.search(words)) or {*words.split()} <= {"receivable", "receivables"}


def _is_only_a_company(name: str) -> bool:
    words = words_of(name)
    is_a_fund = known.FUND_CATEGORY.search(words) or known.GOVERNMENT_FUND.search(words)
    return bool(known.A_COMPANY.search(words)) and not is_a_fund


def _is_filed_fund(entry: Entry) -> bool:
    """Whether a row is a money fund by a name that bears out a broad category, or needs none."""
    names, categories = (" ".join(map(words_of, it)) for it in (entry.names, entry.categories))
    if known.MONEY_MARKET.search(names):
        return not known.A_BANK.search(names) or bool(known.GOVERNMENT_FUND.search(names))
    if not names:
        return bool(known.MONEY_MARKET.fullmatch(categories) or known.FUND.fullmatch(categories))
    is_cash = named_kind(entry.name) == "deposit"
    is_filed = known.FUND_CATEGORY.search(categories) and known.GOVERNMENT_FUND.search(names)
    return bool(is_filed) and not is_cash


def _is_filed_cash(entry: Entry, trusts_cash: bool) -> bool:
    """Whether a row is cash by its name, or by a category that its name and codes bear out."""
    if any(map(known.OTHER_ID.fullmatch, entry.codes)):
        return False
    if any(named_kind(name) == "deposit" for name in entry.names):
        return True
    if not any(named_kind(category) == "deposit" for category in entry.categories):
        return False
    names = " ".join(map(words_of, entry.names))
    if is_made_of(names, known.GENERAL):
        return True
    if not all(map(known.CASH_CODE.fullmatch, entry.codes)) or "%" in entry.name:
        return False
    return bool(known.A_BANK.search(names)) or (trusts_cash and not known.A_COMPANY.search(names))


def _undated(words: str) -> str:
    return " ".join(word for word in DATE.sub("", words).split() if not word.isdecimal())
