"""Checks on amounts that have been read: their signs, repeats, and sizes out of all proportion."""

import heapq
from collections.abc import Sequence
from itertools import compress, pairwise
from statistics import median_low

import numpy as np

from twin.base.units import DAY_US
from twin.base.wording import counted
from twin.reading.flows.history import EXACT_DOLLAR
from twin.reading.values.rows import FileRows
from twin.reading.values.times import spell

_GIANT_RATIO = 20
_MAX_GIANTS = 6
_LARGEST_USUAL_USD = 10**9


def drop_signs(rows: FileRows, role: str, is_redemption: Sequence[bool]) -> None:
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


def screen_repeats(rows: FileRows) -> None:
    """Warn of repeated rows, and drop those that are certainly the same flow.

    Only a transaction with a log index proves a repeat: two flows can be alike.
    """
    roles = ("time", "amount", "is_redemption", "is_transfer", "chain", "transaction", "log")
    _, instant, sharers = np.unique(rows["time"], return_inverse=True, return_counts=True)
    tied = np.flatnonzero(sharers[instant] > 1).tolist()
    keys = zip(*(map(rows[role].__getitem__, tied) for role in roles if role in rows), strict=True)
    seen = set()
    is_repeat = [False] * len(rows.lines)
    for index, key in zip(tied, keys, strict=True):
        is_repeat[index] = key in seen
        seen.add(key)
    lines = list(compress(rows.lines, is_repeat))
    if all(role in rows and all(rows[role]) for role in ("transaction", "log")):
        rows.warn_of_repeats(lines, "Their transaction and log index match: each is counted once.")
        rows.keep([not repeat for repeat in is_repeat])
    else:
        rows.warn_of_repeats(lines, "They may be separate flows, so all are counted.")


def warn_if_all_giant(rows: FileRows, amounts: Sequence[int]) -> None:
    """Warn if most amounts are whole numbers over $1bn: they may be raw units with 6 decimals."""
    sample = amounts[:: len(amounts) // 1000 + 1]
    is_whole = not any(amount % EXACT_DOLLAR for amount in sample)
    if sample and is_whole and median_low(sample) > _LARGEST_USUAL_USD * EXACT_DOLLAR:
        rows.warnings.append(
            "Most flows are whole numbers over $1bn. If they are raw units, pass --decimals."
        )


def warn_of_giants(
    rows: FileRows, amounts: Sequence[int], lines: Sequence[int], *, are_changes: bool = False
) -> None:
    """Warn of the few largest amounts if each is many times any of the rest."""
    most = min(_MAX_GIANTS, (len(amounts) - 2) // 2)
    top = heapq.nlargest(most + 1, range(len(amounts)), key=amounts.__getitem__)
    for count in range(most, 0, -1):
        rest = amounts[top[count]]
        if amounts[top[count - 1]] > _GIANT_RATIO * rest > 0:
            giants = ", ".join(
                f"${amounts[index] // EXACT_DOLLAR:,} at {rows.where(lines[index])}"
                for index in top[:count]
            )
            listed = ",".join(map(str, sorted({lines[index] for index in top[:count]})))
            advice = f"; to leave out a mistake and its reversal, pass --skip-lines {listed}"
            rows.warnings.append(
                f"An amount dwarfs the rest, which reach ${rest // EXACT_DOLLAR:,}: {giants}. It "
                f"is counted{'' if are_changes else advice}."
            )
            return


def warn_of_gaps(rows: FileRows, usual_gap_us: int, outcome: str) -> None:
    """Warn of missing dates. `outcome` says how the gaps are treated."""
    gaps = [(b - a, a) for a, b in pairwise(sorted(rows["time"])) if b - a > 1.5 * usual_gap_us]
    if gaps:
        longest, after = max(gaps)
        rows.warnings.append(
            f"Dates are missing in {counted(len(gaps), 'place')}; the longest gap is "
            f"{longest / DAY_US:.3g} days, after {spell(after)}. {outcome}"
        )
