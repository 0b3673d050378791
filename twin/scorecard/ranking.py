"""From the rows of a study's paths to its scorecard. `verify` works it out again the same way."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.ledger.manifest import RunSpec
from twin.ledger.summary import OBJECTIVE_PARTS
from twin.scorecard.trials import Entrant
from twin.study.design import PlannedCell
from twin.study.folder import StoredPaths
from twin.study.path_table import PathRow
from twin.study.results import FEWEST_RECORDED_DAYS, CaseResult, Score
from twin.study.statistics import describe

ORDINARY = "ordinary days"
_LEAST_AT_ONCE, _MOST_IN_BREACH = 0.98, 0.02  # of the dollars redeemed, and of the days


class Scored(NamedTuple):
    entrant: Entrant
    score: Score
    yields: NDArray[np.float64]


def ranked(entrants: Sequence[Entrant], stored: StoredPaths) -> list[tuple[Entrant, Score]]:
    """The entrants with their scores, the best first. Each is set against the one above it."""
    order = sorted((scored(it, stored) for it in entrants), key=lambda it: _place(it.score))
    found = [(it.entrant, it.score) for it in order[:1]]
    for above, own in pairwise(order):
        gap = describe(own.yields - above.yields)
        low, high = gap.ci95 or (gap.mean, gap.mean)
        is_tie = low is not None and high is not None and low <= 0 <= high
        is_tie = is_tie or _is_too_short(own.entrant.ordinary[1].spec)
        is_tie = is_tie and _place(own.score)[0] == _place(above.score)[0]
        found.append((own.entrant, own.score.model_copy(update={"gap": gap, "is_tie": is_tie})))
    return found


def _is_too_short(spec: RunSpec) -> bool:
    """Whether this is a recorded history with too few days to tell policies apart by."""
    return spec.is_backtest and spec.scenario.days < FEWEST_RECORDED_DAYS


def best_swept(ranking: Sequence[tuple[Entrant, Score]]) -> Entrant | None:
    """Of the entrants that a sweep made, the best that is safe."""
    names = [entrant.ordinary[1].design.policy.name for entrant, _ in ranking]
    for (entrant, score), name in zip(ranking, names, strict=True):
        if score.safe and score.sweep and names.count(name) > 1:
            return entrant
    return None


def scored(entrant: Entrant, stored: StoredPaths) -> Scored:
    number, cell = entrant.ordinary
    rows = _rows(stored, number, cell)
    cases = [_worst(_result("stress", ORDINARY, ORDINARY, cell, row) for row in rows)]
    for _, trials in groupby(entrant.cases, lambda it: it[2].name):
        results = (
            _result(case.kind, case.name, case.title, own, row)
            for at, own, case in trials
            for row in _rows(stored, at, own)
        )
        cases.append(_worst(results))

    def column(name: str) -> NDArray[np.float64]:
        return np.array([row.metrics.get(name) for row in rows], float)

    def mean(name: str) -> float | None:
        return describe(column(name)).mean

    stresses = [it for it in cases if it.kind == "stress"]
    fails = any(it.fails for it in cases)
    capitals = [it.capital_needed_usd for it in cases if it.capital_needed_usd is not None]
    at_once, breach_days = mean("paid_at_once"), mean("breach_days")
    score = Score(
        policy=entrant.label,
        safe=False if fails else True if entrant.cases else None,
        yield_kept=mean("yield_kept"),
        paid_at_once=at_once,
        late_payouts_usd=max(it.late_payouts_usd for it in cases),
        min_backing=min(
            (it.min_backing for it in stresses if it.min_backing is not None), default=None
        ),
        breach_days=breach_days,
        capital_needed_usd=max(capitals, default=None),
        worst=_worst(it for it in cases if it.fails or it.kind == "stress"),
        cases=cases,
        lapses=list(_lapses(at_once, breach_days, cell)),
        objective_usd=mean("objective_usd"),
        objective_parts={name: mean(f"{name}_part_usd") for name in OBJECTIVE_PARTS},
        sweep=cell.design.sweep,
    )
    return Scored(entrant, score, column("yield_kept"))


def _rows(stored: StoredPaths, number: int, cell: PlannedCell) -> list[PathRow]:
    rows = [row for row in stored.rows(number) if row.path in cell.paths]
    if len(rows) != len(cell.paths):
        raise LookupError(f"cell {number} lacks some of its paths")
    return rows


def _result(kind: str, name: str, title: str, cell: PlannedCell, row: PathRow) -> CaseResult:
    """How one run went. A counterparty's failure is failed only by paying late, or by an error."""
    figures, error = row.metrics, row.error
    if figures.get("policy_failures"):
        error = "the policy failed at a review, and the desk held"
    late, is_stress = figures.get("late_payouts_usd") or 0.0, kind == "stress"
    is_known = cell.spec.knows_supply and cell.spec.scenario.holdings
    return CaseResult.model_validate(
        {
            "kind": kind,
            "name": name,
            "title": title,
            "fails": bool(error or late or (is_stress and figures.get("fails"))),
            "late_payouts_usd": late,
            "min_backing": figures.get("min_backing") if is_known else None,
            "peak_deviation_bp": figures.get("peak_deviation_bp"),
            "capital_needed_usd": None if is_stress else figures.get("capital_needed_usd"),
            "error": error,
            "command": cell.command(row.path),
        }
    )


def _worst(results: Iterable[CaseResult]) -> CaseResult:
    def badness(it: CaseResult) -> tuple[float, ...]:
        failure = it.fails, it.error is not None, it.late_payouts_usd, it.capital_needed_usd or 0.0
        return *failure, -(it.min_backing or 0.0), it.peak_deviation_bp or 0.0

    return max(results, key=badness)


def _lapses(at_once: float | None, breach_days: float | None, cell: PlannedCell) -> Iterator[str]:
    """How a policy earns its yield at others' cost on ordinary days, though nobody is late."""
    if at_once is not None and at_once < _LEAST_AT_ONCE:
        yield "keeps holders waiting"
    if (breach_days or 0.0) > _MOST_IN_BREACH * cell.spec.scenario.days:
        yield "breaks rules"


def _place(score: Score) -> tuple[tuple[bool, bool], float, str]:
    """A sort key: the safe first, those with a lapse after those without, and then by yield.

    Among those with a lapse the objective decides, since it charges for waits and breaches.
    """
    merit = score.objective_usd if score.lapses else score.yield_kept
    return (
        (score.safe is False, bool(score.lapses)),
        np.inf if merit is None else -merit,
        score.policy,
    )
