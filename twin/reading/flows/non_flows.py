"""Leaving out the coins that are made or destroyed with no dollars paid.

They cross a bridge, are destroyed in a frozen wallet, or stay in the issuer's own wallet.
"""

from collections import defaultdict
from itertools import compress
from shlex import quote

from twin.reading.files.cells import quoted
from twin.reading.flows.rows import FlowRows
from twin.reading.flows.sides import (
    FLOW_SIDES,
    RowSide,
    has_addresses,
    have_side,
    own_wallets,
    plain_address,
)
from twin.reading.flows.spreading import are_midnights
from twin.reading.values.columns import simplify
from twin.reading.values.remarks import words_in

_EXPLAINING = RowSide.BRIDGED, RowSide.DESTROYED
_OF_THE_ISSUER = {"treasury", "issuer", "own", "premint", "inventory", "unissued", "unreleased"}
_OF_THE_RECEIVER = {"to", "receiver", "recipient", "destination"}


def mark_explained(rows: FlowRows) -> None:
    """Add the column `reason`: what another event of a row's transaction says that it is.

    A bridge logs under its own contract, so this comes before the rows of one token are chosen.
    """
    if "transaction" not in rows:
        return
    events = zip(rows["transaction"], rows["side"], strict=True)
    bridged = {each for each, side in events if side is RowSide.BRIDGED and each.strip()}
    if bridged:
        rows.columns["reason"] = [
            RowSide.BRIDGED if each in bridged else None for each in rows["transaction"]
        ]


def fill_destroyed_amounts(rows: FlowRows) -> None:
    """Take the amount of destroyed coins from a column "balance", where Tether's events have it."""
    balances = [role for role in rows.texts() if simplify(rows.titles[role]) == "balance"]
    for index in compress(range(len(rows.lines)), have_side(rows, RowSide.DESTROYED)):
        if balances and not rows["amount"][index].strip():
            rows["amount"][index] = rows[balances[0]][index]


def leave_out_non_flows(rows: FlowRows) -> None:
    """Keep only the mints and redemptions for which dollars moved, once amounts are read."""
    if "reason" not in rows and all(have_side(rows, *FLOW_SIDES)):
        return
    _pair_with_events(rows)
    for side in (*_EXPLAINING, RowSide.OWN):
        rows.leave_out(side.value, have_side(rows, side))
    unknown = defaultdict(list)
    for index in compress(range(len(rows.lines)), have_side(rows, RowSide.UNKNOWN)):
        unknown[rows["word"][index].strip()].append(index)
    for word, indices in unknown.items():
        text = (
            f"{quoted(word)} is not understood, and its row is left out though it has an amount. "
            "If it is a flow, write it as a mint or a burn."
        )
        rows.doubt_rows("unknown-event", text, rows.entries(indices), name=word)
    rows.leave_out(RowSide.UNKNOWN.value, have_side(rows, RowSide.UNKNOWN))


def _pair_with_events(rows: FlowRows) -> None:
    """Give a mint or a burn the side of the event that explains it, and drop that event.

    The two share a transaction, or else an instant, and an amount.
    """
    has_clock = not are_midnights(rows["time"], rows.options.zone)
    pairs = zip(rows.or_blanks("transaction"), rows["time"], strict=True)
    keys = [transaction or (time_us if has_clock else None) for transaction, time_us in pairs]
    sides, amounts = rows["side"], rows["amount"]
    events = defaultdict(list)
    for index in compress(range(len(keys)), have_side(rows, *_EXPLAINING)):
        events[keys[index], amounts[index]].append(index)
    explained = {key for key, _ in events if key}
    wanted, unmatched, reasons = [True] * len(keys), [], rows.or_blanks("reason")
    for index in compress(range(len(keys)), have_side(rows, *FLOW_SIDES)):
        if keys[index] and (same := events.get((keys[index], amounts[index]))):
            event = same.pop()
            sides[index], wanted[event] = sides[event], False
        elif keys[index] in explained:
            unmatched.append(index)
        elif reasons[index]:
            sides[index] = reasons[index]
    rows.doubt_rows(
        "beside-a-bridge",
        "A mint or a burn is logged with a bridge's event or a seizure of another amount, and is "
        "counted. If no dollars moved, leave it out with --skip-lines.",
        rows.entries(unmatched),
    )
    rows.keep(wanted)


def wallets_that_pass_on(rows: FlowRows) -> set[str]:
    """The wallets that deal with several others, as an issuer's would with its customers."""
    if not has_addresses(rows):
        return set()
    paid, paid_by = defaultdict(set), defaultdict(set)
    ends = zip(rows["sender"], rows["receiver"], strict=True)
    for sender, receiver in compress(ends, have_side(rows, RowSide.TRANSFER)):
        paid[plain_address(sender)].add(plain_address(receiver))
        paid_by[plain_address(receiver)].add(plain_address(sender))
    return {wallet for wallet, others in paid.items() if len(others | paid_by[wallet]) > 1}


def doubt_own_wallets(rows: FlowRows, passing_on: set[str]) -> None:
    """Ask about a wallet that is labelled as the issuer's, or that passes on most of the mints."""
    if not has_addresses(rows):
        return
    labels = [r for r in rows.texts() if _OF_THE_RECEIVER.intersection(words_in(rows.titles[r]))]
    minted_to, own = defaultdict(list), own_wallets(rows)
    for index in compress(range(len(rows.lines)), have_side(rows, RowSide.MINT)):
        if plain_address(rows["sender"][index]) not in own:
            minted_to[plain_address(rows["receiver"][index])].append(index)
    minted = sum(compress(rows["amount"], have_side(rows, RowSide.MINT)))
    for wallet, indices in minted_to.items():
        names = " ".join({rows[role][index] for role in labels for index in indices})
        takes_most = 2 * sum(rows["amount"][index] for index in indices) > minted
        if _OF_THE_ISSUER.intersection(words_in(names)) or (takes_most and wallet in passing_on):
            address = rows["receiver"][indices[0]].strip()
            rows.doubt_rows(
                "own-wallet",
                f"Coins minted to {address} count as issued, but it may be the issuer's own "
                f"wallet. If it is a customer's, pass --accept {quote(address)}.",
                rows.entries(indices),
                name=address,
                to_settle=f"--own-wallet {quote(address)}",
            )
