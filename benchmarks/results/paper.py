"""The experiment of Hammerl (arXiv 2508.09429), as `make reproduce` prints it."""

from benchmarks import reproduce
from benchmarks.results.policies import figures
from benchmarks.results.tables import Rows, table


@table("paper")
def paper() -> Rows:
    """`max-liquidity` is left out: it earns nothing and never depegs, here and in the paper.

    So is the response, which the paper does not define.
    """
    yield reproduce.HEADINGS[:6]
    for scenario in reproduce.SCENARIOS:
        for index, policy in enumerate(("window", "max-yield", "equal-weights")):
            cells = reproduce.beside_the_paper(scenario, policy, figures(scenario, policy, seed=0))
            yield "" if index else f"`{scenario}`", f"`{policy}`", *cells[:4]
