"""The built-in policies on the built-in scenarios."""

from functools import cache
from itertools import chain
from statistics import fmean

import twin
from benchmarks.results.tables import (
    Rows,
    bp,
    mean_millions,
    millions,
    number,
    percent,
    scratch,
    table,
)
from twin.ledger.stored import open_run
from twin.study.results import Statistic

SEED = 2026
_PAPERS = ("single-shock", "prolonged-clustering", "false-alarm")
_ON_FEDWIRE = ("weekend-run", "bank-failure", "fedwire-outage")
_COMPARED = ("max-yield", "window", "guarded")
_PEAKS = ("Median peak, bp", "Worst peak, bp")


@cache
def figures(scenario: str, policy: str, seed: int = SEED) -> dict[str, Statistic]:
    """Over 100 paths, which are run once however many tables show them."""
    return twin.compare(scenario, policy, seed=seed, out=scratch(), report=False).cells[0].metrics


def _peaks(metrics: dict[str, Statistic]) -> tuple[str, str]:
    peak = metrics["peak_deviation_bp"]
    return bp(peak.median), bp(peak.max)


@table("headline")
def headline() -> Rows:
    yield "Scenario", "Policy", "Mean net revenue, $M", "Worst peak, bp"
    for scenario in ("false-alarm", "single-shock", "weekend-run"):
        for index, policy in enumerate(_COMPARED):
            metrics = figures(scenario, policy)
            revenue = millions(metrics["net_revenue_usd"].mean, 0)
            yield "" if index else f"`{scenario}`", f"`{policy}`", revenue, _peaks(metrics)[1]


@table("policies")
def policies() -> Rows:
    yield "Scenario", "Policy", "Net revenue, $M", "Of `max-yield`'s, %", "Objective, $M", *_PEAKS
    for scenario in (*_PAPERS, *_ON_FEDWIRE):
        most = figures(scenario, "max-yield")["net_revenue_usd"].mean
        unbuffered = ["guarded,design_stress=1"] if scenario in _PAPERS else []
        for index, policy in enumerate([*_COMPARED, *unbuffered]):
            metrics = figures(scenario, policy)
            revenue = metrics["net_revenue_usd"]
            yield (
                *("" if index else f"`{scenario}`", f"`{policy}`"),
                *(mean_millions(revenue), percent(revenue.mean / most)),
                *(millions(metrics["objective_usd"].mean), *_peaks(metrics)),
            )


@table("price-of-safety")
def price_of_safety() -> Rows:
    yield "`design_stress`", "Net revenue, $M", "Mean cash, $M", *_PEAKS
    for stress in (1, 2, 2.5, 3, 3.5, 4, 6):
        policy = "guarded" if stress == 4 else f"guarded,design_stress={stress}"  # 4 is its default
        metrics = figures("single-shock", policy)
        revenue, cash = metrics["net_revenue_usd"].mean, metrics["mean_cash_usd"].mean
        yield f"{stress:g}", millions(revenue), millions(cash, 0), *_peaks(metrics)


@table("breaking-points")
def breaking_points() -> Rows:
    yield (
        *("Policy", "Multiple survived", "In a day, $M", "Of supply, %"),
        *("In a week, $M", "Of supply, %"),
    )
    for cell in twin.stress("single-shock", seed=SEED).cells:
        limit = "none" if cell.breaking_factor is None else number(cell.breaking_factor, 2)
        outflows = (
            (millions(outflow.usd, 0), percent(outflow.share)) if outflow else ("", "")
            for outflow in (cell.worst_day, cell.worst_week)
        )
        limit += " or more" if cell.outcome == "never_breaks" else ""
        yield f"`{cell.policy}`", limit, *chain.from_iterable(outflows)


@table("window-lengths")
def window_lengths() -> Rows:
    yield "Window, hours", "Cash after the order, $M", "Peak deviation, bp"
    for hours in (4, 8, 24):
        keys = {"redemptions.baseline": 110, "days": 60, "settlement.window_hours": hours}
        summary = twin.run("calm", settings=keys, engine="fast", out=scratch(), report=False)
        with open_run(summary.run_dir) as run:
            later = [decision for decision in run.decisions if decision.reviewed_at >= 48]
        cash = fmean(decision.observation["cash"] - decision.executed_usd for decision in later)
        yield str(hours), millions(cash, 0), bp(summary.peak_deviation_bp)
