"""How well calibration does, on simulated flows and on USDP's.

The simulator is the tests' own, written apart from the package.
"""

import math
from functools import partial
from typing import Any

from benchmarks.results.tables import Rows, every_core, number, percent, real_file, table
from tests.calibration.simulation import OFFICE
from tests.calibration.test_calibration import SPARSE, TRUTH, fit, flows
from twin.calibration.fitting import calibrate
from twin.reading.flows.reader import read_flows


def _intervals(
    days: int, seasonality: str, law: dict[str, Any], seed: int
) -> dict[str, tuple[float, float]]:
    return fit(flows(seed, days, **law), days, seasonality=seasonality).arrivals.intervals


@table("fit-coverage")
def fit_coverage() -> Rows:
    yield "Fit", "Days", "Events", "True decay", "Runs", "Baseline, %", "Branching, %", "Decay, %"
    designs = ("none", 1000, 28, TRUTH), ("weekly", 400, 140, TRUTH), ("weekly", 100, 364, SPARSE)
    for seasonality, runs, days, truth in designs:
        law = truth | ({"profile": OFFICE} if seasonality == "weekly" else {})
        fitted = partial(_intervals, days, seasonality, law)
        intervals = list(every_core().map(fitted, range(runs), chunksize=10))
        covered = (
            sum(each[name][0] <= value <= each[name][1] for each in intervals) / runs
            for name, value in truth.items()
        )
        events = 24 * days * truth["baseline"] / (1 - truth["branching"])
        yield (
            *("Flat" if seasonality == "none" else "Weekly", str(days), number(events, 0)),
            *(f"{truth['decay']:g}", number(runs, 0), *map(percent, covered)),
        )


@table("usdp-fit")
def usdp_fit() -> Rows:
    yield (
        *("Side", "Events", "Baseline, an hour", "Branching", "Decay, an hour"),
        *("Log-likelihood", "Poisson's", "Test, p"),
    )
    for name, side in calibrate(read_flows(real_file("usdp-2021.csv"))).sides.items():
        found, p = side.arrivals, side.rescaling.ks_pvalue
        yield (
            *(name.capitalize(), str(side.count)),
            *(f"{value:#.3g}" for value in (found.baseline, found.branching, found.decay)),
            *(number(found.log_likelihood, 2), number(found.poisson_log_likelihood, 2)),
            number(p, max(2, -math.floor(math.log10(p)))),
        )
