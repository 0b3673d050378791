"""Studies, as tables in a terminal."""

from collections.abc import Callable
from itertools import groupby
from pathlib import Path

from twin.config.wording import AT_PAR_BP, basis_points, money
from twin.report.terminal import say, table
from twin.study.results import PATHS_CSV, BreakingPoint, Cell, Comparison, Statistic, StressTest

COLUMNS = (
    "Policy",
    "Net revenue",
    "Against the first",
    "Objective",
    "Mean cash",
    "Median peak",
    "Worst peak",
    "Severe depegs",
)


def cell_title(cell: Cell) -> str:
    return ", ".join([cell.scenario, *(f"{key} = {value}" for key, value in cell.sweep.items())])


def cell_row(cell: Cell) -> list[str]:
    """A cell under `COLUMNS`."""
    if not cell.runs:
        return [cell.policy, "every path failed", *[""] * (len(COLUMNS) - 2)]
    metrics, difference = cell.metrics, cell.differences.get("net_revenue_usd")
    peak = metrics["peak_deviation_bp"]
    return [
        cell.policy + (f" ({len(cell.failures)} failed)" if cell.failures else ""),
        _with_interval(metrics["net_revenue_usd"], money),
        _with_interval(difference, _signed_money) if difference else "",
        _with_interval(metrics["objective_usd"], money),
        money(metrics["mean_cash_usd"].mean or 0),
        basis_points(peak.median or 0),
        basis_points(peak.max or 0),
        _frequency(metrics["severe_depeg"]),
    ]


def print_comparison(result: Comparison) -> None:
    for title, group in groupby(result.cells, cell_title):
        cells = list(group)
        say(f"{title}: {cells[0].runs + len(cells[0].failures):,} paths, seed {result.seed}")
        table(COLUMNS, map(cell_row, cells), right=range(1, len(COLUMNS)))
        for cell in cells:
            _print_remarks(cell)
        say()
    say("± is the 95% interval of a mean. Differences in net revenue are paired, path by path.")
    say("Mean cash is that at the reviews. A frequency has its exact 95% interval.")
    folder = Path(result.study_dir)
    say(f"Paths   {folder / PATHS_CSV}")
    if (folder / "report.html").exists():
        say(f"Report  {folder / 'report.html'}")


def print_stress(result: StressTest) -> None:
    say(
        f"{result.scenario}: the largest multiple of redemptions at which the peg stays within "
        f"{result.tolerance_bp:g} bp on {result.share:.0%} of {result.runs} paths\n"
    )
    table(("Policy", "Survives"), ((cell.policy, _survival(cell)) for cell in result.cells))


def _print_remarks(cell: Cell) -> None:
    for worst in cell.worst[:1]:
        if (worst.peak_deviation_bp or 0) >= AT_PAR_BP:
            say(f"  Worst path of {cell.policy}: {worst.command}")
    late, breaches = cell.metrics.get("late_payouts_usd"), cell.metrics.get("breaches")
    if late and late.mean:
        say(f"  {cell.policy} paid {money(late.mean)} late on the average path.")
    if breaches and breaches.mean:
        say(f"  Breaches of the rules by {cell.policy} on the average path: {breaches.mean:.3g}.")
    if cell.failures:
        first = cell.failures[0]
        say(
            f"  {cell.policy} FAILED on {len(cell.failures)} paths, which its figures leave out. "
            f"On path {first.path}, {first.error}\n    {first.command}"
        )
    for warning in cell.warnings:
        say(f"  Note on {cell.policy}: {warning}")


def _survival(cell: BreakingPoint) -> str:
    if cell.outcome == "fails_at_1":
        return "nothing: it fails even at 1, with no rise in redemptions"
    if cell.outcome == "never_breaks":
        return f"everything up to {cell.breaking_factor:g}, the top of the search (--max-factor)"
    return f"{cell.breaking_factor:g}, and fails at {cell.fails_at:g}"


def _signed_money(usd: float) -> str:
    return ("+" if usd >= 0.005 else "") + money(usd)


def _with_interval(statistic: Statistic, words: Callable[[float], str]) -> str:
    if statistic.mean is None:
        return ""
    half = statistic.ci95 and statistic.ci95[1] - statistic.mean
    return words(statistic.mean) + (f" ± {money(half)}" if half else "")


def _frequency(statistic: Statistic) -> str:
    low, high = statistic.ci95 or (0, 1)
    if not statistic.mean:
        return f"0, below {high:.1%}"
    return f"{statistic.mean:.1%} ({low:.1%} to {high:.1%})".replace(".0%", "%")
