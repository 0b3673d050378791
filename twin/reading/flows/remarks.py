"""Reading the text beside each flow. A row is certain only if all its words are understood."""

import re
from collections import defaultdict
from functools import cache, partial
from itertools import compress
from shlex import quote

from twin.reading.files.cells import is_blank, quoted
from twin.reading.flows.rows import FlowRows
from twin.reading.flows.sides import RowSide, side_of_word
from twin.reading.flows.tokens import is_coin
from twin.reading.flows.vocabulary import (
    CHAINS,
    DONE_WORDS,
    ORDINARY_WORDS,
    is_no_name,
    means_a_bridge,
    speaks_of_a_bridge,
)
from twin.reading.values.currencies import other_currencies
from twin.reading.values.remarks import (
    has_words,
    is_for_names,
    is_for_remarks,
    unknown_words,
    words_in,
)

_READ_ELSEWHERE = ("contract", "symbol", "currency", "zone", "value_date")
_OF_AMOUNTS = ("amount", "net", "mints", "redemptions", "supply", "market_value")
_DOLLARS = re.compile(
    r"\S*usd\S*( coin)?|(us ?)?(\$|dollars?)|dai|840|coins?|tokens?", re.IGNORECASE
)
_YES, _NO = {"true", "yes", "y", "x"}, {"false", "no", "n", "✗", "✘", "❌", "☐"}
_ZERO = re.compile(r"[-$ 0.,]*")
_COMPANY = re.compile(
    r"(^|(?<=to )|(?<=from )|(?<=for )|(?<=by )|(?<=[-,:] ))"
    r"((?!(?i:by|at|in|to|with|from|for|on) )[A-Z][\w&'.-]* ){1,3}"
    r"(LLC|LLP|LP|Ltd|Limited|Inc|Corp|Co|PLC|AG|SA|GmbH|Pte|Bank|Trust"
    r"|Capital|Trading|Markets|Partners|Securities|Fund|Labs|Holdings|Group|Payments|Exchange)\b"
)
_IDENTIFIER = re.compile(r"(?=.*\d)[!-~]+")
_OWN_WALLET = re.compile(r"(issuer|own|our|treasury|inventory|premint|wallet| )+(\(\w+\))?")
_OF_A_WALLET = {"wallet", "to", "recipient", "destination", "counterparty"}
_OF_A_CHAIN = {"chain", "network"}
_TO_A_CHAIN = re.compile("(destination|dest|target|to) (chain|network|domain)( id| name)?")
_ALIKE_DIGITS = str.maketrans("23456789", "1" * 8)
_MOST_ASKED = 10
"""With more remarks than this, a column raises one doubt for them all."""


def read_remarks(rows: FlowRows, *, are_flows: bool = True) -> None:
    """Doubt the rows with words that are not understood, and leave out those that are bridged.

    Rows that are not single flows, such as a day's totals, are never left out.
    """
    _check_currency(rows)
    titles = {rows.titles[role] for role in _READ_ELSEWHERE if role in rows}
    roles = [role for role in rows.texts() if rows.titles[role] not in titles]
    name_roles = [role for role in roles if is_for_names(rows.titles[role])]
    remarks = {role: _remarks_in(rows, role, name_roles) for role in roles}
    bridged = _between_chains(rows, name_roles) if are_flows else set()
    for role, by_remark in remarks.items():
        is_a_name = role in name_roles and "method" not in words_in(rows.titles[role])
        if are_flows and not is_a_name:
            for remark in list(filter(means_a_bridge, by_remark)):
                # A pending row is still owed, so it is asked about and kept.
                if not any(_is_pending(rows, index) for index in by_remark[remark]):
                    bridged.update(by_remark.pop(remark))
    for role, by_remark in remarks.items():
        _ask_about(rows, rows.titles[role], by_remark, bridged)
    if bridged:
        rows.leave_out(RowSide.BRIDGED.value, [n in bridged for n in range(len(rows.lines))])


def _between_chains(rows: FlowRows, name_roles: list[str]) -> set[int]:
    """The rows that name two chains, as their source and their destination."""
    roles = [role for role in name_roles if _OF_A_CHAIN.intersection(words_in(rows.titles[role]))]
    if len(roles) < 2:
        return set()
    named = (
        {cell.strip().lower() for cell in row}
        for row in zip(*map(rows.__getitem__, roles), strict=True)
    )
    return {index for index, cells in enumerate(named) if len(cells.intersection(CHAINS)) > 1}


def _check_currency(rows: FlowRows) -> None:
    """Refuse another currency, and doubt a word for one that is neither the dollar nor the coin."""
    labels = {cell for role in ("currency", "symbol") if role in rows for cell in set(rows[role])}
    labels = {label.upper() for label in labels}
    titles = [rows.titles[role] for role in _OF_AMOUNTS if role in rows.titles]
    rows.refuse_currencies(other_currencies("\n".join([*labels, *titles, *rows.captions])))
    if "currency" not in rows or rows.options.ignores(title := rows.titles["currency"]):
        return
    for cell in sorted({cell.strip() for cell in set(rows["currency"]) if not is_blank(cell)}):
        if not (_DOLLARS.fullmatch(cell) or is_coin(cell, rows.options.symbol or "")):
            text = f"Column {title} says {quoted(cell)}, which is read as dollars."
            rows.doubt("currency", text, name=cell)


def _remarks_in(rows: FlowRows, role: str, name_roles: list[str]) -> dict[str, list[int]]:
    """A column's remarks that are neither understood nor accepted, each with its rows."""
    title, cells = rows.titles[role], set(rows[role])
    if _TO_A_CHAIN.fullmatch(" ".join(words_in(title))) and "is_redemption" in rows:
        # Coins that are burnt and go to a chain have not been redeemed.
        burns = compress(enumerate(rows[role]), rows["is_redemption"])
        sent = [index for index, cell in burns if not is_blank(cell)]
        return {title: sent} if sent and not rows.options.accepts(title) else {}
    if not (_is_telling(title) or _marks_done(title) or has_words("\n".join(cells))):
        return {}
    is_for_a_name = role in name_roles
    read = cache(partial(_remark, title, is_for_a_name=is_for_a_name))
    # Cells that differ only in their digits say the same, and a column may have a million.
    unclear = {
        cell: read(cell.strip()) for cell in cells if read(cell.translate(_ALIKE_DIGITS).strip())
    }
    if "sender" not in rows and _OF_A_WALLET.intersection(words_in(title)):
        unclear |= {
            cell: cell.strip() for cell in cells if _OWN_WALLET.fullmatch(cell.strip().lower())
        }
    if _marks_done(title) and not all(map(is_blank, cells)):
        unclear |= {cell: f"{title}: nothing" for cell in cells if is_blank(cell)}
    remarks = {cell: it for cell, it in unclear.items() if it and not rows.options.accepts(it)}
    by_remark = defaultdict(list)
    for index, cell in enumerate(rows[role] if remarks else ()):
        if cell not in remarks or (_marks_done(title) and _is_pending(rows, index)):
            continue
        if is_for_a_name or not _repeats_row(rows, index, cell, name_roles):
            by_remark[remarks[cell]].append(index)
    return by_remark


def _remark(title: str, cell: str, *, is_for_a_name: bool) -> str | None:
    """What a cell says that is not understood. A yes, a no or a number says what its title does."""
    if is_blank(cell):
        return None
    if cell.casefold() in _NO or _ZERO.fullmatch(cell):
        return f"{title}: {cell}" if _marks_done(title) else None
    if cell.casefold() in _YES:
        return title if unknown_words(title, ORDINARY_WORDS) else None
    if not has_words(cell):
        return title if _is_telling(title) else None
    if is_no_name(cell) or (speaks_of_a_bridge(cell) and not is_for_a_name):
        return cell
    if len(CHAINS.intersection(words_in(cell)) - {"bnb"}) > 1:  # as in "Ethereum to Solana"
        return cell
    if is_for_a_name or side_of_word(cell) is not RowSide.OTHER:
        return None
    if _IDENTIFIER.fullmatch(cell) and not is_for_remarks(title):
        return title if _is_telling(title) else None
    return cell if unknown_words(_COMPANY.sub("", cell), ORDINARY_WORDS) else None


def _is_telling(title: str) -> bool:
    """Whether a figure or a code under this title, such as "cancelled_at", may change a row."""
    return is_no_name(re.sub("(?i)internal(?=.?(id|ref|n))", "", title)) or speaks_of_a_bridge(
        title
    )


def _marks_done(title: str) -> bool:
    words = set(words_in(title)) - {"is", "was", "at", "on", "date", "time"}
    return (bool(words) and words <= DONE_WORDS) or words == {"txreceipt", "status"}


def _is_pending(rows: FlowRows, index: int) -> bool:
    return "is_pending" in rows and bool(rows["is_pending"][index])


def _repeats_row(rows: FlowRows, index: int, cell: str, name_roles: list[str]) -> bool:
    """Whether a remark's unknown words only repeat the row's names, or that it is pending."""
    names = {word for role in name_roles for word in words_in(rows[role][index])}
    if _is_pending(rows, index):
        names |= {"scheduled", "pending", "awaiting", "queued", "due", "approval"}
    unknown = unknown_words(cell, ORDINARY_WORDS)
    return bool(unknown) and unknown <= names and not speaks_of_a_bridge(cell)


def _ask_about(
    rows: FlowRows, title: str, by_remark: dict[str, list[int]], left_out: set[int]
) -> None:
    counting = {
        remark: [index for index in indices if index not in left_out]
        for remark, indices in by_remark.items()
    }
    if len(counting) > _MOST_ASKED:
        rows.doubt_rows(
            "remark",
            f"Column {title} has {len(counting):,} remarks that are not understood, such as "
            f"{quoted(next(iter(counting)))}, and their rows are counted.",
            rows.entries(index for indices in counting.values() for index in indices),
            to_settle=f"--ignore-columns {quote(title)}",
        )
        return
    for remark, indices in counting.items():
        text = (
            f"Column {title} says {quoted(remark)}, which is not understood. The row is counted; "
            "if it is no flow, leave it out with --skip-lines."
        )
        rows.doubt_rows("remark", text, rows.entries(indices), name=remark)
