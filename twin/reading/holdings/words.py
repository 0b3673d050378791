"""What the words of a custodian's or a fund's export say: a holding's kind, and its counterparty.

`reader.py` asks this of each row. A word that is not known here is never taken for cash.
"""

import re
import unicodedata

from twin.config.kinds import Kind
from twin.reading.files.cells import is_blank

DATE = re.compile(
    r"(?<!\d)(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d{4}|\d\d)|"
    r"\d\d?[-/. ]+[a-z]{3,9}[-/., ]+(\d{4}|\d\d)|[a-z]{3,9}\.? \d\d?,? +\d{4}|20\d{6})(?!\d)",
    re.IGNORECASE,
)


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b({words})s?\b")


_NOT_MODELLED = _any_of(
    "gold|silver|precious metal|bitcoin|btc|crypto\\w*|loan|commercial paper|cp|abcp|corporate|"
    "certificates? of deposit|cd|(time|term|fixed) deposit|equity|equities|stock|municipal|"
    "mortgage|mbs|agency (debt|bond|note|discount note)|non u s|foreign|futures|swap|option|"
    "collateral(?! cash)|escrow|restricted|pledged|other repurchase agreement|etf|bond fund"
)
_KINDS: dict[Kind, re.Pattern[str]] = {
    "unsettled": _any_of(
        "unsettled|timing|pending|in transit|payable|receivable|due (to|from) broker|"
        "settlement difference|net other asset|other assets (less|and|net of) liabilitie"
    ),
    "repo": _any_of("(rev)?repo|repurchase|rrp|tri ?party"),
    "fund": _any_of(
        "money (market )?(mutual )?fund|mmf|csh fnd|liquidity fund|investment company|"
        "money market(?! (deposit|account|instrument))|^fund"
    ),
    "bills": _any_of(
        "t ?bill|bill|ust|treasuries|(treasury|treas) (debt|note|bond|frn|floating|securitie|"
        "security|obligation|coupon|strip)|^(u s |us |united states )?treasury$"
    ),
    "deposit": _any_of(
        "cash(?! (and )?(cash )?equiv)|deposit|dda|mmda|checking|savings|^bank$|"
        "(bank|current|operating) balance|(bank|current|operating|settlement) (account|acct)"
    ),
}
_SAYS_LITTLE = re.compile(
    r"|fixed income|bonds?|debt|securit(y|ies)|govt|"
    r"(u s |us )?government( bonds?| debt| securities)?|"
    r"(cash (and )?)?cash equivalents?|cash and equivalents?|short term( investments?)?|"
    r"money market instruments?|investments?"
)
_A_BANK = _any_of("bank|trust|bancorp|n a")
_TOTAL = re.compile(r"(grand |sub ?|portfolio |fund )?totals?\b.*|.*\b(sub)?totals?|sum|net assets")
_BARE_TOTAL = re.compile(r"(grand |sub ?)?totals?")
_DESCRIBES = re.compile(
    r"\b(tri-?\s?party|overnight|o/n|reverse|term|(u\.?s\.? )?treasury(?= rep)|repos?|"
    r"repurchase( agreements?)?|(cash|(demand )?deposits?)( held)? (at|with)|^cash\b(?= *[-–:,(])|"
    r"(demand )?deposits?$|(operating|reserve|settlement) account|due|dated)\b|[\d.]+ ?%",
    re.IGNORECASE,
)
_GENERAL_WORDS = (
    "u s us usd dollar dollars united states cash csh deposit deposits demand bank banks banking "
    "account accounts balance balances held at in with of and the on by other others various "
    "several multiple regulated insured financial institution institutions treasury treasuries "
    "government govt agency repo repos repurchase agreement agreements reverse overnight term tri "
    "party triparty bilateral collateralized collateralised backed secured money market fund "
    "funds mmf mutual prime reserve reserves operating checking savings current custody custodian "
    "cleared uncleared non sponsored dealer dealers counterparty counterparties unknown "
    "undisclosed unnamed equivalents currency joint dda mmda acct settlement revrepo ust "
    "collateral "
)


def words_of(text: str) -> str:
    """The text as lower-case words with no punctuation; empty for a blank cell."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("&", " and ")
    return "" if is_blank(text) else " ".join(re.findall(r"[^\W_]+", plain))


def kind_of(category: str, description: str) -> Kind | None:
    """A holding's kind, or None if it is not modelled.

    The row's category decides, or its description where the category says too little.
    """
    stated, described = words_of(category), words_of(description)
    is_alien = bool(_NOT_MODELLED.search(described)) and not _A_BANK.search(described)
    if stated == "other":
        return "unsettled" if _named_kind(described) == "unsettled" else None
    if _SAYS_LITTLE.fullmatch(stated):
        return None if is_alien else _named_kind(described)
    kind = _named_kind(stated)
    is_paper = re.search(
        r"commercial paper|certificates? of deposit|(time|term) deposit", described
    )
    if kind in ("deposit", "fund") and is_paper:
        return None
    if (kind == "deposit" and "cash" in stated) or stated == "money market":
        # Funds file their bills and their own money funds under "Cash" or "Money Market".
        return None if is_alien else _named_kind(described, but="deposit") or kind
    return kind


def _named_kind(words: str, but: Kind | None = None) -> Kind | None:
    kind = next((kind for kind, named in _KINDS.items() if named.search(words)), None)
    # Form N-MFP's categories go on: "Repurchase Agreement, if collateralized only by ...".
    subject = words.partition(" if ")[0] if kind == "repo" else words
    return None if kind == but or _NOT_MODELLED.search(subject) else kind


def is_total(category: str, description: str, *others: str) -> bool:
    """Whether a row's labels mark it as a total. A "Total Bank" whose row has a kind is not one."""
    stated, described = words_of(category), words_of(description)
    if _TOTAL.fullmatch(stated) or any(_BARE_TOTAL.fullmatch(words_of(o)) for o in others):
        return True
    is_general = _is_general(re.sub(r"\b(grand|sub|(sub)?totals?|bills?|debt)\b", "", described))
    return bool(_TOTAL.fullmatch(described)) and (
        not stated or (is_general and "bank" not in described)
    )


def counterparty_in(text: str, kind: Kind) -> str | None:
    """The bank, dealer or fund that the text names. "Cash" and "Overnight repo" name none."""
    if kind in ("bills", "unsettled") or is_blank(text):
        return None
    name = " ".join(text.split())
    if kind != "fund":
        name = _DESCRIBES.sub(" ", DATE.sub(" ", name))
        name = re.sub(r"\(\s*\)|^\s*(with|at)\b", "", " ".join(name.split())).strip(" -–:,;/")
    is_a_name = re.fullmatch(r"u ?s bank( n a)?", words_of(name)) or not _is_general(words_of(name))
    return name if is_a_name else None


def _is_general(words: str) -> bool:
    unnumbered = re.sub(r"\bx*\d{3,}\b", "", words)  # an account's number names no one
    return set(unnumbered.split()) <= set(_GENERAL_WORDS.split())


def is_cleared(text: str) -> bool:
    """Whether the text says that repo is centrally cleared."""
    words = re.sub(r"\b(non|not) (centrally )?cleared", "", words_of(text))
    return bool(re.search(r"\b(ficc|fixed income clearing|cleared|sponsored)\b", words))
