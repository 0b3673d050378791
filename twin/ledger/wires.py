"""How a wire moves cash between banks. The desk works it out on posting, and again on sending."""

from collections.abc import Mapping

from twin.ledger.trades import apportion


def wired(balances: Mapping[str, int], asked: Mapping[str, int]) -> dict[str, int]:
    """The cents that each open bank gains, or if negative gives, when some are `asked` to.

    No bank gives more than it has. What the named banks gain or give, the others give or gain, pro
    rata, or evenly if they are empty. Banks that are left as they were are left out.
    """
    others = {bank: cents for bank, cents in balances.items() if bank not in asked}
    gives = {
        bank: min(-asked[bank], has) for bank, has in balances.items() if asked.get(bank, 0) < 0
    }
    gains = {bank: asked[bank] for bank in balances if asked.get(bank, 0) > 0}
    gains = _at_most(gains, sum(gives.values()) + sum(others.values()))
    gives = gives if others else _at_most(gives, sum(gains.values()))
    moves = gains | {bank: -cents for bank, cents in gives.items()}
    if net := sum(moves.values()):
        parts = zip(others, apportion(abs(net), [*others.values()]), strict=True)
        moves |= {bank: -cents if net > 0 else cents for bank, cents in parts}
    return {bank: moves[bank] for bank in balances if moves.get(bank)}


def _at_most(cents: dict[str, int], most: int) -> dict[str, int]:
    if sum(cents.values()) <= most:
        return cents
    return dict(zip(cents, apportion(most, [*cents.values()]), strict=True))
