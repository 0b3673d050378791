"""An assessment's answer to "are we safe?": the one thing to mend, and its cure.

Whatever the files cannot settle is reported as unknown, and never counted as a pass.
"""

from collections.abc import Sequence

from twin.assessment.findings import findings_of, untold
from twin.assessment.results import Assessment, Weakness
from twin.assessment.weaknesses import cure_words, weakness_words
from twin.base.wording import counted, listed, money
from twin.config.rules import RULES

_NAMED = 2
_ONLY_WHILE = {
    "liquidity": "bills can be sold",
    "next-day": "bills settle on the day that they are sold",
    "limit": "you accept being past your own red limit",
}


def with_verdict(assessment: Assessment) -> Assessment:
    """Return a copy of the assessment with its verdict and findings filled in."""
    return assessment.model_copy(
        update={"verdict": _verdict(assessment), "findings": findings_of(assessment)}
    )


def _verdict(assessment: Assessment) -> str:
    for chief in assessment.weaknesses[:1]:
        cures = cure_words(chief.cures)
        if chief.kind == "counterparty" and chief.cures and (others := chief.of[1:]):
            cures += f" Then assess again, to check {'the others' if others[1:] else others[0]}."
        return f"{_answer(chief, assessment)} {weakness_words(chief, assessment)} {cures}"
    if assessment.grade == "unknown":
        judged = sum(it.outcome is not None for it in assessment.stresses)
        wanted = ["the supply, with --supply"] if assessment.position.supply_usd is None else []
        if not all(it.name for it in assessment.position.counterparties):
            wanted.append("each bank's, dealer's and fund's name in the holdings")
        return (
            f"We cannot tell. No rule is found broken today, and nobody is paid late in the "
            f"{judged} stresses judged, but the files cannot settle {listed(untold(assessment))}. "
            f"Give {listed(wanted)}."
        )
    backed = "stays fully backed"
    if any((it.summary.min_backing or 1.0) < 1 for it in assessment.stresses):
        backed += ", to within the tolerance"
    capital = max((it.capital_needed_usd or 0.0 for it in assessment.counterparties), default=0.0)
    provided = f", if we put in up to {money(capital)} of our capital" if capital else ""
    return (
        f"Yes: the reserve keeps every rule today. In all {len(assessment.stresses)} stresses it "
        f"pays everyone in time and {backed}, and it bears the failure of any one counterparty"
        f"{provided}."
    )


def _answer(chief: Weakness, assessment: Assessment) -> str:
    if assessment.grade == "fragile":
        is_named = chief.kind == "counterparty"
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
