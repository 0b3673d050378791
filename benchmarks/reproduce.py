"""The experiment of Hammerl (arXiv 2508.09429), with our figures beside the paper's."""

from pathlib import Path

import twin
from benchmarks.results.tables import mean_millions, number, percent
from twin.report.parts.document import Document, Facts, Table, Text, code
from twin.report.parts.terminal import progress_bar
from twin.report.show import show
from twin.study.results import Comparison, Statistic

SCENARIOS = ("single-shock", "prolonged-clustering", "false-alarm")
PAPER = {  # for each scenario: revenue in $M, frequency of a severe depeg, response in days
    "window": ((98.02, 0, 2.77), (421.34, 0, 0.67), (300.79, 0, None)),
    "max-yield": ((83.17, 1, 0.33), (100.61, 1, 0.33), (296.41, 0, None)),
    "max-liquidity": ((0, 0, None), (0, 0, None), (0, 0, None)),
    "equal-weights": ((51.03, 0.69, 0.33), (213.33, 0, 6.0), (151.03, 0, None)),
}
HEADINGS = (
    *("Scenario", "Policy", "Net revenue, $M", "Paper", "Severe depegs, %", "Paper"),
    *("Response, days", "Paper", "Paths with one"),
)


def experiment(out: str | None = None, workers: int | None = None) -> Comparison:
    with progress_bar("Running paths") as progress:
        return twin.compare(SCENARIOS, list(PAPER), out=out, workers=workers, progress=progress)


def beside_the_paper(scenario: str, policy: str, metrics: dict[str, Statistic]) -> list[str]:
    """The figures of one row under `HEADINGS`."""
    revenue, depegs, response = PAPER[policy][SCENARIOS.index(scenario)]
    responded = metrics["response_days"]
    return [
        *(mean_millions(metrics["net_revenue_usd"]), number(revenue, 2)),
        *(percent(metrics["severe_depeg"].mean, 0), percent(depegs, 0)),
        *("none" if days is None else number(days, 2) for days in (responded.mean, response)),
        str(responded.count),
    ]


if __name__ == "__main__":
    result = experiment()
    rows = [
        (cell.scenario, cell.policy, *beside_the_paper(cell.scenario, cell.policy, cell.metrics))
        for cell in result.cells
    ]
    blocks = [
        Table(HEADINGS, rows, figures=range(2, len(HEADINGS))),
        Text("± is the 95% interval of a mean over 100 paths. No depeg means a rate below 3.6%."),
        Text("The paper does not define a response. Ours is the first unusually large sale."),
        Text("docs/reference/results.md explains each figure that differs."),
        Facts([("Report", code(str(Path(result.study_dir, "report.html"))))]),
    ]
    show(Document("", blocks))
