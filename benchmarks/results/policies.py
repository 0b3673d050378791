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
    scratch,
    table,
)
from twin.ledger.storage.run_reader import open_run
from twin.study.results import Statistic

SEED = 2026
_PAPERS = ("single-shock", "prolonged-clustering", "false-alarm")
_ON_FEDWIRE = ("weekend-run", "bank-failure", "fedwire-outage")
_COMPARED = ("max-yield", "window", "guarded")


@cache
def figures(scenario: str, policy: str, seed: int = SEED) -> dict[str, Statistic]:
    """Over 100 paths, which are run once however many tables show them."""
    return twin.compare(scenario, policy, seed=seed, out=False).cells[0].metrics


def _worst_peak(metrics: dict[str, Statistic]) -> str:
    return bp(metrics["peak_deviation_bp"].max)


@table("policies")
def policies() -> Rows:
    yield "Scenario", *(f"`{policy}`, {unit}" for policy in _COMPARED for unit in ("$M", "bp"))
    for scenario in (*_PAPERS, *_ON_FEDWIRE):
        each = (figures(scenario, policy) for policy in _COMPARED)
        pairs = ((mean_millions(it["net_revenue_usd"]), _worst_peak(it)) for it in each)
        yield f"`{scenario}`", *chain.from_iterable(pairs)


@table("price-of-safety")
def price_of_safety() -> Rows:
    yield "`design_stress`", "Net revenue, $M", "Mean cash, $M", "Worst peak, bp"
    for stress in (1, 2, 3, 4, 6):
        policy = "guarded" if stress == 4 else f"guarded,design_stress={stress}"  # 4 is its default
        metrics = figures("single-shock", policy)
        revenue, cash = metrics["net_revenue_usd"].mean, metrics["mean_cash_usd"].mean
        yield str(stress), millions(revenue), millions(cash, 0), _worst_peak(metrics)


@table("breaking-points")
def breaking_points() -> Rows:
    yield "Policy", "Multiple", "A day, $M", "A week, $M"
    for cell in twin.stress("single-shock", _COMPARED, seed=SEED).cells:
        outflows = (millions(outflow.usd, 0) for outflow in (cell.worst_day, cell.worst_week))
        yield f"`{cell.policy}`", number(cell.breaking_factor, 2), *outflows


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
