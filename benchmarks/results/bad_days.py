"""How often a morning's forecast of a bad day is passed, on simulated flows and on real ones."""

from datetime import date
from typing import Any, NamedTuple

import numpy as np

import twin
from benchmarks.results.tables import Rows, every_core, number, percent, real_file, scratch, table
from twin.base.units import DAY_US
from twin.control.policy_history import DAYS_KEPT, daily_cents
from twin.ledger.storage.run_reader import open_run
from twin.planning.bad_day import bad_day, by_business_day, from_history
from twin.reading.flows.reader import read_flows
from twin.reading.values.options import ReadOptions
from twin.runtime.compiled import Floats

_PATHS, _DAYS = 24, 130
_FIRST_REVIEW_BEFORE = 15  # the hour in UTC


class _Forecaster(twin.Policy):
    """Trades nothing. Each morning it notes the bad day's outflow, and what left since the last."""

    def __init__(self) -> None:
        self.passed: list[bool] = []
        self._open: tuple[float, float] | None = None

    def decide(self, obs: twin.Observation) -> twin.Decision:
        if obs.time % 24 >= _FIRST_REVIEW_BEFORE:
            return twin.Decision(evidence=self._tally())
        if self._open:
            since, bad = self._open
            flows = obs.history.flows(obs.time - since)
            signed = np.where(flows.is_redemption, flows.amount, -flows.amount)
            self.passed.append(bool(signed.sum() > bad))
        self._open = obs.time, bad_day(obs, 0.99).usd
        return twin.Decision(evidence=self._tally())

    def _tally(self) -> dict[str, float]:
        return {"mornings": len(self.passed), "passed": sum(self.passed)}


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


class Scored(NamedTuple):
    """Over one horizon: the share of mornings passed, and our pinball loss over the plain one's."""

    passed: float
    loss_ratio: float


def _daily_supply(coin: str) -> tuple[int, Floats]:
    """The first day's number since 1970, and the supply at each midnight from then."""
    if coin == "USDP":
        flows = read_flows(real_file("usdp-contract-events.csv"), ReadOptions())
    else:
        flows = read_flows(real_file("supply-four-coins.csv"), ReadOptions(symbol=coin))
    days = range(flows.times_us.item(0) // DAY_US, flows.times_us.item(-1) // DAY_US + 1)
    outflows = daily_cents(
        flows.times_us, flows.is_redemption.astype(int), flows.amount_cents, days
    )
    supply = (flows.opening_supply_usd or 0.0) - np.cumsum([0, *outflows]) / 100
    # The vendor's USDT is full of glitches before 2020.
    skipped = (date(2020, 1, 1) - date(1970, 1, 1)).days - days.start if coin == "USDT" else 0
    return days.start + skipped, supply[skipped:]


def real_mornings(coin: str) -> tuple[int, Scored, Scored]:
    """Each weekday's forecasts of one and of five business days, from the year before it alone.

    The plain forecast is that year's quantile of the outflow over one day, or over seven.
    """
    first, supply = _daily_supply(coin)
    rows = []
    for day in range(DAYS_KEPT, len(supply) - 8):
        if (weekday := (first + day + 3) % 7) >= 5:
            continue
        past = supply[day - DAYS_KEPT : day + 1]
        shares = by_business_day(np.append(-np.diff(past), 0.0), weekday, past.item(-1))
        for business_days, back, ahead in ((1, 1, 1), (5, 7, 7 if weekday else 5)):
            plain = np.quantile(1 - past[back:] / np.maximum(past[:-back], 1), 0.99)
            ours = np.prod(from_history(shares, 0.99, business_days))
            rows.append((1 - supply[day + ahead] / supply[day], ours, plain))
    one, five = (_scored(*np.transpose(rows[start::2])) for start in (0, 1))
    return len(rows) // 2, one, five


def _scored(real: Floats, ours: Floats, plain: Floats) -> Scored:
    losses = [np.maximum(0.99 * (real - it), 0.01 * (it - real)).mean() for it in (ours, plain)]
    return Scored(float(np.mean(real > ours)), losses[0] / losses[1])


CHOSEN_ON, TRIED_ON = ("USDT", "BUSD", "TUSD"), ("USDC", "USDP")


@table("bad-days")
def bad_days() -> Rows:
    yield (
        *("Flows", "Mornings", "Passed in a day, %", "In five, %"),
        *("Loss over the plain quantile's, a day", "Five days"),
    )
    for coin in (*CHOSEN_ON, *TRIED_ON):
        mornings, one, five = real_mornings(coin)
        yield (
            *(coin if coin in TRIED_ON else f"{coin}, on which it was chosen", f"{mornings:,}"),
            *(percent(one.passed), percent(five.passed)),
            *(number(one.loss_ratio, 2), number(five.loss_ratio, 2)),
        )
    mornings, passed = simulated_mornings()
    yield "Simulated, from `issuer`", f"{mornings:,}", percent(passed / mornings), "", "", ""
