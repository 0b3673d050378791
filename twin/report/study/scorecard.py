"""A study's scorecard: one table of the policies in rank, their worst cases, and one picture."""

from collections.abc import Iterator, Sequence

from twin.base.wording import listed, money
from twin.config.levels import backing_words
from twin.report.parts import chart, scales
from twin.report.parts.chart import Chart, Label, Layer
from twin.report.parts.document import Block, Detail, Section, Table, Text, Verdict, code
from twin.report.run.verdict import in_bp
from twin.study.results import CaseResult, Score

_LONGEST_NAME = 22
_SAFE = {True: "yes", False: "no", None: "untried"}
_PARTS = {"return": "Return", "wait": "Waits", "breach": "Breaches", "peg": "Peg", "fee": "Fees"}
_KEY = (
    "A policy is safe if no stress fails and no counterparty's failure makes a holder late. Yield "
    "kept, paid at once and days in breach are means over the ordinary days. The gap is the yield "
    "kept less the row above's, paired path by path; within its 95% interval, it is a tie. Late "
    "and backing are the worst of any trial. Capital is what the worst failure would need."
)
_LAPSE = "* It keeps holders waiting or breaks rules on ordinary days, and so ranks lower."


def scorecard_blocks(scores: Sequence[Score], confirmation: Score | None) -> Iterator[Block]:
    best = scores[0]
    yield Verdict(_verdict(scores), "bad" if best.safe is False or best.lapses else "plain")
    yield _table(scores)
    for score in scores:
        lapses = f" On ordinary days it {listed(score.lapses)}." if score.lapses else ""
        yield Text(
            (f"{score.policy}: {case_words(score.worst)}{lapses}\n", code(score.worst.command))
        )
    if confirmation:
        yield Text(_confirmed(confirmation))
    elif best.sweep and best.safe:
        yield Text("No swept value was confirmed on other paths.")
    yield Detail(_picture(scores))
    yield Section("The objective, by its parts", [_objective(scores)])


def case_words(case: CaseResult) -> str:
    """What happened in a policy's worst case."""
    where = f"“{case.title}”"
    if case.error:
        return f"it fails in {where}, where {case.error.rstrip('.')}."
    effect = f"the peg moves by {in_bp(case.peak_deviation_bp or 0.0)}"
    if case.late_payouts_usd:
        effect = f"{money(case.late_payouts_usd)} is paid late"
    elif case.min_backing is not None:
        effect = f"the backing falls to {backing_words(case.min_backing)}"
    return f"{'it fails in' if case.fails else 'its worst case is'} {where}, where {effect}."


def _verdict(scores: Sequence[Score]) -> str:
    best = scores[0]
    if best.safe is False:
        return "No policy is safe."
    leaders = [best.policy]
    for score in scores[1:]:
        if not score.is_tie:
            break
        leaders.append(score.policy)
    told = f"{listed(leaders)} {'tie for first' if leaders[1:] else 'comes first'}"
    told += "" if best.yield_kept is None else f", keeping {best.yield_kept:.1%} of the yield"
    if best.safe is None:
        return f"{told}. No stress was tried, so none is shown to be safe: add --stresses."
    return f"{told}, and {'are' if leaders[1:] else 'is'} safe."


def _table(scores: Sequence[Score]) -> Table:
    columns = {
        "Safe": [_SAFE[it.safe] + "*" * bool(it.lapses) for it in scores],
        "Yield kept": [_share(it.yield_kept) for it in scores],
        "Gap": [_behind(it) for it in scores],
        "At once": [_share(it.paid_at_once) for it in scores],
        "Breach days": [f"{it.breach_days:.1f}" if it.breach_days else "" for it in scores],
        "Late": [money(it.late_payouts_usd) if it.late_payouts_usd else "" for it in scores],
        "Backing": [_share(it.min_backing, 2) for it in scores],
        "Capital": [money(it.capital_needed_usd) if it.capital_needed_usd else "" for it in scores],
    }
    shown = {heading: cells for heading, cells in columns.items() if any(cells)}
    key = f"{_KEY} {_LAPSE}" if any(it.lapses for it in scores) else _KEY
    names = [f"{n} {_name(it)}" for n, it in enumerate(scores, 1)]
    rows = list(zip(names, *shown.values(), strict=True))
    return Table(["Policy", *shown], rows, figures=range(1, len(shown) + 1), caption=key)


def _name(score: Score) -> str:
    """A long label keeps both its ends, since a swept value comes last."""
    name, half = score.policy, _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def _share(share: float | None, digits: int = 1) -> str:
    return "" if share is None else f"{share:.{digits}%}"


def _behind(score: Score) -> str:
    if score.is_tie:
        return "tie"
    return "" if not score.gap or score.gap.mean is None else f"{score.gap.mean:+.2%}"


def _confirmed(again: Score) -> str:
    told = (
        f"The sweep's best safe value is {again.policy}. On paths that took no part in choosing it"
    )
    if again.safe:
        return f"{told}, it is safe again, and keeps {_share(again.yield_kept, 2)} of the yield."
    return f"{told}, {case_words(again.worst)} So it is not confirmed: {again.worst.command}"


def _objective(scores: Sequence[Score]) -> Table:
    parts = [name for name in _PARTS if any(it.objective_parts.get(name) for it in scores)]
    rows = [
        [
            _name(it),
            *(money(it.objective_parts.get(name) or 0.0) for name in parts),
            money(it.objective_usd or 0.0),
        ]
        for it in scores
    ]
    headings = ["Policy", *(_PARTS[name] for name in parts), "Objective"]
    caption = "Means over the ordinary days, discounted. The charges are assumed."
    return Table(headings, rows, figures=range(1, len(headings)), caption=caption)


def _picture(scores: Sequence[Score]) -> Iterator[Chart]:
    """Yield against the worst stress, by the measure that tells these policies apart."""
    placed = [it for it in scores if it.yield_kept is not None and not it.worst.error]
    if any(it.late_payouts_usd for it in placed):
        across, scale = (
            [it.late_payouts_usd for it in placed],
            scales.dollars("Paid late, US dollars"),
        )
    elif all(it.min_backing is not None for it in placed):
        across = [1e4 * (1 - (it.min_backing or 0.0)) for it in placed]
        scale = scales.numbers("Backing below one to one, basis points")
    else:
        across = [it.worst.peak_deviation_bp or 0.0 for it in placed]
        scale = scales.decades("Peak deviation, basis points", 1.0)
    tags = [
        Label(x, 100 * (it.yield_kept or 0.0), _name(it))
        for x, it in zip(across, placed, strict=True)
    ]
    layers = []
    for is_unsafe, colour, label in (
        (False, chart.BLUE, "No failure"),
        (True, chart.VERMILION, "Not safe"),
    ):
        if own := [
            tag for tag, it in zip(tags, placed, strict=True) if (it.safe is False) == is_unsafe
        ]:
            layers.append(
                Layer("marker", [it.x for it in own], [it.y for it in own], colour, label)
            )
    if layers:
        title, caption = "Yield kept against the worst stress", "Higher and further left is better."
        up = scales.percent("Yield kept", 1)
        yield Chart(title, scale, up, layers, caption=caption, tags=tags, compact=True)
