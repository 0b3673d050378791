"""The documents of the two searches: for the most stress survived, and for a rare event."""

import shlex

from twin.base.wording import counted, money
from twin.report.parts.document import (
    Block,
    Document,
    Facts,
    Table,
    Text,
    Verdict,
    code,
    notes,
    warned,
    warnings,
)
from twin.report.parts.terminal import twin_command
from twin.report.study.columns import gathered_warnings, untested_words
from twin.study.results import BreakingPoint, NetOutflow, StressTest
from twin.study.tail.estimate import TailRisk

_METHODS = {
    "splitting": "splitting, with an interval from independent repeats",
    "plain": "plain sampling, with an exact interval",
    "bound": "an upper bound only",
}


def stress_document(result: StressTest) -> Document:
    warning_lines = gathered_warnings((cell.policy, cell.warnings) for cell in result.cells)
    on_time = "nobody is paid late, and " if result.counts_late_payouts else ""
    rows = [
        (cell.policy, _survival(cell), *_outflow(cell.worst_day), *_outflow(cell.worst_week))
        for cell in result.cells
    ]
    blocks: list[Block] = [
        warnings(warning_lines),
        Text(
            f"{result.scenario}: the largest multiple of redemptions at which {on_time}the peg "
            f"stays within {result.tolerance_bp:,g} bp on {result.share:.0%} of "
            f"{counted(result.runs, 'path')}"
        ),
        Text(untested_words(result.untested)),
        Table(
            ("Policy", "Survives", "In a day", "Of supply", "In a week", "Of supply"),
            rows,
            figures=range(2, 6),
            caption="The dollars are the median path's largest net outflow at the multiple "
            "survived. The supply is that when the stress begins.",
        ),
        notes(result.notes),
    ]
    survivals = ", ".join(f"{cell.policy} survives {_multiple(cell)}" for cell in result.cells)
    return Document(
        "", blocks, headline=warned(f"of {result.scenario}: {survivals}", warning_lines)
    )


def tail_document(result: TailRisk) -> Document:
    low, high = result.ci95
    facts = [
        ("95% interval", f"{low:.2g} to {high:.2g}"),
        ("Method", _METHODS[result.method]),
        ("Paths", f"{result.paths:,}, from seed {result.seed}"),
    ]
    figure = f"below {high:.2g}"
    if result.probability is not None:
        figure = f"{result.probability:.2g} ({low:.2g} to {high:.2g})"
        facts.insert(0, ("Probability", f"{result.probability:.2g}"))
    blocks: list[Block] = [
        warnings(result.warnings),
        Verdict(result.verdict),
        Text(result.caveat),
        Facts(facts),
        *map(Text, result.notes),
    ]
    if result.command:
        _, *words = shlex.split(result.command)
        blocks.append(Text(("To rerun one path that got there:\n", code(twin_command(*words)))))
    headline = f"{result.policy} {result.event} in {result.scenario}: {figure}"
    return Document("", blocks, headline=warned(headline, result.warnings))


def _multiple(cell: BreakingPoint) -> str:
    least = "at least " if cell.outcome == "never_breaks" else ""
    return f"{least}{cell.breaking_factor:.3g}" if cell.breaking_factor else "not even 1"


def _survival(cell: BreakingPoint) -> str:
    if cell.outcome == "never_breaks":
        return f"everything up to {cell.breaking_factor:g}, the top of the search (--max-factor)"
    fails = "pays late" if cell.fails_by == "late_payouts" else "fails"
    if cell.outcome == "fails_at_1":
        return f"nothing: it {fails} even at 1, with no rise in redemptions"
    return f"{cell.breaking_factor:g}, and {fails} at {cell.fails_at:g}"


def _outflow(outflow: NetOutflow | None) -> tuple[str, str]:
    if outflow is None:
        return "", ""
    return money(outflow.usd), "" if outflow.share is None else f"{outflow.share:.1%}"
