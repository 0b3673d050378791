"""An assessment's answer to "are we safe?": the one thing to mend, and its cure.

Whatever the files cannot settle is reported as unknown, and never counted as a pass.
"""

from twin.assessment.results import Assessment, Weakness
from twin.base.wording import counted, listed
from twin.config.rules import RULES
from twin.report.assessment.findings import findings_of, untold
from twin.report.assessment.weaknesses import cure_words, weakness_words

_NAMED = 2
_ONLY_WHILE = {
    "counterparty": "{} stands",
    "liquidity": "bills can be sold",
    "next-day": "bills settle on the day that they are sold",
    "limit": "you accept being past your own red limit",
}


def with_verdict(found: Assessment) -> Assessment:
    """Return a copy of the assessment with its verdict and findings filled in."""
    return found.model_copy(update={"verdict": _verdict(found), "findings": findings_of(found)})


def _verdict(found: Assessment) -> str:
    for chief in found.weaknesses[:1]:
        told = f"{_answer(chief, found)} {weakness_words(chief, found)} {cure_words(chief.cures)}"
        others = chief.of[1:] if chief.kind == "counterparty" else []
        if others[_NAMED + 1 :]:
            others = [*others[:_NAMED], f"{len(others) - _NAMED} others"]
        return f"{told} Too much rests on {listed(others)} as well." if others else told
    if found.grade == "unknown":
        judged = sum(it.outcome is not None for it in found.stresses)
        wanted = ["the supply, with --supply"] if found.position.supply_usd is None else []
        if not all(it.name for it in found.position.counterparties):
            wanted.append("each bank's, dealer's and fund's name in the holdings")
        return (
            f"We cannot tell. No rule is found broken today, and nobody is paid late in the "
            f"{judged} stresses judged, but the files cannot settle {listed(untold(found))}. "
            f"Give {listed(wanted)}."
        )
    backed = "stays fully backed"
    if any((it.summary.min_backing or 1.0) < 1 for it in found.stresses):
        backed += ", to within the tolerance"
    return (
        f"Yes: the reserve keeps every rule today. In all {len(found.stresses)} stresses it pays "
        f"everyone in time and {backed}, and it bears the failure of any one counterparty."
    )


def _answer(chief: Weakness, found: Assessment) -> str:
    if found.grade == "fragile":
        return f"Only while {_ONLY_WHILE[chief.kind].format(chief.of[0])}."
    count, faults = len(found.stresses), []
    if broken := [RULES[it.rule].title.lower() for it in found.rules if it.ok is False]:
        faults.append(f"breaks {counted(len(broken), 'rule')} today ({listed(broken)})")
    if fails := sum(it.outcome == "fails" for it in found.stresses):
        faults.append(f"fails {'all' if fails == count else f'{fails} of the'} {count} stresses")
    return f"No: the reserve {listed(faults)}."
