"""The run that holders make when a counterparty fails, and the loss that a coin then bears."""

from functools import cache

from twin.config.failures import BUCK
from twin.config.incidents import Outflow
from twin.config.loading import load_scenario

_LIKE, _DAYS = "like-usdc-2023", 7


@cache
def failure_run() -> Outflow:
    """The first week of USDC's run of 2023, from day 0."""
    (whole,) = load_scenario(_LIKE).outflows
    return Outflow(from_day=0, by_day=tuple(it for it in whole.by_day if it[0] <= _DAYS))


def bearable_loss_usd(surplus_usd: float, capital_usd: float, supply: float) -> float:
    """The largest loss after which the coins that the run leaves do not break the buck."""
    left = supply * (1 - failure_run().share_by(_DAYS))
    return max(capital_usd + surplus_usd + (1 - BUCK) * left, 0.0)
