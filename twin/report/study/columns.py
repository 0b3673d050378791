"""The columns of a study's table, and the words that go with it.

For a real reserve they lead with what does not rest on the peg law: who was paid late, what was
lost, and which rules broke.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from twin.base.wording import AT_PAR_BP, money
from twin.report.run.verdict import in_bp
from twin.study.results import PEG_LEVELS_BP, Cell, NamedPath, Statistic

_NOTHING = re.compile(r"(\$?0( bp|%)?)?")


class StudyColumn(NamedTuple):
    heading: str
    text: Callable[[Cell], str]


def columns_for(cells: Sequence[Cell]) -> list[StudyColumn]:
    """Choose the table's columns, leaving out any in which every cell is empty or zero."""
    revenue = [
        _figure("Net revenue", "net_revenue_usd", _mean_money),
        StudyColumn("Against the first", lambda cell: _gain(cell.differences)),
        StudyColumn("Against the first point", lambda cell: _gain(cell.sweep_differences)),
    ]
    score = StudyColumn("Objective gain", lambda cell: _gain(cell.differences, "objective_usd"))
    if any(cell.has_holdings for cell in cells):
        leading = [
            _figure("Paid late", "late_payouts_usd", lambda s: money(s.mean or 0)),
            _figure("Paid at once", "paid_at_once", lambda s: f"{s.mean:.1%}"),
            _figure("Losses", "losses_usd", lambda s: money(s.mean or 0)),
            _figure("Lowest backing", "min_backing", lambda s: f"{s.min:.2%}"),
            _figure("Breaches", "breaches", lambda s: f"{s.mean:,.2f}".removesuffix(".00")),
            *revenue,
            _figure("Yield kept", "yield_kept", _yield_kept),
            score,
        ]
    else:
        leading = [
            *revenue,
            _figure("Objective", "objective_usd", _mean_money),
            score,
            _figure("Mean cash", "mean_cash_usd", lambda s: money(s.mean or 0)),
        ]
    peg = [
        _figure("Median peak", "peak_deviation_bp", lambda s: in_bp(s.median or 0)),
        _figure("Worst peak", "peak_deviation_bp", lambda s: in_bp(s.max or 0)),
        *map(_past, PEG_LEVELS_BP),
        _figure("Severe depegs", "severe_depeg", _frequency),
    ]
    shown = [
        it for it in (*leading, *peg) if not all(_NOTHING.fullmatch(it.text(c)) for c in cells)
    ]
    return shown or leading[:1]


def cell_row(cell: Cell, columns: Sequence[StudyColumn]) -> list[str]:
    """The policy's name, and then its figures."""
    if not cell.runs:
        return [cell.policy, "every path failed", *[""] * (len(columns) - 1)]
    name = cell.policy + (f" ({len(cell.failures):,} failed)" if cell.failures else "")
    return [name, *(column.text(cell) for column in columns)]


def key_to(cells: Sequence[Cell]) -> list[str]:
    """Return the table's legend: a line or two on what each kind of column means."""
    lines = ["± is the 95% interval of a mean."]
    if any(cell.has_holdings for cell in cells):
        lines.append(
            "Paid late, losses and breaches of the rules are means over the paths; a loss below "
            "zero is a gain on sales. A breach counts once, however long it lasts. The lowest "
            "backing is the worst path's. The peg's figures rest on an assumed law. The objective "
            "is the total return, which counts gains and losses on the bills still held, less "
            "assumed penalties for the peg, fees, waits and days in breach. The yield kept rests "
            "on the total return too."
        )
    else:
        lines.append(
            "The objective is net revenue, discounted, less the penalties for the peg and for "
            "fees. Mean cash is that at the reviews."
        )
    if any(cell.differences for cell in cells):
        lines.append(
            "Against the first: net revenue less the first policy's, paired path by path. "
            "Objective gain: the same for the objective. A policy can earn more, and still score "
            "less."
        )
    if any(cell.sweep_differences for cell in cells):
        lines.append(
            "Against the first point: this row's net revenue, less that of the same policy at the "
            "sweep's first values, paired path by path."
        )
    severe = " or ".join(f"{bp / 100:g}%" for bp in sorted({cell.severe_bp or 0 for cell in cells}))
    return [
        *lines,
        "A peak is a path's largest deviation from par, and 100 bp is one cent. Past 10 bp is the "
        "share of paths with a peak above that.",
        f"A severe depeg is a collapse: a peak of {severe} or more (peg.severe). Its frequency has "
        "an exact 95% interval.",
    ]


def gathered_warnings(named: Iterable[tuple[str, Sequence[str]]]) -> list[str]:
    """Each warning once, after the names of the rows that have it, unless they all do."""
    names: dict[str, None] = {}
    owners: dict[str, dict[str, None]] = {}
    for name, warnings in named:
        names[name] = None
        for warning in warnings:
            owners.setdefault(warning, {})[name] = None
    return [
        warning if len(of) == len(names) else f"{'; '.join(of)}: {warning}"
        for warning, of in owners.items()
    ]


def untested_words(keys: Iterable[str]) -> str:
    """Say which incidents fall outside the run, or return "" if none does."""
    if not (names := list(dict.fromkeys(keys))):
        return ""
    those, fall = (
        ("That stress was", "falls") if len(names) == 1 else ("Those stresses were", "fall")
    )
    return f"{', '.join(names)} {fall} outside the run. {those} not tested."


def is_notable(path: NamedPath) -> bool:
    """Say whether a path paid late or left par, and so is worth naming."""
    return bool(path.late_payouts_usd) or (path.peak_deviation_bp or 0) >= AT_PAR_BP


def _figure(heading: str, name: str, words: Callable[[Statistic], str]) -> StudyColumn:
    def text(cell: Cell) -> str:
        statistic = cell.metrics.get(name)
        return words(statistic) if statistic and statistic.count else ""

    return StudyColumn(heading, text)


def _past(level_bp: int) -> StudyColumn:
    def text(cell: Cell) -> str:
        statistic = cell.past_bp.get(str(level_bp))
        return _share(statistic.mean or 0) if statistic else ""

    return StudyColumn(f"Past {level_bp} bp", text)


def _gain(differences: dict[str, Statistic], figure: str = "net_revenue_usd") -> str:
    gain = differences.get(figure)
    if not gain or gain.mean is None:
        return ""
    return ("+" if gain.mean >= 0.005 else "") + _mean_money(gain)


def _yield_kept(statistic: Statistic) -> str:
    """A share of the yield means nothing once losses exceed the interest."""
    return "none" if (statistic.mean or 0) < 0 else f"{statistic.mean:.1%}"


def _mean_money(statistic: Statistic) -> str:
    mean = statistic.mean or 0
    half = statistic.ci95 and statistic.ci95[1] - mean
    return money(mean) + (f" ± {money(half)}" if half else "")


def _share(share: float) -> str:
    return "below 0.1%" if 0 < share < 0.0005 else f"{share:.1%}".replace(".0%", "%")


def _frequency(statistic: Statistic) -> str:
    low, high = statistic.ci95 or (0, 1)
    if not statistic.mean:
        return f"0 (chance below {high:.1%})"
    return f"{_share(statistic.mean)} ({_share(low)} to {_share(high)})"
