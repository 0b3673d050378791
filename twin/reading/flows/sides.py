"""Telling mints from redemptions, by a row's word or by its transfer's zero address."""

import re
from collections import Counter
from enum import Enum
from functools import cache
from itertools import compress

from twin.base.wording import counted
from twin.reading.files.cells import BadCellError
from twin.reading.values.columns import simplify
from twin.reading.values.rows import FileRows


class RowSide(Enum):
    """What a row is: a mint, a redemption, a transfer not yet told apart, or none of these."""

    MINT = "mint"
    REDEMPTION = "redemption"
    TRANSFER = "transfer"
    OTHER = "other"


_MINT_WORDS = (
    "mint mints minted minting issue issues issued issuance supplyincreased tokenminting mintto "
    "minttochecked subscription"
)
_REDEMPTION_WORDS = (
    "burn burns burned burnt burning redeem redeems redeemed redemption redemptions "
    "supplydecreased tokenburning burnchecked"
)
_WORDS = {
    **dict.fromkeys(_MINT_WORDS.split(), RowSide.MINT),
    **dict.fromkeys(_REDEMPTION_WORDS.split(), RowSide.REDEMPTION),
    **dict.fromkeys(("transfer", "tokentransfer", "transferchecked"), RowSide.TRANSFER),
}
_ZERO_ADDRESS = re.compile(
    r"\s*((null:? ?)?(0x|\\x)?0+((\.\.\.|…)0+)?"
    r"|T9yD14Nj9j7xAB4dbGeiX9h8unkKHxuWwb|(0x)?410{40})\s*",  # Tron's, in its two spellings
    re.IGNORECASE,
)
_DONE = re.compile(
    r"(|1|true|yes|ok|done|paid|final|finali[sz]ed|success|successful|succeeded|complete|completed"
    r"|confirmed|settled|executed|processed|posted|booked|cleared|mined)"
)
_NOT_DONE = re.compile(
    r"0|false|no|(fail|error|revert|revers|cancel|reject|declin|denied|void|return|refund|expire"
    r"|drop|pending|processing|inprogress|queued|unconfirmed|unsuccessful|outof).*"
)
_ANSWERS = "0", "1", "true", "false", "yes", "no"


def side_of_word(word: str) -> RowSide:
    """The side that a word or an event names. It may have a signature: `Mint(address,uint256)`."""
    name = simplify(word.partition("(")[0]).removeprefix("activity").removeprefix("spl")
    return _WORDS.get(name, RowSide.OTHER)


def names_flows(cells: list[str]) -> bool:
    """Whether any cell is a word for a mint or a redemption."""
    return any(side_of_word(word) in (RowSide.MINT, RowSide.REDEMPTION) for word in set(cells))


def have_side(rows: FileRows, *sides: RowSide) -> list[bool]:
    """For each row, whether its side is one of these."""
    return [side in sides for side in rows["side"]]


def classify(rows: FileRows, *, other_events_allowed: bool) -> None:
    """Tell each row's side, and leave out the rows that failed or are pending.

    It adds the columns `side`, and `is_transfer` for the sides that came from an address.
    """
    has_addresses = "sender" in rows and "receiver" in rows
    if "kind" not in rows:
        rows.columns["kind"] = [RowSide.TRANSFER] * len(rows.lines)
    else:
        if other_events_allowed:
            _report_other_events(rows)
        rows.convert("kind", cache(lambda w: _read_word(w, other_events_allowed, has_addresses)))
    rows.columns["side"] = rows.columns.pop("kind")
    rows.columns["is_transfer"] = have_side(rows, RowSide.TRANSFER)
    if has_addresses:
        _classify_transfers(rows)
    for role in (role for role in ("status", "result") if role in rows):
        rows.convert(role, cache(_took_place))
        if failed := rows[role].count(False):
            remarks = rows.warnings if 2 * failed > len(rows.lines) else rows.notes
            remarks.append(f"Left out as failed, cancelled or pending: {counted(failed, 'row')}.")
        rows.keep(rows[role])
    if undone := sum(map(_says_undone, rows.columns.get("unused_status", ()))):
        rows.warnings.append(
            f"Column {rows.titles['unused_status']} says failed, cancelled or pending in "
            f"{counted(undone, 'row')}, which count all the same. If it is the flows' own status, "
            "rename it Status."
        )


def holds_outcomes(cells: list[str]) -> bool:
    """Whether most cells are words such as "Settled". A plain yes or no could answer anything."""
    words = [word for word in map(simplify, cells) if word not in _ANSWERS]
    return 2 * sum(holds_statuses([word]) for word in words) > len(cells)


@cache
def _says_undone(cell: str) -> bool:
    return simplify(cell) not in _ANSWERS and bool(_NOT_DONE.fullmatch(simplify(cell)))


def holds_statuses(cells: list[str]) -> bool:
    """Whether every cell is a word that says that a flow did or did not take place."""
    words = set(map(simplify, cells))
    return all(w.isalpha() and (_DONE.fullmatch(w) or _NOT_DONE.fullmatch(w)) for w in words)


def _took_place(status: str) -> bool:
    word = simplify(status)
    if _DONE.fullmatch(word) or _NOT_DONE.fullmatch(word):
        return bool(_DONE.fullmatch(word))
    raise BadCellError("does not say if the flow took place: write completed or failed")


def _report_other_events(rows: FileRows) -> None:
    """Note the events that are left out as not being flows, and warn of any with amounts.

    Those may be flows under a name that is not known here.
    """
    counts = Counter(rows["kind"])
    others = sorted(word for word in counts if side_of_word(word) is RowSide.OTHER and word.strip())
    with_amounts = set(compress(rows["kind"], map(str.strip, rows["amount"])))
    doubtful = [word for word in others if word in with_amounts and simplify(word) != "approval"]
    for words, remarks, lead in (
        (others, rows.notes, "Events that are not flows are left out"),
        (doubtful, rows.warnings, "Left out, though they have amounts; rename any that is a flow"),
    ):
        if words:
            listed = ", ".join(f"{word:.40} ({counts[word]:,})" for word in words[:12])
            remarks.append(f"{lead}: {listed}.")


def _read_word(word: str, other_events_allowed: bool, has_addresses: bool) -> RowSide:
    side = side_of_word(word)
    if (
        side is RowSide.MINT
        or side is RowSide.REDEMPTION
        or (side is RowSide.TRANSFER and has_addresses)
    ):
        return side
    if other_events_allowed and word.strip():
        return RowSide.OTHER
    raise BadCellError("is not a word for a mint (mint, issue) or a redemption (burn, redeem)")


def _classify_transfers(rows: FileRows) -> None:
    ends = zip(rows["is_transfer"], rows["sender"], rows["receiver"], strict=True)
    rows.reject_where(
        [is_transfer and not (a.strip() and b.strip()) for is_transfer, a, b in ends],
        "a transfer needs both its addresses",
    )
    rows.columns["side"] = [
        _side_of_transfer(sender, receiver) if side is RowSide.TRANSFER else side
        for side, sender, receiver in zip(
            rows["side"], rows["sender"], rows["receiver"], strict=True
        )
    ]


def _side_of_transfer(sender: str, receiver: str) -> RowSide:
    from_zero, to_zero = (bool(_ZERO_ADDRESS.fullmatch(end)) for end in (sender, receiver))
    if from_zero == to_zero:
        return RowSide.OTHER
    return RowSide.MINT if from_zero else RowSide.REDEMPTION
