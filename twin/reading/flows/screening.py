"""Checks on amounts that have been read: their signs, repeats, and sizes out of all proportion."""

import heapq
import re
from collections import Counter
from collections.abc import Sequence
from itertools import combinations, compress, pairwise
from statistics import median_low

import numpy as np

from twin.base.units import DAY_US
from twin.base.wording import counted, listed
from twin.reading.flows.findings import Entry
from twin.reading.flows.history import EXACT_DOLLAR, nearest_cents
from twin.reading.flows.rows import FlowRows
from twin.reading.values.columns import simplify
from twin.reading.values.remarks import is_for_names
from twin.reading.values.times import spell

_GIANT_RATIO = 20
_MAX_GIANTS = 6
_LARGEST_USUAL_USD = 10**9
_LARGEST_REAL_USD = 10**12
_LONG_WEEKEND_US = 5 * DAY_US
_TIMES_USUAL_GAP = 5
_FEW_GAPS = 3
_ID_TITLE = re.compile(
    r"(ticket|order|request|transaction|txn?|transfer|payment|payout|event|flow|trade|unique|"
    r"mint|burn|redemption|external|wire)?(id|uuid|ref|reference)|"
    r"(ticket|order|request|ref|reference|confirmation)(no|number)?"
)


def drop_signs(rows: FlowRows, role: str, is_redemption: Sequence[bool]) -> None:
    """Make a column's amounts positive, and reject the rows whose sign is unexpected.

    Redemptions may all be written negative. Any other sign could be a reversal, so it is not
    guessed at.
    """
    amounts = rows[role]
    if min(amounts, default=0) >= 0:
        return
    signs = [1 if amount > 0 else -1 for amount in compress(amounts, is_redemption) if amount]
    usual = -1 if sum(signs) < 0 else 1
    rows.columns[role] = [
        usual * amount if redeems else amount
        for amount, redeems in zip(amounts, is_redemption, strict=True)
    ]
    rows.reject_where(
        [amount < 0 for amount in rows[role]],
        f"the sign in column {rows.titles[role]} is wrong: mints are positive, and redemptions "
        "all have one sign",
    )


def screen_repeats(rows: FlowRows) -> None:
    """Count once the rows that are certainly the same flow, and doubt those that may be.

    Only an identifier, or a transaction with a log index, proves a repeat: flows can be alike.
    """
    texts = rows.texts()
    ids = [role for role in texts if _ID_TITLE.fullmatch(simplify(rows.titles[role]))]
    names = [role for role in texts if is_for_names(rows.titles[role])]
    own = ("time", "amount", "is_redemption", "is_transfer", "is_pending", "transaction", "log")
    roles = [role for role in (*own, *ids, *names) if role in rows]
    _, instant, sharers = np.unique(rows["time"], return_inverse=True, return_counts=True)
    tied = np.flatnonzero(sharers[instant] > 1).tolist()
    keys = zip(*(map(rows[role].__getitem__, tied) for role in roles), strict=True)
    seen, alike, is_proven = set(), [], [False] * len(rows.lines)
    for index, key in zip(tied, keys, strict=True):
        if key in seen and _is_identified(rows, index, ids):
            is_proven[index] = True
        elif key in seen and rows["amount"][index]:
            alike.append(index)
        seen.add(key)
    rows.doubt_rows(
        "repeats",
        "A row repeats an earlier one, as from overlapping downloads, and no identifier tells if "
        "it is the same flow. Both are counted.",
        rows.entries(alike),
    )
    times_in_doubt = {rows["time"][index] for index in alike}
    if any(is_proven):
        rows.leave_out("repeats of an earlier row", is_proven)
    _doubt_shared_ids(rows, ids, times_in_doubt)


def _is_identified(rows: FlowRows, index: int, ids: list[str]) -> bool:
    """Whether a row has an identifier of its own. A reference may be a customer's standing one."""
    if all(role in rows and rows[role][index].strip() for role in ("transaction", "log")):
        return True
    own = (
        role for role in ids if "ref" not in simplify(rows.titles[role]) or _is_unique(rows, role)
    )
    return any(re.search(r"\d", rows[role][index]) for role in own)


def _is_unique(rows: FlowRows, role: str) -> bool:
    """Whether a column's first cells differ, or half of them do."""
    cells = rows[role][:200]
    return 2 * len(set(cells)) >= len(cells)


def _doubt_shared_ids(rows: FlowRows, ids: list[str], alike: set[int]) -> None:
    """Doubt the rows that share every identifier, or one and their amount, and differ elsewhere.

    A ticket and its amendment do. The times in `alike` have rows that are in doubt already.
    """
    unique = [role for role in (*ids, "transaction") if role in rows and _is_unique(rows, role)]
    if not unique or "log" in rows:
        return
    keyed: list[tuple[str, ...]] = [
        (role, "amount", "is_redemption") for role in unique if [role] != ids
    ]
    keyed += [tuple(ids)] if set(ids).intersection(unique) else []
    sharing = set[int]()
    for roles in keyed:
        keys = list(zip(*(rows[role] for role in roles), strict=True))
        repeated = (key for key, n in Counter(keys).items() if n > 1)
        shared = {key for key in repeated if any(map(_is_a_code, key))}
        sharing.update(index for index, key in enumerate(keys) if key in shared)
    rows.doubt_rows(
        "shared-id",
        f"Rows that differ have the same {listed([rows.titles[it] for it in unique], 'or')}, and "
        "all are counted. If one replaces another, leave that out with --skip-lines.",
        rows.entries(index for index in sorted(sharing) if rows["time"][index] not in alike),
    )


def _is_a_code(cell: object) -> bool:
    return isinstance(cell, str) and re.search(r"\d", cell) is not None


def doubt_if_all_giant(rows: FlowRows, amounts: Sequence[int]) -> None:
    """Doubt whole numbers that are mostly over $1bn: they may be raw units with 6 decimals."""
    sample = amounts[:: len(amounts) // 1000 + 1]
    is_large = sample and median_low(sample) > _LARGEST_USUAL_USD * EXACT_DOLLAR
    if is_large and rows.options.decimals is None and not any(a % EXACT_DOLLAR for a in sample):
        rows.doubt(
            "raw-units",
            "Most flows are whole numbers over $1bn, and are read as dollars. If they are raw "
            "units, pass --decimals with the token's decimals.",
        )


def screen_giants(
    rows: FlowRows,
    times: Sequence[int],
    sizes: Sequence[int],
    is_redemption: Sequence[bool],
    lines: Sequence[int],
) -> None:
    """Doubt the few amounts that dwarf the rest, and refuse those that must be a mistake.

    A mistake is more than any coin's whole supply, or is a giant that is undone within a day.
    """
    most = min(_MAX_GIANTS, (len(sizes) - 2) // 2)
    top = heapq.nlargest(_MAX_GIANTS + 1, range(len(sizes)), key=sizes.__getitem__)
    counts = (n for n in range(most, 0, -1) if sizes[top[n - 1]] > _GIANT_RATIO * sizes[top[n]] > 0)
    giants = top[: next(counts, 0)]
    mistakes = {index for index in top if sizes[index] > _LARGEST_REAL_USD * EXACT_DOLLAR}
    for one, other in combinations(giants, 2):
        is_undone = sizes[one] == sizes[other] and is_redemption[one] != is_redemption[other]
        if is_undone and abs(times[one] - times[other]) < DAY_US:
            mistakes |= {one, other}
    if mistakes and not rows.options.accepts("giants"):
        raise rows.error(_ask_to_skip(rows, sorted((lines[n], sizes[n]) for n in mistakes)))
    rows.doubt_rows(
        "giants",
        f"An amount is over {_GIANT_RATIO} times any of the rest, and is counted. If it is a "
        "mistake, leave it out with --skip-lines.",
        [Entry(times[n], times[n] + DAY_US, lines[n], nearest_cents(sizes[n])) for n in giants],
    )


def _ask_to_skip(rows: FlowRows, mistakes: list[tuple[int, int]]) -> str:
    amounts = ", ".join(f"${size // EXACT_DOLLAR:,} at {rows.where(n)}" for n, size in mistakes)
    lines = [rows.options.skip_lines_text, *dict.fromkeys(str(line) for line, _ in mistakes)]
    return (
        f"amounts out of all proportion look like a mistake: {amounts}. If they are real, pass "
        f"--accept giants; to leave them out, pass --skip-lines {','.join(filter(None, lines))}"
    )


def screen_gaps(rows: FlowRows, outcome: str, *, may_be_sparse: bool = False) -> None:
    """Note missing dates, and doubt a gap that is far longer than usual.

    `outcome` says how the gaps are treated. A table of totals `may_be_sparse`: if it lacks many
    more days than weekends, it lists only the days that had flows.
    """
    lines = dict(zip(rows["time"], rows.lines, strict=True))
    spans = list(pairwise(sorted(lines)))
    usual_us = median_low([b - a for a, b in spans] or [0])
    if gaps := [(b - a, a, b) for a, b in spans if b - a > 1.5 * usual_us]:
        longest, after, _ = max(gaps)
        rows.notes.append(
            f"Dates are missing in {counted(len(gaps), 'place')}; the longest gap is "
            f"{longest / DAY_US:.3g} days, after {spell(after)}. {outcome}"
        )
    breaks = sum(b - a > 1.5 * DAY_US for a, b in spans)
    if may_be_sparse and breaks > max(_FEW_GAPS, len(spans) / 4):
        return
    too_long_us = max(_LONG_WEEKEND_US, _TIMES_USUAL_GAP * usual_us)
    rows.doubt_rows(
        "missing-days",
        f"Many days in a row are missing, and a run may be hidden in them. {outcome}",
        [Entry(a, b, lines[b], None) for length, a, b in gaps if length > too_long_us],
    )
