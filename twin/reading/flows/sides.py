"""Telling mints from redemptions, by a row's word or by its transfer's zero address."""

import re
from collections import Counter
from enum import Enum
from functools import cache
from itertools import compress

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
_INWARD = re.compile(r"deposits?|buy|purchase|credit|cr|in(bound|coming|flow)?|creat(e|ion)|onramp")
_OUTWARD = re.compile(r"withdraw\w*|payouts?|sell|sale|debit|dr|out(bound|going|flow)?|offramp")
"""Words that show two directions, but not whose: a deposit may be the customer's or the coin's."""
SIDE_REMEDY = "pass --side mints or --side redemptions if every row is of that side"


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
    """Tell each row's side.

    It adds the columns `side`, and `is_transfer` for the sides that came from an address.
    """
    has_addresses = "sender" in rows and "receiver" in rows
    if "kind" not in rows:
        rows.columns["kind"] = [RowSide.TRANSFER] * len(rows.lines)
    else:
        if other_events_allowed:
            _report_other_events(rows)
        may_be_one_side = not names_flows(rows["kind"]) and not has_both_directions(rows["kind"])
        remedy = f"; {SIDE_REMEDY}" if may_be_one_side else ""
        rows.convert(
            "kind", cache(lambda w: _read_word(w, other_events_allowed, has_addresses, remedy))
        )
    rows.columns["side"] = rows.columns.pop("kind")
    rows.columns["is_transfer"] = have_side(rows, RowSide.TRANSFER)
    if has_addresses:
        _classify_transfers(rows)


def tells_sides(rows: FileRows) -> bool:
    """Whether any row says that it is a mint or a redemption, by a word or by the zero address."""
    if any(names_flows(rows[role]) for role in ("kind", "event") if role in rows):
        return True
    has_addresses = "sender" in rows and "receiver" in rows
    return has_addresses and any(map(_ZERO_ADDRESS.fullmatch, rows["sender"] + rows["receiver"]))


def has_both_directions(cells: list[str]) -> bool:
    """Whether a column has words for money that comes in, and others for money that goes out."""
    words = set(map(simplify, set(cells)))
    return any(map(_INWARD.fullmatch, words)) and any(map(_OUTWARD.fullmatch, words))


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


def _read_word(word: str, other_events_allowed: bool, has_addresses: bool, remedy: str) -> RowSide:
    side = side_of_word(word)
    if (
        side is RowSide.MINT
        or side is RowSide.REDEMPTION
        or (side is RowSide.TRANSFER and has_addresses)
    ):
        return side
    if other_events_allowed and word.strip():
        return RowSide.OTHER
    raise BadCellError(
        f"is not a word for a mint (mint, issue) or a redemption (burn, redeem){remedy}"
    )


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
