"""How often a morning's forecast of a bad day is passed, on simulated flows and on real ones."""

from typing import Any

import numpy as np

import twin
from benchmarks.results.ladder import backtest_year
from benchmarks.results.tables import Rows, every_core, percent, scratch, table
from twin.ledger.storage.run_reader import open_run
from twin.planning.ladder.deposit_buffer import net_outflows

_PATHS, _DAYS = 24, 130
_FIRST_REVIEW_BEFORE = 15  # the hour in UTC


class _Forecaster(twin.Policy):
    """Trades nothing. Each morning it notes the bad day's outflow, and later what really left."""

    def __init__(self) -> None:
        self.passed: list[bool] = []
        self._open: tuple[float, float, float] | None = None

    def decide(self, obs: twin.Observation) -> twin.Decision:
        if self._open and obs.time > self._open[1]:
            (since, until, bad), self._open = self._open, None
            flows = obs.history.flows(obs.time - since)
            signed = np.where(flows.is_redemption, flows.amount, -flows.amount)
            self.passed.append(bool(signed[flows.time < until].sum() > bad))
        if obs.time % 24 < _FIRST_REVIEW_BEFORE:
            ((_, bad),) = net_outflows(obs, [obs.next_close - obs.time], 0.99)
            self._open = obs.time, obs.next_close, bad
        return twin.Decision(evidence={"mornings": len(self.passed), "passed": sum(self.passed)})


def _tally(summary: twin.Summary) -> tuple[int, int]:
    with open_run(summary.run_dir) as run:
        evidence = run.decisions[-1].evidence
    return evidence["mornings"], evidence["passed"]


def _one_path(path: int) -> tuple[int, int]:
    # All of it at a bank, so that no payout waits and no panic follows.
    keys = {"days": _DAYS, "holdings": [{"kind": "deposit", "name": "Bank", "share": 1}]}
    options: dict[str, Any] = {"engine": "fast", "out": scratch(), "report": False}
    return _tally(twin.run("issuer", _Forecaster, path=path, settings=keys, **options))


def simulated_mornings() -> tuple[int, int]:
    """The mornings of `issuer`'s flows that were tried, and those whose bad day was passed."""
    mornings, passed = zip(*every_core().map(_one_path, range(_PATHS)), strict=True)
    return sum(mornings), sum(passed)


@table("bad-days")
def bad_days() -> Rows:
    yield "Flows", "Mornings", "Bad day passed", "Share, %"
    fitted = _tally(backtest_year("USDP", 2021, _Forecaster).summary)
    for title, (mornings, passed) in (
        ("Simulated, from `issuer`", simulated_mornings()),
        ("USDP in 2021, fitted to 2020", fitted),
    ):
        yield title, f"{mornings:,}", str(passed), percent(passed / mornings)
