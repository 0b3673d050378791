"""An assessment's rules and stresses as rows of words, for its page and for the terminal."""

from typing import NamedTuple

from twin.assessment.results import CANNOT_TELL, Assessment, GridCell, StressResult
from twin.base.wording import money
from twin.config.rules import RULES
from twin.report.assessment.verdict import rule_figure, rule_gap, rule_limit, span_words
from twin.report.run.verdict import backing_words, share_words


class RuleRow(NamedTuple):
    name: str
    value: str
    limit: str
    headroom: str
    result: str
    source: str


class StressRow(NamedTuple):
    stress: StressResult
    outcome: str
    why: str
    redeemed: str
    wait: str
    at_once: str
    loss: str
    backing: str


def rule_rows(found: Assessment) -> list[RuleRow]:
    rows = []
    for rule in found.rules:
        value = headroom = "unknown"
        if rule.value is not None:
            value, gap = rule_figure(rule.rule, rule.value), rule_gap(rule, found)
            headroom = f"−{gap}" if (rule.headroom or 0) < 0 and gap != "$0" else gap
        result = {True: "kept", False: "broken", None: CANNOT_TELL}[rule.ok]
        name = RULES[rule.rule].title
        rows.append(RuleRow(name, value, rule_limit(rule), headroom, result, rule.source))
    return rows


def stress_rows(found: Assessment) -> list[StressRow]:
    knows_supply = found.position.supply_usd is not None
    supply = found.position.supply_usd or found.position.total_usd
    return [
        StressRow(
            stress=it,
            outcome=it.outcome or CANNOT_TELL,
            why=_why(it),
            redeemed=f"{it.summary.redeemed_usd / supply:.0%}",
            wait=span_words(it.wait_for_cash_hours),
            at_once=share_words(1.0 if (paid := it.summary.paid_at_once) is None else paid),
            loss=money(round(max(it.summary.losses_usd, 0.0) + it.summary.trading_cost_usd)),
            backing=backing_words(max(it.summary.min_backing, 0))
            if knows_supply and it.summary.min_backing is not None
            else "unknown",
        )
        for it in found.stresses
    ]


def cell_words(cell: GridCell) -> str:
    """Label a cell of the stress grid: the amount paid late, or else the lowest backing."""
    if cell.late_payouts_usd:
        return f"{money(cell.late_payouts_usd)} late"
    return "" if cell.min_backing is None else backing_words(cell.min_backing)


def _why(stress: StressResult) -> str:
    if stress.outcome is None:
        return "banks not named"
    late = stress.summary.late_payouts_usd or 0.0
    failures = [f"{money(late)} paid late"] if late else []
    if stress.is_short:
        failures.append("backing below one")
    return ", ".join(failures or [RULES[it.rule].title.lower() for it in stress.broken])
