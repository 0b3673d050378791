"""A reserve's weaknesses and their cures, each in a sentence with its figures."""

import math
from collections.abc import Mapping, Sequence

from twin.assessment.grade import lacking_capital_usd, lacking_liquidity
from twin.assessment.results import (
    Assessment,
    Cure,
    CureKind,
    Failure,
    OwnLimit,
    RuleToday,
    StressResult,
    Weakness,
)
from twin.base.wording import counted, listed, money, round_money
from twin.config.failures import BUCK
from twin.config.levels import backing_words, bound_words, level_words, value_words
from twin.config.rules import RULES, Rule

_NAMED = 2
_WITHIN = {"liquidity_1_day": "a business day", "liquidity_5_days": "five business days"}
_CURES: dict[CureKind, str] = {
    "second-payer": "pay holders through a second bank too, such as {name}",
    "second-lender": "agree a facility of {usd} with another lender",
    "capital": "hold {usd} of capital",
    "surplus": "add {usd} to the reserve",
    "to-banks": "move {usd} into bank deposits",
    "to-overnight": "move {usd} from the longest bills into overnight repo",
    "bank-cap": "keep at most {usd} at any bank by using more banks",
    "cap": "keep at most {usd} with {name} and the rest with new ones like it",
    "move-out": "move {usd} from {name} to another counterparty",
}


def weakness_words(weakness: Weakness, assessment: Assessment) -> str:
    """What is wrong, in one sentence. Of several counterparties, it tells of the worst."""
    stresses = [it for name in weakness.of for it in assessment.stresses if it.name == name]
    first = weakness.of[0]
    match weakness.kind:
        case "rule":
            return _broken(next(it for it in assessment.rules if it.rule == first), assessment)
        case "late":
            worst = stresses[0].summary
            return (
                f"Holders are paid late in {named(stresses)}: at worst "
                f"{money(worst.late_payouts_usd or 0.0)}, with a wait of "
                f"{span_words(worst.max_payout_delay_hours or 0.0)}."
            )
        case "short":
            return _short(stresses, assessment)
        case "counterparty":
            return failure_words(
                next(it for it in assessment.counterparties if it.name == first), assessment
            )
        case "liquidity":
            even = ", and even with its facilities" if assessment.position.lenders else ""
            return f"With no sale of bills{even}, {_liquid_words(assessment.position.liquidity)}."
        case "lender":
            lender = next(it for it in assessment.position.lenders if it.name == first)
            return (
                f"If {first} failed, the {money(lender.usd)} that it would lend would be lost. "
                f"Then, with no sale of bills, {_liquid_words(lender.liquidity_without)}."
            )
        case "stated":
            return first
        case "limit":
            return limit_words(assessment.own_limits[int(first)], assessment)


def cure_words(cures: Sequence[Cure]) -> str:
    """The cures as a sentence, or else that none was found."""
    if not cures:
        return "No single change that was tried would fix that."
    ways = (
        _CURES[it.kind].format(usd=round_money(it.usd), name=it.name or "any one counterparty")
        for it in cures
    )
    return f"To fix that, {', or '.join(ways)}."


def failure_words(failure: Failure, assessment: Assessment) -> str:
    """What one counterparty's failure would do."""
    name, effects = failure.name or "counterparties that are not named", []
    if failure.late_payouts_usd:
        effects.append(f"{money(failure.late_payouts_usd)} would be paid late")
    if failure.min_backing is not None and (failure.min_backing < 1 or not effects):
        effects.append(f"a coin would be backed by {cents_words(failure.min_backing)}")
    held = "of the deposits at" if "deposit" in failure.kinds else "of what is with"
    event = f"the {money(failure.usd)} with {name} were frozen for {assessment.failure_days:g} days"
    if not failure.usd:
        event = f"{name} failed"
    if failure.loss_share and not failure.late_payouts_usd:
        event = f"{100 * failure.loss_share:.3g}% {held} {name} were lost"
    told = f"If {event} while holders ran, {listed(effects) or 'all would be paid in time'}."
    if (capital := assessment.position.capital_usd) and lacking_capital_usd(failure, assessment):
        told += f" The capital of {money(capital)} would not bring that to {cents_words(BUCK)}."
    return told


def limit_words(own: OwnLimit, assessment: Assessment) -> str:
    """Say how far past its amber or red level one of the issuer's own limits is."""
    in_dollars, level = own.limit.is_in_dollars, own.red if own.status == "red" else own.amber
    value = value_words(own.measure, own.value or 0.0, is_in_dollars=in_dollars)
    told = f"{RULES[own.measure].title} is {value}"
    if own.measure == "counterparty":
        spared = {
            it.name for it in assessment.own_limits if getattr(it, own.status or "red") is not None
        }
        capped = (it.name for it in assessment.position.counterparties if it.is_capped and it.name)
        largest = next((name for name in capped if name not in spared), "One counterparty")
        told = f"{own.name or largest} holds {value}"
        told += "" if in_dollars else " of the reserve"
    limit = level_words(own.measure, level or 0.0, is_in_dollars=in_dollars)
    return f"{told}, past your {own.status} limit of {limit}."


def cents_words(backing: float) -> str:
    """The backing of a coin in cents, rounded down."""
    return f"{math.floor(1000 * max(backing, 0) + 1e-9) / 10:.1f} cents"


def rule_gap(rule: RuleToday, assessment: Assessment) -> str:
    """Format a rule's headroom or shortfall, in dollars or days and without a sign."""
    gap, position = abs(rule.headroom or 0.0), assessment.position
    if (unit := rule.row.unit) == "days":
        return value_words(rule.rule, gap)
    whole = position.supply_usd if unit == "share of supply" else None
    return money(gap * (whole or position.total_usd))


def span_words(hours: float) -> str:
    """Put a duration in words: in hours up to four days, and then in days."""
    if hours < 1:
        return "under an hour" if hours else "none"
    return counted(round(hours), "hour") if hours < 96 else f"{hours / 24:.0f} days"


def named(stresses: Sequence[StressResult]) -> str:
    """A few stresses by their titles, or many by their number."""
    if len(stresses) > _NAMED:
        return f"{len(stresses)} stresses"
    return listed([f"“{it.title}”" for it in stresses])


def _broken(rule: RuleToday, assessment: Assessment) -> str:
    row, capped = rule.row, assessment.position.counterparties
    largest = next((it.name for it in capped if it.name and it.is_capped), None)
    told = row.today.format(
        title=row.title, value=value_words(rule.rule, rule.value or 0.0), largest=largest
    )
    side = "too long" if row.unit == "days" else "too much" if row.is_ceiling else "too little"
    told += f", and the rule is {bound_words(rule.rule, rule.limit)}: "
    told += f"that is {rule_gap(rule, assessment)} {side}."
    if rule.rule == "backing" and assessment.set_aside:
        aside = money(sum(it.usd for it in assessment.set_aside))
        told += f" {aside} of the holdings is no reserve asset."
    return told


def _liquid_words(shares: Mapping[Rule, float]) -> str:
    return "; and ".join(
        f"{math.floor(1000 * shares[it.rule]) / 1000:.1%} of the reserve is cash within "
        f"{_WITHIN[it.rule]}, where a sound one has {it.level:.0%}"
        for it in lacking_liquidity(shares)
    )


def _short(stresses: Sequence[StressResult], assessment: Assessment) -> str:
    lowest = min(it.summary.min_backing or 0.0 for it in stresses)
    surplus = assessment.position.surplus_usd or 0.0
    cause = f"The surplus of {money(surplus)} is too thin" if surplus >= 1 else ""
    return (
        f"{cause or 'There is no surplus to bear a loss'}: the backing falls to "
        f"{backing_words(max(lowest, 0))} at worst, and below one to one in {named(stresses)}."
    )
