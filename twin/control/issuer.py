"""The issuer's own parameters: all of a scenario that a policy may know."""

from dataclasses import dataclass
from datetime import datetime

from twin.config.scenario import Scenario
from twin.config.sections import Flows


@dataclass(frozen=True, kw_only=True, eq=False)
class Issuer:
    """Rates are a year, and the flows are the nominal ones. `docs/policies.md` lists the units."""

    start: datetime
    starting_supply: float
    redemptions: Flows
    mints: Flows
    cash_rate: float
    discount_rate: float
    half_spread: float
    impact: float
    window_hours: float
    slices: int
    max_fee: float
    peg_cost: float
    fee_cost: float
    relaxation: float
    fee_effect: float
    feedback: float
    peg_horizon_hours: float
    plan_hours: float
    credit_days: float
    memory_hours: float
    memory_events: float
    credit_line: float
    approval_above: float | None
    min_cash_share: float | None


def issuer_of(scenario: Scenario) -> Issuer:
    return Issuer(
        start=scenario.origin,
        starting_supply=scenario.reserve.supply,
        redemptions=scenario.redemptions,
        mints=scenario.mints,
        cash_rate=scenario.reserve.cash_rate,
        discount_rate=scenario.objective.discount_rate,
        half_spread=scenario.trading.half_spread,
        impact=scenario.impact,
        window_hours=scenario.settlement.window_hours,
        slices=scenario.settlement.slices,
        max_fee=scenario.fees.max,
        peg_cost=scenario.peg_cost,
        fee_cost=scenario.fee_cost,
        relaxation=scenario.relaxation,
        fee_effect=scenario.peg.fee_effect,
        feedback=scenario.peg.feedback,
        peg_horizon_hours=scenario.peg.horizon_hours,
        plan_hours=scenario.planner.horizon_hours,
        credit_days=scenario.planner.credit_days,
        memory_hours=scenario.filter.memory_hours,
        memory_events=scenario.filter.memory_events,
        credit_line=scenario.payouts.credit_line,
        approval_above=scenario.desk.approval_above,
        min_cash_share=scenario.rules_in_force.min_cash_share,
    )
