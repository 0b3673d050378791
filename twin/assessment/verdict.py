"""The words that an assessment seals: its verdict, and the list of all that was found."""

import math
from collections.abc import Iterator, Sequence

from twin.assessment.results import Assessment, Weakness
from twin.assessment.weaknesses import (
    cure_words,
    failure_words,
    limit_words,
    named,
    span_words,
    weakness_words,
)
from twin.base.wording import counted, listed, money
from twin.config.failures import BUCK
from twin.config.levels import backing_words, bound_words, share_words, value_words
from twin.config.rules import RULES

_NAMED = 2
_ONLY_WHILE = {
    "liquidity": "bills can be sold",
    "limit": "you accept being past your own red limit",
    "stated": "the assumptions hold",
}


def with_verdict(assessment: Assessment) -> Assessment:
    """Return a copy of the assessment with its verdict and findings filled in."""
    return assessment.model_copy(
        update={"verdict": _verdict(assessment), "findings": findings_of(assessment)}
    )


def _verdict(assessment: Assessment) -> str:
    if assessment.weaknesses:
        chief = assessment.weaknesses[0]
        cures = cure_words(chief.cures)
        if chief.kind == "counterparty" and chief.cures and (others := chief.of[1:]):
            cures += f" Then assess again, to check {'the others' if others[1:] else others[0]}."
        told = f"{_answer(chief, assessment)} {weakness_words(chief, assessment)} {cures}"
        if assessment.is_in_doubt:
            told += f" It may be worse: {_in_doubt(assessment)}."
        return told
    if assessment.grade == "unknown":
        return _cannot_tell(assessment)
    backed = "stays fully backed"
    if any((it.summary.min_backing or 1.0) < 1 for it in assessment.stresses):
        backed += ", to within the tolerance"
    capital = max((it.capital_needed_usd or 0.0 for it in assessment.counterparties), default=0.0)
    provided = f", if we put in up to {money(capital)} of our capital" if capital else ""
    lenders = listed(it.name for it in assessment.position.lenders)
    borrows = f" It counts on facilities from {lenders}." if lenders else ""
    return (
        f"Yes: the reserve keeps every rule today. In all {len(assessment.stresses)} stresses it "
        f"pays everyone in time and {backed}, and it bears the failure of any one counterparty"
        f"{provided}.{borrows} {_narrowest(assessment)}"
    )


def _cannot_tell(assessment: Assessment) -> str:
    judged = sum(it.outcome is not None for it in assessment.stresses)
    causes, steps = [], []
    if assessment.is_in_doubt:
        causes.append(_in_doubt(assessment))
        steps.append("Settle each doubt with the line beside it.")
    if unknown := untold(assessment):
        wanted = ["the supply, with --supply"] if assessment.position.supply_usd is None else []
        if not all(it.name for it in assessment.position.counterparties):
            wanted.append("each bank's, dealer's and fund's name in the holdings")
        causes.append(f"the files cannot settle {listed(unknown)}")
        steps.append(f"Give {listed(wanted)}.")
    return (
        f"We cannot tell. No rule is found broken today, and nobody is paid late in the "
        f"{judged} stresses judged, but {', and '.join(causes)}. {' '.join(steps)}"
    )


def _in_doubt(assessment: Assessment) -> str:
    amounts = [it.usd for it in assessment.doubts]
    usd = math.fsum(abs(it or 0.0) for it in amounts)
    stake = "the whole answer" if None in amounts else money(usd)
    return f"{counted(len(amounts), 'doubt')} {'bear' if amounts[1:] else 'bears'} on {stake}"


def _narrowest(assessment: Assessment) -> str:
    """Name the lowest backing in any trial, and the longest wait for cash if there is one."""
    cases = [(it.summary.min_backing, f"in “{it.title}”") for it in assessment.stresses]
    cases += [(it.min_backing, f"if {it.name} fails") for it in assessment.counterparties]
    backing, where = min(cases, key=lambda case: case[0] or math.inf)
    told = f"Its narrowest margin is {where}, where a coin is backed by "
    told += f"{100 * (backing or 1.0):.3f} cents"
    if backing and backing < BUCK:
        told += " before we put in capital"
    slowest = max(assessment.stresses, key=lambda it: it.wait_for_cash_hours)
    if slowest.wait_for_cash_hours:
        share = 1 - (slowest.summary.paid_at_once or 0.0)
        told += (
            f"; and in “{slowest.title}”, {money(share * slowest.summary.redeemed_usd)} waits for "
            f"cash, for up to {span_words(slowest.wait_for_cash_hours)}"
        )
    return f"{told}."


def _answer(chief: Weakness, assessment: Assessment) -> str:
    if assessment.grade == "fragile":
        is_named = chief.kind in ("counterparty", "lender")
        return f"Only while {_standing(chief.of) if is_named else _ONLY_WHILE[chief.kind]}."
    count, faults = len(assessment.stresses), []
    if broken := [RULES[it.rule].title.lower() for it in assessment.rules if it.ok is False]:
        faults.append(f"breaks {counted(len(broken), 'rule')} today ({listed(broken)})")
    if fails := sum(it.outcome == "fails" for it in assessment.stresses):
        faults.append(f"fails {'all' if fails == count else f'{fails} of the'} {count} stresses")
    return f"No: the reserve {listed(faults)}."


def _standing(names: Sequence[str]) -> str:
    """Say that these counterparties stand, with the first few by name."""
    if len(names) > _NAMED + 1:
        names = [*names[:_NAMED], f"{len(names) - _NAMED} others"]
    return f"{listed(names)} {'stand' if names[1:] else 'stands'}"


_FAILURES_TOLD = 5


def findings_of(assessment: Assessment) -> list[str]:
    told = [
        *weak_points(assessment),
        *_untold(assessment),
        *_ambers(assessment),
        *_breaches(assessment),
    ]
    told += _margins(assessment) if assessment.ok else ()
    return [*told, *stress_remarks(assessment)]


def weak_points(assessment: Assessment) -> Iterator[str]:
    """A sentence for each weakness, and for each of the counterparties that fail worst."""
    failures = {it.name: it for it in assessment.counterparties}
    for weakness in assessment.weaknesses:
        if weakness.kind == "counterparty":
            yield from (
                failure_words(failures[it], assessment) for it in weakness.of[:_FAILURES_TOLD]
            )
        else:
            yield weakness_words(weakness, assessment)


def untold(assessment: Assessment) -> list[str]:
    """Name the rules, limits and failures that cannot be judged from the files."""
    unknown = [RULES[it.rule].noun for it in assessment.rules if it.ok is None]
    unknown += ["your own limits"] if any(it.status is None for it in assessment.own_limits) else []
    if None in (
        *(it.outcome for it in assessment.stresses),
        *(it.outcome for it in assessment.counterparties),
    ):
        unknown.append("a counterparty's failure")
    return unknown


def stress_remarks(assessment: Assessment) -> Iterator[str]:
    """Say which stresses call for a notice to the supervisor."""
    if any(it.needs_notice is not None for it in assessment.stresses):
        noticed = [f"“{it.title}”" for it in assessment.stresses if it.needs_notice]
        yield (
            f"A day's redemptions would call for a notice to the supervisor in "
            f"{listed(noticed) or 'no stress'}."
        )


def _ambers(assessment: Assessment) -> Iterator[str]:
    return (limit_words(own, assessment) for own in assessment.own_limits if own.status == "amber")


def _untold(assessment: Assessment) -> Iterator[str]:
    if assessment.position.supply_usd is None:
        yield "The backing is unknown, as no supply was given. Only payouts can fail a stress."
    if unnamed := sum(it.usd for it in assessment.position.counterparties if not it.name):
        yield (
            f"{money(unnamed)} is with counterparties that the file does not name, so "
            "their failure, and any cap on them, cannot be judged."
        )


def _breaches(assessment: Assessment) -> Iterator[str]:
    """Yield a finding for each rule that is not broken today but breaks under stress.

    Backing and late payouts are weaknesses of their own.
    """
    for rule in (it for it in assessment.rules if it.ok is not False and it.rule != "backing"):
        judged = (it for it in assessment.stresses if it.outcome)
        cases = [
            (it, each)
            for each in judged
            for it in each.broken
            if (it.rule, it.limit) == (rule.rule, None)
        ]
        if not cases:
            continue
        worst = RULES[rule.rule].worse(*(it.worst for it, _ in cases))
        limit, name = bound_words(rule.rule, rule.limit), RULES[rule.rule].title.lower()
        told = f"The rule on {name}, {limit}, breaks"
        reaches = f"it reaches {value_words(rule.rule, worst)}"
        if rule.rule == "cash_share":
            told = f"Cash at the banks falls below the rule's {100 * rule.limit:g}%"
            reaches = reaches if worst > 0 else "the banks have no cash until more is raised"
        elif rule.rule == "counterparty":
            told = f"One counterparty's share rises above the cap of {100 * rule.limit:g}%"
            reaches = reaches if worst < 1 else "it holds all that is left of the reserve"
        yield (
            f"{told} in {named([stress for _, stress in cases])}, for up to "
            f"{span_words(max(it.hours for it, _ in cases))}. At worst {reaches}."
        )


def _margins(assessment: Assessment) -> Iterator[str]:
    judged = [it for it in assessment.stresses if it.outcome]
    if waited := [it for it in judged if it.summary.paid_at_once not in (None, 1)]:
        hours = max(it.wait_for_cash_hours for it in waited)
        yield (
            f"Some holders wait for cash in {named(waited)}. The longest wait is "
            f"{span_words(hours)}, counting any weekend, but all are paid within the deadline of "
            f"{counted(assessment.payout_deadline_days, 'business day')}."
        )
    else:
        yield "No holder waits for cash, except while the wires are closed."
    limits = assessment.limits
    if (surplus := assessment.position.surplus_usd or 0.0) > 0:
        lowest = min(it.summary.min_backing or 1.0 for it in judged)
        told = f"The surplus is {money(surplus)}, and in the stresses the backing stays at "
        told += f"{backing_words(lowest)} of the supply or more."
        if limits.bank_loss:
            told += (
                f" A lasting loss of {share_words(limits.bank_loss)} of the deposits at "
                f"{limits.largest_bank} would use it up."
            )
        yield told
