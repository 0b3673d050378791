"""The experiment of Hammerl (arXiv 2508.09429), with our figures beside the paper's."""

from pathlib import Path

import twin
from twin.report.terminal import progress_bar, say, table
from twin.study.results import Cell, Comparison

SCENARIOS = ("single-shock", "prolonged-clustering", "false-alarm")
PAPER = {  # for each scenario: revenue in $M, frequency of a severe depeg, response in days
    "window": ((98.02, 0, 2.77), (421.34, 0, 0.67), (300.79, 0, None)),
    "max-yield": ((83.17, 1, 0.33), (100.61, 1, 0.33), (296.41, 0, None)),
    "max-liquidity": ((0, 0, None), (0, 0, None), (0, 0, None)),
    "equal-weights": ((51.03, 0.69, 0.33), (213.33, 0, 6.0), (151.03, 0, None)),
}
_HEADERS = ("Scenario", "Policy", "Net revenue, $M", "Paper", "Severe depegs", "Paper")


def experiment(out: str | None = None, workers: int | None = None) -> Comparison:
    with progress_bar("Running paths") as progress:
        return twin.compare(SCENARIOS, list(PAPER), out=out, workers=workers, progress=progress)


def _row(cell: Cell) -> list[str]:
    revenue, depegs, response = PAPER[cell.policy][SCENARIOS.index(cell.scenario)]
    earned, severe, responded = (
        cell.metrics[name] for name in ("net_revenue_usd", "severe_depeg", "response_days")
    )
    (low, high), (fewest, most) = earned.ci95 or (0, 0), severe.ci95 or (0, 1)
    return [
        *(cell.scenario, cell.policy),
        *(f"{(low + high) / 2e6:.1f} ± {(high - low) / 2e6:.1f}", f"{revenue:.2f}"),
        *(f"{severe.mean:.0%} ({fewest:.1%} to {most:.1%})", f"{depegs:.0%}"),
        f"{responded.mean:.2f} on {responded.count} paths" if responded.count else "none",
        "none" if response is None else f"{response:.2f}",
    ]


if __name__ == "__main__":
    result = experiment()
    table((*_HEADERS, "Response, days", "Paper"), map(_row, result.cells), right=range(2, 8))
    say("\nIntervals are 95%, over 100 paths. docs/results.md explains each cell that differs.")
    say(f"Report  {Path(result.study_dir, 'report.html')}")
