"""An assessment's answer to "are we safe?": one sentence, and the few findings behind it.

Whatever the files cannot settle is reported as unknown, and never counted as a pass.
"""

from collections.abc import Iterator, Sequence

from twin.assessment.results import Assessment, RuleToday, StressResult
from twin.base.wording import counted, listed, money
from twin.config.rules import RULES, Rule
from twin.report.run.breaches import limit_words
from twin.report.run.verdict import backing_words, share_words

_NAMED = 2


def with_verdict(found: Assessment) -> Assessment:
    """Return a copy of the assessment with its verdict and findings filled in."""
    findings = [*_broken_today(found), *_failures(found), *_untold(found), *_breaches(found)]
    findings += _margins(found) if found.ok else ()
    return found.model_copy(update={"verdict": _verdict(found), "findings": findings})


def untold(found: Assessment) -> list[str]:
    """Name the rules and stresses that cannot be judged from the files."""
    unknown = [RULES[it.rule].noun for it in found.rules if it.ok is None]
    if any(it.outcome is None for it in found.stresses):
        unknown.append("a bank's failure")
    return unknown


def rule_figure(rule: Rule, value: float) -> str:
    """Format a rule's measured value, in days or as a percentage."""
    if RULES[rule].unit == "days":
        return counted(round(value), "day")
    return backing_words(value) if rule == "backing" else f"{value:.1%}"


def rule_limit(rule: RuleToday) -> str:
    """Put a rule's limit in words, such as "at least 10%"."""
    side = "most" if RULES[rule.rule].is_ceiling else "least"
    return f"at {side} {limit_words(rule.rule, rule.limit)}"


def rule_gap(rule: RuleToday, found: Assessment) -> str:
    """Format a rule's headroom or shortfall, in dollars or days and without a sign."""
    gap, position = abs(rule.headroom or 0.0), found.position
    if (unit := rule.row.unit) == "days":
        return rule_figure(rule.rule, gap)
    whole = position.supply_usd if unit == "share of supply" else None
    return money(gap * (whole or position.total_usd))


def span_words(hours: float) -> str:
    """Put a duration in words: in hours up to four days, and then in days."""
    if hours < 1:
        return "under an hour" if hours else "none"
    return counted(round(hours), "hour") if hours < 96 else f"{hours / 24:.0f} days"


def _verdict(found: Assessment) -> str:
    count, outcomes = len(found.stresses), [it.outcome for it in found.stresses]
    broken = [RULES[it.rule].title.lower() for it in found.rules if it.ok is False]
    fails, breaches = outcomes.count("fails"), outcomes.count("breaches")
    if not found.ok:
        faults = []
        if broken:
            faults.append(f"breaks {counted(len(broken), 'rule')} today ({listed(broken)})")
        if fails:
            faults.append(
                f"fails {'all' if fails == count else f'{fails} of the'} {count} stresses"
            )
        return f"No: the reserve {listed(faults)}."
    if unknown := untold(found):
        judged = count - outcomes.count(None)
        return (
            f"We cannot fully tell: no rule is found broken today, and nobody is paid late in the "
            f"{judged} stresses judged, but the files cannot settle {listed(unknown)}."
        )
    holds = (
        f"the reserve keeps every rule today, and in all {count} stresses it pays everyone in "
        "time and stays fully backed"
    )
    if any((it.summary.min_backing or 1.0) < 1 for it in found.stresses):
        holds += ", to within the tolerance"
    if breaches:
        return (
            f"Yes, with a caution: {holds}, but in {breaches} of them it breaks a rule for a time."
        )
    return f"Yes: {holds}, with no rule broken."


def _broken_today(found: Assessment) -> Iterator[str]:
    for rule in (rule for rule in found.rules if rule.ok is False):
        value, gap = rule_figure(rule.rule, rule.value or 0.0), rule_gap(rule, found)
        row, capped = rule.row, found.position.counterparties
        largest = next((it.name for it in capped if it.name and it.is_capped), None)
        told = row.today.format(title=row.title, value=value, largest=largest)
        side = "too long" if row.unit == "days" else "too much" if row.is_ceiling else "too little"
        yield f"{told}, and the rule is {rule_limit(rule)}: that is {gap} {side}."


def _failures(found: Assessment) -> Iterator[str]:
    failed = [it for it in found.stresses if it.outcome == "fails"]
    if late := [it for it in failed if it.summary.late_payouts_usd]:
        worst = max(late, key=lambda it: it.summary.late_payouts_usd or 0.0).summary
        usd, hours = worst.late_payouts_usd or 0.0, worst.max_payout_delay_hours or 0.0
        yield (
            f"Holders are paid late in {_named(late)}: at worst {money(usd)}, with a wait of "
            f"{span_words(hours)}."
        )
    if short := [it for it in failed if it.is_short]:
        lowest = min(it.summary.min_backing or 0.0 for it in short)
        surplus = found.position.total_usd - (found.position.supply_usd or 0.0)
        cause = f"The surplus of {money(surplus)} is too thin" if surplus >= 1 else ""
        yield (
            f"{cause or 'There is no surplus to bear a loss'}: the backing falls to "
            f"{backing_words(max(lowest, 0))} at worst, and below one to one in {_named(short)}."
        )


def _untold(found: Assessment) -> Iterator[str]:
    if found.position.supply_usd is None:
        yield "The backing is unknown, as no supply was given. Only payouts can fail a stress."
    if unknown := [it for it in untold(found) if it != RULES["backing"].noun]:
        unnamed = sum(it.usd for it in found.position.counterparties if not it.name)
        yield (
            f"{money(unnamed)} is with counterparties that the file does not name, so "
            f"{listed(unknown)} cannot be judged."
        )


def _breaches(found: Assessment) -> Iterator[str]:
    """Yield a finding for each rule that is not broken today but breaks under stress.

    Backing and late payouts are left to `_failures`.
    """
    for rule in (it for it in found.rules if it.ok is not False and it.rule != "backing"):
        judged = (it for it in found.stresses if it.outcome)
        cases = [(it, each) for each in judged for it in each.broken if it.rule == rule.rule]
        if not cases:
            continue
        worst = RULES[rule.rule].worse(*(it.worst for it, _ in cases))
        limit, name = rule_limit(rule), RULES[rule.rule].title.lower()
        told = f"The rule on {name}, {limit}, breaks"
        reaches = f"it reaches {rule_figure(rule.rule, worst)}"
        if rule.rule == "cash_share":
            told = f"Cash at the banks falls below the rule's {100 * rule.limit:g}%"
            reaches = reaches if worst > 0 else "it runs out, until more is raised"
        elif rule.rule == "counterparty":
            told = f"One counterparty's share rises above the cap of {100 * rule.limit:g}%"
            reaches = reaches if worst < 1 else "it holds all that is left of the reserve"
        yield (
            f"{told} in {_named([stress for _, stress in cases])}, for up to "
            f"{span_words(max(it.hours for it, _ in cases))}. At worst {reaches}."
        )


def _margins(found: Assessment) -> Iterator[str]:
    judged = [it for it in found.stresses if it.outcome]
    if waited := [it for it in judged if it.summary.paid_at_once not in (None, 1)]:
        hours = max(it.wait_for_cash_hours for it in waited)
        yield (
            f"Some holders wait for cash in {_named(waited)}. All are paid by the deadline, and "
            f"the longest wait is {span_words(hours)}."
        )
    else:
        yield "No holder waits for cash, except while the wires are closed."
    limits = found.limits
    if (supply := found.position.supply_usd) and (surplus := found.position.total_usd - supply) > 0:
        lowest = min(it.summary.min_backing or 1.0 for it in judged)
        told = f"The surplus is {money(surplus)}, and the backing stays at {backing_words(lowest)} "
        told += "or more."
        if limits.bank_loss:
            told += (
                f" A lasting loss of {share_words(limits.bank_loss)} of the deposits at "
                f"{limits.largest_bank} would use it up."
            )
        yield told


def _named(stresses: Sequence[StressResult]) -> str:
    if len(stresses) > _NAMED:
        return f"{len(stresses)} stresses"
    return listed([f"“{it.title}”" for it in stresses])
