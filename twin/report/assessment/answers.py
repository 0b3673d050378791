"""The short answers in an assessment's report: what breaks us, what to change, and on what."""

from collections.abc import Iterator

from twin.assessment.results import CANNOT_TELL, Assessment, DepositLevel, Proposal
from twin.base.wording import counted, listed, money
from twin.config.kinds import KINDS, OVERNIGHT
from twin.config.levels import share_words
from twin.report.parts.document import Tile

_CANNOT_TELL = CANNOT_TELL.capitalize()
_DOES_NOT = "None"
_NO_SUPPLY = "no supply was given"
_POLICIES = {"keep-mix": "is taken to return to today's mix at each cut-off"}
_GRADES = {"good": "a good fit", "poor": "a poor fit", "not-fitted": "not fitted"}


_SOURCES = {
    "deposit": "at the banks",
    "repo": "from repo",
    "fund": "from funds",
    "bills": "from bills",
    "loan": "by borrowing",
}


def mix_words(assessment: Assessment) -> str:
    """Describe the reserve: its size against the supply, its mix and its average maturity."""
    position, against = assessment.position, ""
    if position.supply_usd:
        surplus = round(position.surplus_usd or 0.0)
        gap = f"{money(abs(surplus))} {'more' if surplus > 0 else 'less'} than"
        against = f", {gap if surplus else 'just as much as'} the coins outstanding"
    parts = [
        f"{position.shares[it.kind]:.0%} {KINDS[it.kind].noun}"
        for it in position.categories
        if abs(position.shares[it.kind]) >= 0.005
    ]
    return (
        f"We hold {money(position.total_usd)}{against}: {listed(parts)}. The average maturity is "
        f"{counted(round(position.maturity_days), 'day')}."
    )


def raised_words(assessment: Assessment) -> str:
    """One line on what could be raised today, by source, if the assessment has it."""
    raised = assessment.position.raised_today
    parts = listed(f"{money(usd)} {_SOURCES[kind]}" for kind, usd in raised.items())
    return f"Today we could raise {money(sum(raised.values()))}: {parts}." if raised else ""


def limit_tiles(assessment: Assessment) -> list[Tile]:
    """Return a tile for each breaking point: two runs, a rate rise and a bank's loss."""
    limits = assessment.limits
    return [
        _outflow("One-day run paid on time", limits.outflow_1_day, limits.at_once_1_day),
        _outflow("One-week run paid on time", limits.outflow_7_days, limits.at_once_7_days),
        Tile("Rate rise that uses up the surplus", *_rise(assessment)),
        Tile("Loss at the largest bank that does", *_bank(assessment)),
    ]


def change_words(assessment: Assessment) -> Iterator[str]:
    """Yield the paragraphs on what to change: the deposits, and the optimiser's mix."""
    deposits = assessment.deposits
    cost = deposits.point_cost_usd_a_year
    banks = next((it for it in assessment.position.categories if it.kind == "deposit"), None)
    assumed = ", at an assumed rate on deposits"
    if banks and banks.rate is not None:
        assumed = (
            f", if deposits earn the assumed {banks.rate:.2%}" if banks.is_rate_assumed else ""
        )
    point = (
        f"Each further 1% of the reserve at the banks ({money(deposits.point_usd)}) "
        f"{'costs' if cost >= 0 else 'earns'} {money(abs(cost))} a year{assumed}."
    )
    yield " ".join((point, *_level_words(assessment)))
    yield proposal_words(assessment.proposal)


def proposal_words(proposal: Proposal) -> str:
    """Describe the optimiser's mix, and what it earns against today's."""
    if not proposal.trades:
        return "The optimiser would keep today's mix."
    gain = proposal.gain_usd_a_year
    covers = "could meet a severe run with no sale of bills"
    covers = covers if proposal.is_feasible else "is the nearest it can come to its aims"
    return (
        f"The optimiser would hold {proposal.share('deposit'):.1%} at the banks, "
        f"{proposal.share(*OVERNIGHT):.0%} overnight and {proposal.share('bills'):.0%} in "
        f"bills. That {covers}, and earns {money(abs(gain))} a year "
        f"{'more' if gain >= 0 else 'less'} than today's mix."
    )


def grounds_words(assessment: Assessment) -> str:
    """Say which files, assumptions and policy the assessment rests on."""
    parts = [f"the {file.role} in {file.name}" for file in assessment.files if file.role != "flows"]
    if fit := assessment.fit:
        name = next(file.name for file in assessment.files if file.role == "flows")
        parts.append(f"the flows in {name} ({_GRADES[fit.grade]})")
    parts = parts or [f"the scenario {assessment.name}"]
    desk = _POLICIES.get(assessment.policy, f"follows the policy {assessment.policy}")
    return (
        f"On {listed(parts)}; and on assumed costs, spreads and settlement times, listed at the "
        f"end. The desk {desk}. It is a simulation, and not legal advice."
    )


def breach_count(a_year: float) -> str:
    """Put a yearly number of breaches in words: never, once, twice or 3 times."""
    return {0: "never", 1: "once", 2: "twice"}.get(round(a_year), f"{a_year:.0f} times")


def _is_enough(level: DepositLevel) -> bool:
    return level.paid_at_once == 1 and not level.cash_breaches_a_year


def _level_words(assessment: Assessment) -> Iterator[str]:
    """Compare today's level of deposits with the lowest that is enough.

    If today's is that level, the comparison is with the one below. If none is enough, it is with
    the highest.
    """
    levels, unsettled = assessment.deposits.levels, assessment.position.shares["unsettled"]
    today = next(it for it in levels if it.is_todays)
    if today.paid_at_once is None:
        return
    net = " (net of unsettled trades)" if abs(unsettled) >= 0.0005 else ""
    yield (
        f"In a simulated year of ordinary flows, today's {share_words(today.share)}{net} "
        f"{_service(today)}."
    )
    other = next(filter(_is_enough, levels), levels[-1])
    if other is today and _is_enough(today):
        other = levels[max(levels.index(today) - 1, 0)]
    if other is not today:
        cost = other.cost_usd_a_year
        effect = f"{'cost' if cost >= 0 else 'save'} {money(abs(cost))} a year"
        yield f"Keeping {share_words(other.share)} would {effect}: it {_service(other)}."
    if other.share < today.share:
        broken = {name for name, it in other.outcomes.items() if it in ("breaches", "fails")}
        if worse := [
            it
            for it in assessment.stresses
            if it.name in broken and today.outcomes[it.name] == "passes"
        ]:
            yield f"But it would no longer pass {listed([f'“{it.title}”' for it in worse])}."
        if None in other.outcomes.values():
            yield "Whether it would bear a frozen bank cannot be told."


def _service(level: DepositLevel) -> str:
    paid = "everyone" if level.paid_at_once == 1 else share_words(level.paid_at_once or 0)
    told = f"pays {paid} at once"
    if (breaches := level.cash_breaches_a_year) is None:
        return told
    if not breaches:
        return f"{told} and keeps the rule on cash"
    joiner = "but" if level.paid_at_once == 1 else "and"
    return f"{told} {joiner} breaks the rule on cash {breach_count(breaches)}"


def _outflow(label: str, in_time: float | None, at_once: float | None) -> Tile:
    waits = ", all at once" if at_once is None else f"; over {share_words(at_once)}, some wait"
    return Tile(
        label, f"Up to {share_words(1.0 if in_time is None else in_time)}", f"of the supply{waits}"
    )


def _rise(assessment: Assessment) -> tuple[str, str]:
    if assessment.position.supply_usd is None:
        return _CANNOT_TELL, _NO_SUPPLY
    if (bp := assessment.limits.rate_rise_bp) is None:
        return _DOES_NOT, "no rise would use up the surplus"
    if not bp:
        return "Any", "there is no surplus to use up"
    later = assessment.limits.later_rate_rise_bp or 0.0
    remark = "on today's holdings"
    if later < 0.95 * bp:
        remark += f"; {later / 100:.2f} after maturing bills are reinvested"
    return f"{bp / 100:.2f} points", remark


def _bank(assessment: Assessment) -> tuple[str, str]:
    limits = assessment.limits
    if assessment.position.supply_usd is None:
        return _CANNOT_TELL, _NO_SUPPLY
    if not assessment.position.shares["deposit"]:
        return _DOES_NOT, "nothing is at a bank"
    if limits.largest_bank_usd is None:
        return _CANNOT_TELL, "the banks are not all named"
    held = f"the {money(limits.largest_bank_usd)} at {limits.largest_bank}"
    if limits.bank_loss is None:
        return _DOES_NOT, f"the surplus would cover all that is not insured of {held}"
    if not limits.bank_loss:
        return "Any", "there is no surplus to use up"
    return share_words(limits.bank_loss), f"of {held}"
