"""An assessment's tables as rows of words, for its page and for the terminal."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from twin.assessment.results import CANNOT_TELL, Assessment, Failure, GridCell, StressResult
from twin.base.wording import money
from twin.config.rules import RULES
from twin.report.assessment.weaknesses import cents_words, rule_gap, span_words
from twin.report.parts.levels import (
    backing_words,
    bound_words,
    levels_words,
    value_words,
)
from twin.report.run.verdict import share_words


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


class LimitRow(NamedTuple):
    name: str
    value: str
    levels: str
    status: str


_STRESS_FIGURES = {
    "redeemed": "Redeemed",
    "wait": "Longest wait",
    "loss": "Loss",
    "backing": "Lowest backing",
}
_NOTABLE_LOSS = 1e-5  # of the reserve


def limit_rows(found: Assessment) -> Iterator[LimitRow]:
    for own in found.own_limits:
        unit = {"is_in_dollars": own.limit.is_in_dollars}
        value = "unknown" if own.value is None else value_words(own.measure, own.value, **unit)
        yield LimitRow(own.limit.title, value, levels_words(own.limit), own.status or CANNOT_TELL)


def differing_columns(rows: Sequence[StressRow]) -> dict[str, str]:
    """The stresses' figures that are not alike in every row, each with its heading."""
    figures = _STRESS_FIGURES.items()
    return {name: title for name, title in figures if len({getattr(it, name) for it in rows}) > 1}


def change_rows(found: Assessment) -> Iterator[tuple[str, str, str]]:
    """Each figure's title, with its earlier value and today's."""
    for it in found.changes or ():
        yield it.title, _in_unit(it.before, it.unit), _in_unit(it.now, it.unit)


def failure_effect(failure: Failure, found: Assessment) -> str:
    """What a counterparty's failure does, in a few words."""
    if failure.run is None:
        return "cannot fail"
    effects = [f"{money(failure.late_payouts_usd)} paid late"] if failure.late_payouts_usd else []
    if failure.min_backing is not None and failure.min_backing < 1:
        before = ", before our capital" if found.position.capital_usd else ""
        effects.append(f"backed by {cents_words(failure.min_backing)}{before}")
    return ", ".join(effects) or "paid on time"


def _in_unit(value: float | str | None, unit: str) -> str:
    if value is None or isinstance(value, str):
        return value or "–"
    words = {"usd": money(value), "backing": backing_words(value), "share": f"{value:.1%}"}
    return words.get(unit) or f"{round(value, 1):g} {unit}"


def _loss_words(stress: StressResult, found: Assessment) -> str:
    usd = max(stress.summary.losses_usd, 0.0) + stress.summary.trading_cost_usd
    return money(round(usd)) if usd >= _NOTABLE_LOSS * found.position.total_usd else "–"


def rule_rows(found: Assessment) -> list[RuleRow]:
    rows = []
    for rule in found.rules:
        value = headroom = "unknown"
        if rule.value is not None:
            value, gap = value_words(rule.rule, rule.value), rule_gap(rule, found)
            headroom = f"−{gap}" if (rule.headroom or 0) < 0 and gap != "$0" else gap
        result = {True: "kept", False: "broken", None: CANNOT_TELL}[rule.ok]
        name = RULES[rule.rule].title
        rows.append(
            RuleRow(name, value, bound_words(rule.rule, rule.limit), headroom, result, rule.source)
        )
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
            loss=_loss_words(it, found),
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
    broken = (
        RULES[it.rule].title.lower() if it.limit is None else "an own limit" for it in stress.broken
    )
    return ", ".join(failures or dict.fromkeys(broken))
