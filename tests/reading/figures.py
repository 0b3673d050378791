"""What the tests compare of a history."""

from twin.reading.flows.history import FlowHistory


def totals(history: FlowHistory) -> tuple[int, int]:
    """Cents minted and redeemed."""
    cents, redeems = history.amount_cents, history.is_redemption
    return int(cents[~redeems].sum()), int(cents[redeems].sum())


def listed(history: FlowHistory) -> list[tuple[int, bool, int]]:
    """Each flow's Unix second, whether it is a redemption, and its cents."""
    columns = history.times_us // 10**6, history.is_redemption, history.amount_cents
    return list(zip(*(column.tolist() for column in columns), strict=True))


def doubts(history: FlowHistory) -> tuple[str, ...]:
    """Each doubt's text, with the option that settles it."""
    return tuple(f"{doubt.text} {doubt.to_settle}" for doubt in history.doubts)


def says(lines: tuple[str, ...], words: str) -> bool:
    return any(words in line for line in lines)
