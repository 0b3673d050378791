"""A rule's or a limit's levels and measured values, in words."""

from twin.base.wording import money
from twin.config.limits import Limit
from twin.config.rules import RULES, Rule


def level_words(rule: Rule, level: float, *, is_in_dollars: bool = False) -> str:
    """A level as it was set, with its unit: 5%, 93 days or $50.0M."""
    unit = RULES[rule].unit
    if is_in_dollars:
        return money(level)
    if unit in ("days", "business days"):
        return f"{level:g} {unit.removesuffix('s') if level == 1 else unit}"
    return f"{100 * level:g}%"


def bound_words(rule: Rule, level: float, *, is_in_dollars: bool = False) -> str:
    """A level with its direction, such as "at least 10%"."""
    side = "most" if RULES[rule].is_ceiling else "least"
    return f"at {side} {level_words(rule, level, is_in_dollars=is_in_dollars)}"


def levels_words(limit: Limit) -> str:
    """An own limit's levels, such as "amber 25%, red 30%"."""
    return ", ".join(
        f"{word} {level_words(limit.measure, level, is_in_dollars=limit.is_in_dollars)}"
        for word, level in (("amber", limit.amber), ("red", limit.red))
        if level is not None
    )


def value_words(rule: Rule, value: float, *, is_in_dollars: bool = False) -> str:
    """A measured value, in days, in dollars or as a percentage."""
    unit = RULES[rule].unit
    if is_in_dollars:
        return money(value)
    if unit in ("days", "business days"):
        return level_words(rule, round(value, 1))
    return backing_words(value) if rule == "backing" else f"{value:.1%}"


def backing_words(backing: float) -> str:
    """Format the backing as a percentage, never rounding a shortfall up to 100%."""
    return f"{min(backing, 0.99999) if backing < 1 - 1e-12 else backing:.3%}"


def share_words(share: float) -> str:
    """Format a share as a percentage, never rounding it to 0% or to 100%."""
    if 0 < share < 0.0005:
        return "under 0.1%"
    return "over 99.9%" if 0.9995 <= share < 1 else f"{share:.1%}".replace(".0%", "%")
