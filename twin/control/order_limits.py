"""How the desk cuts a decision to the issuer's limits, and names each limit that did.

A run, a replay and a piece of advice all call it, with nothing but the policy's own observation.
"""

import math

from twin.base.units import BASIS_POINT, added, to_cents
from twin.config.scenario import Scenario
from twin.control.borrowing import banking_day
from twin.control.observation import Observation
from twin.control.policy import Decision
from twin.control.round_lots import in_round_lots
from twin.control.routing import Router
from twin.ledger.events import DecisionMade, OrderPosted
from twin.ledger.position import free_cents
from twin.ledger.trades import Leg, cut_to
from twin.model.costs import trading_cost


def as_answered(number: int, decision: Decision) -> DecisionMade:
    """The decision as the record keeps it, before any limit."""
    made = decision.order, decision.fee, decision.reason, dict(decision.evidence)
    return DecisionMade(number, *made, tuple(decision.trades))


def within_limits(
    number: int, decision: Decision, obs: Observation, scenario: Scenario
) -> OrderPosted:
    """Turn a decision into the order to post, cut to the limits, and name those that cut it.

    In advice its trades are in round lots, and its wires are those that the real accounts need.
    """
    keeps_share, wires = scenario.desk.enforce_cash_share, {}
    legs: list[Leg] = []
    if not obs.issuer.has_holdings:
        cents, limited_by = _undated(decision, obs, keeps_share)
    elif not (decision.trades or decision.order or keeps_share or obs.accounts):
        cents, limited_by = 0, []
    else:
        router = Router(obs)
        legs = in_round_lots(_legs(router, decision, obs, keeps_share), obs)
        wires = router.wires()
        wires = banking_day(obs, legs, wires).net_wires if obs.accounts else wires
        cents, limited_by = sum(leg.amount_cents for leg in legs), router.limited_by
    fee, fee_limits = _fee(decision.fee, obs.fee, scenario)
    limited_by += fee_limits
    return OrderPosted(number, cents, fee, tuple(dict.fromkeys(limited_by)), tuple(legs), wires)


def _fee(asked: float, standing: float, scenario: Scenario) -> tuple[float, list[str]]:
    """The fee that its bound and the rules allow, and the limits that changed it."""
    fee, limited_by, rules = asked, [], scenario.rules_in_force
    if abs(fee) > scenario.fees.max:
        fee = math.copysign(scenario.fees.max, fee) + 0.0
        limited_by.append("max_fee")
    if rules.free_redemption:
        return 0.0, [*limited_by, "free_redemption"] if fee else limited_by
    if rules.fee_notice_days and fee != standing:
        return standing, [*limited_by, "fee_notice"]
    return fee, limited_by


def _undated(decision: Decision, obs: Observation, keeps_share: bool) -> tuple[int, list[str]]:
    """Cut an order for the paper's one bill to the limits. It can be bought on an overdraft."""
    order, limited_by = decision.order + added(trade.usd for trade in decision.trades), []
    if keeps_share and order > (most := _keeping_cash_share(obs)):
        order = most
        limited_by.append("min_cash_share")
    if abs(order) > obs.max_order:
        order = math.copysign(obs.max_order, order)
        limited_by.append("max_order")
    cents, held = to_cents(order), to_cents(obs.bills)
    if cents < -held:
        cents = -held
        limited_by.append("bills_held")
    return cents, limited_by


def _legs(router: Router, decision: Decision, obs: Observation, keeps_share: bool) -> list[Leg]:
    for trade in decision.trades:
        router.trade(trade)
    router.order(decision.order)
    spare = to_cents(_keeping_cash_share(obs)) if keeps_share else 0
    if keeps_share and (lacking := -spare - router.raised_cents(router.legs)) > 0:
        router.limited_by.append("min_cash_share")
        router.drop_purchases()
        router.order(-lacking / 100)
    legs, limited_by = router.legs, router.limited_by

    def cut(limit: str, chosen: list[bool], most_cents: int) -> list[Leg]:
        left = cut_to(legs, chosen, most_cents)
        limited_by.extend([limit] if left != legs else [])
        return left

    legs = cut("max_order", [leg.is_bills for leg in legs], to_cents(obs.bill_limit))
    if keeps_share:
        spare += router.raised_cents(legs)
        legs = cut("min_cash_share", [leg.amount_cents > 0 for leg in legs], spare)
    purchases = [leg.amount_cents > 0 for leg in legs]
    return cut("cash", purchases, cash_at_cutoff(legs, obs)) if any(purchases) else legs


def cash_at_cutoff(legs: list[Leg], obs: Observation) -> int:
    """The cash that can pay for purchases at the cut-off.

    It is today's, less what earlier purchases will take, plus the bills that mature or settle by
    then.
    """
    cutoff = obs.cutoffs[0]
    unsettled = ((to_cents(usd), due <= cutoff) for usd, due in obs.unsettled)
    cents = free_cents(to_cents(obs.cash - obs.mint_wires_due), unsettled)
    cents += sum(
        [to_cents(h.usd) for h in obs.holdings if h.cash_at <= cutoff and h.kind == "bills"]
    )
    if obs.settlements[0] == cutoff:
        cents -= sum(leg.amount_cents for leg in legs if leg.is_bills and leg.amount_cents < 0)
    return cents


def _keeping_cash_share(obs: Observation) -> float:
    """The largest order after which, and after whose cost, the rule's share is still in cash."""
    issuer = obs.issuer
    cash = obs.cash + obs.frozen_cash + obs.unsettled_trades
    spare = cash - issuer.rules.least_cash(cash + obs.bills, obs.supply)
    if issuer.has_holdings:  # The margin is for the interest that it earns before the close.
        spare -= obs.frozen_cash + BASIS_POINT * (cash + obs.bills)
    size = min(abs(spare), obs.max_order)
    return spare - trading_cost(size, issuer.half_spread, issuer.impact, issuer.window_hours)
