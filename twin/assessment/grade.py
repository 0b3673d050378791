"""An assessment's grade, and the weaknesses behind it, from its findings alone."""

from collections.abc import Iterable, Iterator, Mapping

from twin.assessment.results import Assessment, Failure, Grade, RuleToday, StressResult, Weakness
from twin.config.limits import Bound
from twin.config.rules import Rule
from twin.ledger.rules import Standing

LIQUIDITY = Bound("liquidity_1_day", 0.1), Bound("liquidity_5_days", 0.3)
"""What the OCC once proposed. A reserve with less relies on selling bills."""
_UNSAFE = ("rule", "late", "short")


def is_ok(rules: Iterable[RuleToday], stresses: Iterable[StressResult]) -> bool:
    """Whether no rule is broken today, and no stress fails."""
    return all(it.ok is not False for it in rules) and all(s.outcome != "fails" for s in stresses)


def grade_of(found: Assessment) -> Grade:
    """The first of unsafe, fragile and unknown that applies, or else sound."""
    if weaknesses := weaknesses_of(found):
        return "unsafe" if weaknesses[0].kind in _UNSAFE else "fragile"
    untold = (
        found.is_in_doubt,
        *(it.ok is None for it in found.rules),
        *(it.outcome is None for it in found.stresses),
        *(it.outcome is None for it in found.counterparties),
        *(it.status is None and it.red is not None for it in found.own_limits),
    )
    return "unknown" if any(untold) else "sound"


def weaknesses_of(found: Assessment) -> list[Weakness]:
    """Every weakness, the one that matters most first."""
    return [it for it in (*_of_safety(found), *_of_strength(found)) if it.of]


def lacking_liquidity(shares: Mapping[Rule, float]) -> list[Bound]:
    """The levels of a sound reserve that these liquid shares miss."""
    return [it for it in LIQUIDITY if Standing(it, shares.get(it.rule)).ok is False]


def lacking_capital_usd(failure: Failure, found: Assessment) -> float:
    return max((failure.capital_needed_usd or 0.0) - found.position.capital_usd, 0.0)


def _of_safety(found: Assessment) -> Iterator[Weakness]:
    yield from (Weakness(kind="rule", of=[it.rule]) for it in found.rules if it.ok is False)
    failed = [it for it in found.stresses if it.outcome == "fails"]
    failed.sort(key=lambda it: (-(it.summary.late_payouts_usd or 0), it.summary.min_backing or 0))
    yield Weakness(kind="late", of=[it.name for it in failed if it.summary.late_payouts_usd])
    yield Weakness(kind="short", of=[it.name for it in failed if it.is_short])


def _of_strength(found: Assessment) -> Iterator[Weakness]:
    failed = [it for it in found.counterparties if it.outcome == "fails"]
    failed.sort(key=lambda it: -it.late_payouts_usd - lacking_capital_usd(it, found))
    yield Weakness(kind="counterparty", of=[it.name or "" for it in failed])
    illiquid = lacking_liquidity(found.position.liquidity)
    yield Weakness(kind="liquidity", of=[it.rule for it in illiquid])
    lenders = sorted(found.position.lenders, key=lambda it: -it.usd) if not illiquid else []
    vital = [it.name for it in lenders if lacking_liquidity(it.liquidity_without)]
    yield Weakness(kind="lender", of=vital)
    yield from (
        it.model_copy(update={"cures": []}) for it in found.weaknesses if it.kind == "stated"
    )
    for number, limit in enumerate(found.own_limits):
        if limit.status == "red":
            yield Weakness(kind="limit", of=[str(number)])
