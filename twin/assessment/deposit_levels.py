"""How much to keep at the banks: what each level costs a year, and what it buys.

The cost is today's gap in yield. What it buys comes from a year of the usual flows under
`keep-mix`, the same flows at every level, and from the stresses that turn on the deposits.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from twin.assessment.catalogue import Stress
from twin.assessment.results import DepositLevel, Deposits, Outcome, TodaysPosition
from twin.assessment.survival import judge
from twin.assessment.today import held_today, mean_rate
from twin.assessment.trials import Rig, broken_rules
from twin.config.scenario import Scenario
from twin.ledger.ledger import Ledger
from twin.model.bills import DAYS_PER_YEAR, THIRTEEN_WEEKS

_POINTS_ABOVE_THE_RULE = 1, 3, 6, 10, 15
_PATHS, _PATH_DAYS = 6, 61.0  # short paths, so that a trend in the flows does not compound
_STRESSES = "day-10", "largest-holder", "largest-bank-fails"


class LevelTried(NamedTuple):
    """How the reserve did at one level of deposits. `cash_breaches` is a yearly rate."""

    paid_at_once: float | None
    cash_breaches: float
    outcomes: dict[str, Outcome | None]


def todays_share(position: TodaysPosition) -> float:
    """The share of the reserve in deposits, net of unsettled trades, as `keep-mix` counts it."""
    return min(max(position.shares["deposit"] + position.shares["unsettled"], 0.0), 1.0)


def levels_to_try(scenario: Scenario, position: TodaysPosition) -> list[float]:
    """The deposit shares to compare: steps above the rules' minimum, and today's.

    Today's share takes the place of the nearest step.
    """
    total, today = position.total_usd, todays_share(position)
    least = scenario.rules_in_force.least_cash(total, scenario.reserve.supply) / total
    levels = {min(round(least + points / 100, 4), 1.0) for points in _POINTS_ABOVE_THE_RULE}
    nearest = min(sorted(levels), key=lambda level: abs(level - today))
    return sorted(levels - {nearest} | {today})


def try_level(rig: Rig, stresses: Sequence[Stress]) -> LevelTried:
    """Run a year of usual flows, and the stresses that test deposits, at the rig's level."""
    scenario = rig.spec.scenario.model_copy(update={"days": _PATH_DAYS})
    redeemed = at_once = breaches = 0.0
    for path in range(_PATHS):
        summary, entries = rig.run(scenario, path)
        redeemed += summary.redeemed_usd
        at_once += summary.redeemed_usd * (summary.paid_at_once or 0.0)
        broken = broken_rules(entries, scenario.end_us)
        breaches += sum(it.times for it in broken if (it.rule, it.limit) == ("cash_share", None))
    a_year = breaches * DAYS_PER_YEAR / (_PATHS * _PATH_DAYS)
    outcomes = {it.name: judge(rig, it)[1] for it in stresses if it.name in _STRESSES}
    return LevelTried(at_once / redeemed if redeemed else None, a_year, outcomes)


def deposits_of(
    scenario: Scenario, ledger: Ledger, position: TodaysPosition, tried: Sequence[LevelTried]
) -> Deposits:
    """Tabulate each deposit level's cost and results. `tried` is in `levels_to_try`'s order."""
    portfolio, total, today = ledger.portfolio, position.total_usd, todays_share(position)
    invested = mean_rate([it for it in held_today(scenario, ledger) if it.kind != "deposit"])
    forgone = portfolio.curve[THIRTEEN_WEEKS] if invested is None else invested
    forgone -= portfolio.deposit_rate
    least, supply = scenario.rules_in_force.min_cash_share, scenario.reserve.supply

    def outflow_to_breach(share: float) -> float | None:
        """The share of the supply that can leave before the rule on cash breaks.

        An outflow comes off the cash and off the whole reserve alike.
        """
        if not least or math.isclose(least, 1):
            return None
        spare = share * total - scenario.rules_in_force.least_cash(total, supply)
        return min(max(spare, 0.0) / (1 - least) / supply, 1.0)

    return Deposits(
        point_usd=round(total / 100, 2),
        point_cost_usd_a_year=round(total / 100 * forgone, 2),
        days_simulated=_PATHS * _PATH_DAYS,
        levels=[
            DepositLevel(
                share=share,
                is_todays=share == today,
                cost_usd_a_year=round((share - today) * total * forgone, 2) + 0.0,
                paid_at_once=level.paid_at_once,
                cash_breaches_a_year=level.cash_breaches if least else None,
                outflow_to_breach=outflow_to_breach(share),
                outcomes=level.outcomes,
            )
            for share, level in zip(levels_to_try(scenario, position), tried, strict=True)
        ],
    )
