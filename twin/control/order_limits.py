"""How the desk cuts a decision to the issuer's limits."""

import math

from twin.config.scenario import Scenario
from twin.config.units import to_cents
from twin.control.observation import Observation
from twin.control.policy import Decision
from twin.ledger.events import OrderPosted
from twin.model.costs import trading_cost


def within_limits(
    number: int, decision: Decision, obs: Observation, scenario: Scenario
) -> OrderPosted:
    order, limited_by = decision.order, []
    if scenario.desk.enforce_cash_share and order > (most := _keeping_cash_share(obs)):
        order = most
        limited_by.append("min_cash_share")
    if abs(order) > obs.max_order:
        order = math.copysign(obs.max_order, order)
        limited_by.append("max_order")
    cents, held = to_cents(order), to_cents(obs.bills)
    if cents < -held:
        cents = -held
        limited_by.append("bills_held")
    fee = decision.fee
    if abs(fee) > obs.issuer.max_fee:
        fee = math.copysign(obs.issuer.max_fee, fee) + 0.0
        limited_by.append("max_fee")
    return OrderPosted(number, cents, fee, tuple(limited_by))


def _keeping_cash_share(obs: Observation) -> float:
    """The largest order after which, and after whose cost, the rule's share is still in cash."""
    issuer = obs.issuer
    cash = obs.cash + obs.frozen_cash + obs.unsettled_trades
    spare = cash - (issuer.min_cash_share or 0.0) * (cash + obs.bills)
    size = min(abs(spare), obs.max_order)
    return spare - trading_cost(size, issuer.half_spread, issuer.impact, issuer.window_hours)
