"""The issuer's own limits: levels of a rule's measure at which it is warned, and at which it stops.

`ledger/rules.py` measures a reserve against them, as it does against the law.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple, Self

from pydantic import model_validator

from twin.config.rules import RULES, Rule, Rules
from twin.config.sections import MAX_USD, Section, key

LEAST_DOLLARS = 1000
"""A limit on a counterparty is a share up to 1, and dollars from here on."""
_MOST_BACKING = 1.5
Level = Literal["amber", "red"]
Status = Literal["green", "amber", "red"]


class Limit(Section):
    measure: Rule = key(..., "The rule whose measure it limits")
    name: str | None = key(
        None, "For counterparty: the one that it is for, cleared repo included", min_length=1
    )
    amber: float | None = key(None, "The level that warns", ge=0, le=MAX_USD)
    red: float | None = key(
        None,
        "The level not to pass: a share or days; for a counterparty, dollars from 1,000",
        ge=0,
        le=MAX_USD,
    )

    @property
    def is_in_dollars(self) -> bool:
        return self.measure == "counterparty" and max(self._levels) >= LEAST_DOLLARS

    @property
    def title(self) -> str:
        return self.name or RULES[self.measure].title

    @property
    def _levels(self) -> list[float]:
        return [level for level in (self.amber, self.red) if level is not None]

    @model_validator(mode="after")
    def _levels_make_sense(self) -> Self:
        row = RULES[self.measure]
        if not self._levels:
            raise ValueError("give amber, red or both")
        if self.name and self.measure != "counterparty":
            raise ValueError(
                f"only a limit on a counterparty has a name, and this is {self.measure}"
            )
        most = _MOST_BACKING if self.measure == "backing" else 1
        for level in self._levels if row.unit.startswith("share") else ():
            if self.is_in_dollars and 0 < level <= 1:
                raise ValueError("give amber and red both as shares, or both as dollars")
            if level > most and not (self.is_in_dollars and level >= LEAST_DOLLARS):
                raise ValueError(f"{level:g} is no share: write {level:g}% as {level / 100:g}")
        if len(self._levels) == 2 and row.worse(*self._levels) != self.red:
            side = "above" if row.is_ceiling else "below"
            raise ValueError(f"amber is {side} red, so it would warn only once red is passed")
        return self


class Bound(NamedTuple):
    """One level that a measure must keep to: a rule of the law's, or one of the issuer's limits."""

    rule: Rule
    level: float
    limit: int | None = None
    """Its place among the issuer's own limits; None for the law."""
    name: str | None = None
    is_in_dollars: bool = False
    spares: frozenset[str] = frozenset()
    """The counterparties that a general limit leaves to their own."""


def bounds_of_law(rules: Rules) -> list[Bound]:
    return [Bound(rule, level) for rule, level in rules.limits().items()]


def bounds_of(limits: Sequence[Limit], level: Level) -> list[Bound]:
    """The bound of each limit that states this level."""
    stated = [(n, it) for n, it in enumerate(limits) if getattr(it, level) is not None]
    # A name's red replaces the general amber too, but its amber alone leaves the general red.
    named = frozenset(
        it.name for it in limits if it.name and (level == "amber" or it.red is not None)
    )
    return [
        Bound(it.measure, getattr(it, level), n, it.name, it.is_in_dollars, named)
        for n, it in stated
    ]
