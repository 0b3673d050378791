"""Telling mints from redemptions, by a row's word or by its transfer's zero address."""

import re
from collections import Counter
from enum import Enum
from functools import cache

from twin.base.options import each
from twin.reading.files.cells import BadCellError
from twin.reading.flows.vocabulary import means_a_bridge
from twin.reading.values.columns import simplify
from twin.reading.values.rows import FileRows


class RowSide(Enum):
    """What a row is. Those that are left out have the reason as their value."""

    MINT = "mint"
    REDEMPTION = "redemption"
    TRANSFER = "transfer"
    OTHER = "other"
    BRIDGED = "moved between chains"
    DESTROYED = "destroyed with no payout"
    OWN = "within the issuer's own wallets"
    UNKNOWN = "not understood"


FLOW_SIDES = RowSide.MINT, RowSide.REDEMPTION
_MINT_WORDS = (
    "mint mints minted minting issue issues issued issuance supplyincreased tokenminting mintto "
    "minttochecked subscription subscriptions subscribe"
)
_REDEMPTION_WORDS = (
    "burn burns burned burnt burning redeem redeems redeemed redemption redemptions "
    "supplydecreased tokenburning burnchecked"
)
_DESTROYED_WORDS = (
    "destroyedblackfunds destroyblackfunds destroyedblockedfunds destroyedfunds frozenaddresswiped "
    "wipefrozenaddress wipe wiped seize seized seizure confiscated confiscation clawback"
)
_HARMLESS_WORDS = "approval approve minterconfigured minterallowanceincremented"
"""Events whose amounts are allowances."""
_SIGNATURE = re.compile(r"\(((address|u?int\d+|bytes\d*|bool|string)\b[\w ,\[\]]*)?\)\s*$")
_WORDS = {
    **dict.fromkeys(_DESTROYED_WORDS.split(), RowSide.DESTROYED),
    **dict.fromkeys(_MINT_WORDS.split(), RowSide.MINT),
    **dict.fromkeys(_REDEMPTION_WORDS.split(), RowSide.REDEMPTION),
    **dict.fromkeys(("transfer", "tokentransfer", "transferchecked"), RowSide.TRANSFER),
}
_ZERO_ADDRESS = re.compile(
    r"\s*((null:? ?)?(0x|\\x)?0+((\.\.\.|…)0+)?"
    r"|T9yD14Nj9j7xAB4dbGeiX9h8unkKHxuWwb|(0x)?410{40})\s*",  # Tron's, in its two spellings
    re.IGNORECASE,
)
_NO_ADDRESS = re.compile(r"(?!.*\w{25})\s*[^\d\s]\D*|.*\b0x0{8,}\b.*", re.DOTALL)
"""Words alone, or words round the zero address."""
_INWARD = re.compile(r"deposits?|buy|purchase|credit|cr|in(bound|coming|flow)?|creat(e|ion)|onramp")
_OUTWARD = re.compile(r"withdraw\w*|payouts?|sell|sale|debit|dr|out(bound|going|flow)?|offramp")
"""Words that show two directions, but not whose: a deposit may be the customer's or the coin's."""
SIDE_REMEDY = "pass --side mints or --side redemptions if every row is of that side"


def side_of_word(word: str) -> RowSide:
    """The side that a word or an event names. It may have a signature: `Mint(address,uint256)`."""
    name = simplify(_SIGNATURE.sub("", word)).removeprefix("activity").removeprefix("spl")
    if name in _WORDS:
        return _WORDS[name]
    return RowSide.BRIDGED if means_a_bridge(_SIGNATURE.sub("", word)) else RowSide.OTHER


def names_flows(cells: list[str]) -> bool:
    """Whether any cell is a word for a mint or a redemption."""
    return any(side_of_word(word) in FLOW_SIDES for word in set(cells))


def has_addresses(rows: FileRows) -> bool:
    return "sender" in rows and "receiver" in rows


def have_side(rows: FileRows, *sides: RowSide) -> list[bool]:
    """For each row, whether its side is one of these."""
    return [side in sides for side in rows["side"]]


def classify(rows: FileRows, *, other_events_allowed: bool) -> None:
    """Tell each row's side.

    It adds the columns `side`, `is_transfer` for the sides that came from an address, and `word`
    for what an unknown row says. A transfer between two holders stays a transfer.
    """
    if "kind" not in rows:
        rows.columns["kind"] = [RowSide.TRANSFER] * len(rows.lines)
    else:
        if other_events_allowed:
            _note_other_events(rows)
            rows.columns["word"] = rows["kind"]
        may_be_one_side = not names_flows(rows["kind"]) and not has_both_directions(rows["kind"])
        remedy = f"; {SIDE_REMEDY}" if may_be_one_side else ""
        rows.convert(
            "kind",
            cache(lambda w: _read_word(w, other_events_allowed, has_addresses(rows), remedy)),
        )
    rows.columns["side"] = rows.columns.pop("kind")
    rows.columns["is_transfer"] = have_side(rows, RowSide.TRANSFER)
    if has_addresses(rows):
        _classify_transfers(rows)
        _apply_own_wallets(rows)


def tells_sides(rows: FileRows) -> bool:
    """Whether any row says that it is a mint or a redemption, by a word or by the zero address."""
    if any(names_flows(rows[role]) for role in ("kind", "event") if role in rows):
        return True
    return has_addresses(rows) and any(
        map(_ZERO_ADDRESS.fullmatch, rows["sender"] + rows["receiver"])
    )


def has_both_directions(cells: list[str]) -> bool:
    """Whether a column has words for money that comes in, and others for money that goes out."""
    words = set(map(simplify, set(cells)))
    return any(map(_INWARD.fullmatch, words)) and any(map(_OUTWARD.fullmatch, words))


def _note_other_events(rows: FileRows) -> None:
    counts = Counter(rows["kind"])
    others = sorted(word for word in counts if side_of_word(word) is RowSide.OTHER and word.strip())
    if others:
        listed = ", ".join(f"{word:.40} ({counts[word]:,})" for word in others[:12])
        rows.notes.append(f"Events that are not flows are left out: {listed}.")


def _read_word(word: str, other_events_allowed: bool, may_transfer: bool, remedy: str) -> RowSide:
    side = side_of_word(word)
    if side is not RowSide.OTHER and (side is not RowSide.TRANSFER or may_transfer):
        return side
    if other_events_allowed and word.strip():
        is_harmless = simplify(_SIGNATURE.sub("", word)) in _HARMLESS_WORDS.split()
        return RowSide.OTHER if is_harmless else RowSide.UNKNOWN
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
    _mark_unknown_ends(rows)


def _mark_unknown_ends(rows: FileRows) -> None:
    """Mark as unknown each transfer that has words for an address: they may mean the zero one."""
    ends = {*rows["sender"], *rows["receiver"]}
    own = own_wallets(rows)
    worded = {
        end
        for end in ends
        if _NO_ADDRESS.fullmatch(end)
        and not _ZERO_ADDRESS.fullmatch(end)
        and plain_address(end) not in own
    }
    if worded:
        words = rows.columns["word"] = list(rows.or_blanks("word"))
        for index, pair in enumerate(zip(rows["sender"], rows["receiver"], strict=True)):
            if rows["side"][index] is RowSide.TRANSFER and not worded.isdisjoint(pair):
                rows["side"][index], words[index] = RowSide.UNKNOWN, min(worded.intersection(pair))


def plain_address(cell: str) -> str:
    """An address in one spelling."""
    return cell.strip().lower().replace("\\x", "0x")


def own_wallets(rows: FileRows) -> set[str]:
    given: list[str] = each(rows.options.own_wallet)
    return set(map(plain_address, given))


def _apply_own_wallets(rows: FileRows) -> None:
    """Take coins as issued when they leave the issuer's wallets, and redeemed when they return.

    The sides as they were are kept in the column `side_on_chain`.
    """
    if not (own := own_wallets(rows)):
        return
    sides, dealing = rows["side"], set()
    rows.columns["side_on_chain"] = list(sides)
    for index, ends in enumerate(zip(rows["sender"], rows["receiver"], strict=True)):
        sender, receiver = map(plain_address, ends)
        if sender not in own and receiver not in own:
            continue
        if sides[index] is RowSide.TRANSFER:
            dealing |= {sender, receiver}
        if sides[index] is RowSide.TRANSFER and (sender in own) != (receiver in own):
            sides[index] = RowSide.MINT if sender in own else RowSide.REDEMPTION
        elif sides[index] is RowSide.TRANSFER or _is_with_own(
            sides[index], sender in own, receiver in own
        ):
            sides[index] = RowSide.OWN
    for wallet in sorted(own - dealing):
        rows.doubt(
            "idle-wallet",
            f"No transfer is between {wallet} and a customer, so the address may be mistyped, or "
            "the file may lack the transfers that are the flows.",
        )


def _is_with_own(side: RowSide, is_from_own: bool, is_to_own: bool) -> bool:
    """Whether coins are minted into the issuer's wallet, or burnt from it."""
    return (side is RowSide.MINT and is_to_own) or (side is RowSide.REDEMPTION and is_from_own)


def _side_of_transfer(sender: str, receiver: str) -> RowSide:
    from_zero, to_zero = (bool(_ZERO_ADDRESS.fullmatch(end)) for end in (sender, receiver))
    if from_zero == to_zero:
        return RowSide.OTHER if from_zero else RowSide.TRANSFER
    return RowSide.MINT if from_zero else RowSide.REDEMPTION
