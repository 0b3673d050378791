"""A trade on its way from a policy's wish to the books, and the holdings that it changes.

A policy asks for a `Trade`. The desk turns that into `Leg`s, each in one holding or one lot of
bills, and at the cut-off each leg becomes a `Fill` at that moment's price.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Literal, get_args

from twin.base.wording import money
from twin.config.kinds import Kind

MotiveKind = Literal["payouts", "rule", "limit", "buffer", "run", "counterparty", "yield"]
MOTIVES: tuple[MotiveKind, ...] = get_args(MotiveKind)


@dataclass(frozen=True)
class Motive:
    """The part of a trade that is made for one cause. It has the trade's sign.

    `why` is that cause in a few words, as in "the buffer".
    """

    kind: MotiveKind
    usd: float
    why: str = ""


@dataclass(frozen=True)
class Trade:
    """Dollars to put into a holding, or if negative to take out, at market value.

    `holding` is "repo", "fund", "bills", or the name of a dealer, a fund or a bank. `days` picks
    the bills' maturity: by default a purchase is as long as the opening ladder, and a sale takes
    the shortest. A trade that names a bank is a wire to it, or from it, against the other banks.
    `reason` says why this trade is made, on its ticket and in the audit log. `motives`, if it has
    any, add up to it.
    """

    holding: str
    usd: float
    days: float | None = None
    reason: str = ""
    motives: tuple[Motive, ...] = ()


def motive_words(motives: Sequence[Motive]) -> str:
    """A trade's reason, from its motives."""
    parts = [f"{money(abs(it.usd))} for {it.why or it.kind}" for it in motives]
    return (
        f"For {motives[0].why or motives[0].kind}." if len(parts) == 1 else f"{'; '.join(parts)}."
    )


class _InHolding:
    holding: str
    maturity: str | None

    @property
    def is_bills(self) -> bool:
        return self.holding == "bills"

    @property
    def lot(self) -> str:
        """For bills, the key of their lot, which is its maturity."""
        return self.maturity or ""


@dataclass(frozen=True)
class Leg(_InHolding):
    """A purchase, or if negative a sale, of one holding or of the lot with this maturity."""

    holding: str
    amount_cents: int
    maturity: str | None = None


@dataclass(frozen=True)
class Fill(_InHolding):
    """A leg as struck: its price before costs, and the change in book value and in face value."""

    holding: str
    amount_cents: int
    maturity: str | None
    book_cents: int
    face_cents: int
    cost_cents: int


@dataclass(frozen=True)
class Opened:
    """One holding at the start, at market value. An unsettled trade matures when it is due."""

    holding: str
    kind: Kind
    amount_cents: int
    maturity: str | None = None
    face_cents: int | None = None


def apportion(total: int, weights: Sequence[int]) -> list[int]:
    """Split a total in proportion to the weights, exactly to the cent; equally if all are 0."""
    if len(weights) == 1:
        return [total]
    marks = [0, *accumulate(weights if any(weights) else [1] * len(weights))]
    return [
        total * upto // marks[-1] - total * since // marks[-1] for since, upto in pairwise(marks)
    ]


def cut_to(legs: Sequence[Leg], chosen: Sequence[bool], most_cents: int) -> list[Leg]:
    """The legs, with the chosen ones scaled down alike until their sizes add up to at most that."""
    marked = zip(legs, chosen, strict=True)
    sizes = [abs(leg.amount_cents) if is_chosen else 0 for leg, is_chosen in marked]
    if sum(sizes) <= max(most_cents, 0):
        return list(legs)
    return [
        replace(leg, amount_cents=left if leg.amount_cents > 0 else -left) if size else leg
        for leg, size, left in zip(legs, sizes, apportion(max(most_cents, 0), sizes), strict=True)
        if left or not size
    ]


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
