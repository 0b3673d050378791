"""The limits that held a decision back, in words."""

from collections.abc import Iterator

from twin.audit.phrases import exact_order, gross_words, one_line, price, request_words, with_wires
from twin.base.wording import money
from twin.config.scenario import Scenario
from twin.ledger.decisions import FEE_LIMITS, DecisionRecord
from twin.ledger.events import OrderPosted


def stopped_at_the_limit(record: DecisionRecord) -> bool:
    """Whether the policy asked for exactly the largest order allowed.

    A policy that knows the limit asks for no more, and then the desk has nothing to cut.
    """
    gap = abs(record.requested_usd) - record.observation["max_order"]
    return abs(gap) < 0.005 and not record.requested_trades


def posted_words(order: OrderPosted) -> str:
    trades = gross_words([part.amount_cents / 100 for part in order.legs or [order]])
    return with_wires(trades, [cents / 100 for cents in order.wires.values()])


def limit_lines(
    record: DecisionRecord, scenario: Scenario, posted: OrderPosted | None
) -> Iterator[str]:
    """Say which limits cut the order, and what they left of it."""
    if stopped_at_the_limit(record):
        source = "trading.max_order sets that limit."
        if scenario.holdings:
            source = (
                "That is the limit on bills, which trading.max_order sets, plus the overnight "
                "money that could be cash that day."
            )
        yield (
            f"The order limit of {money(record.observation['max_order'])} held the policy back: it "
            f"stopped there by itself. {source}"
        )
    if not (posted and record.limited_by):
        yield "The desk cut nothing."
        return
    is_plain = not (record.requested_trades or record.requested_wires)
    asked = exact_order(record.requested_usd) if is_plain else request_words(record)
    yield f"The policy asked to {asked}."
    limits = _limits(record, scenario, posted)
    for name in record.limited_by:
        limit = limits.get(name) or f"The limit {one_line(name)} applied."
        yield limit if name in posted.limited_by else f"{limit} That came up only at the cut-off."
    if posted.limited_by:
        left = exact_order(posted.amount_cents / 100) if is_plain else posted_words(posted)
        yield f"That left: {left}."


def _limits(record: DecisionRecord, scenario: Scenario, posted: OrderPosted) -> dict[str, str]:
    seen, rules = record.observation, scenario.rules_in_force
    share, whole = rules.min_cash_share or 0.0, rules.cash_share_of or "reserves"
    limits = {
        "min_cash_share": f"The rules keep {share * 100:g}% of the {whole} in cash.",
        "max_order": f"The order limit of {money(seen['max_order'])} held the policy back.",
        "bills_held": f"No more bills can be sold than the {money(seen['bills'])} held.",
        "max_fee": f"The fee was cut to its bound of ±{price(scenario.fees.max)}.",
        "free_redemption": "The rules make redemption free, so no fee is charged.",
        "fee_notice": f"The rules ask {rules.fee_notice_days or 0:g} days' notice of a change of "
        "fee, so it stays as it was.",
    }
    if scenario.holdings:
        # The posted bills add up to their limit, unless a later one cut them further.
        bills = sum(abs(leg.amount_cents) for leg in posted.legs if leg.is_bills) / 100
        is_last = [it for it in posted.limited_by if it not in FEE_LIMITS][-1:] == ["max_order"]
        limit = f"The limit of {money(bills)}" if is_last else "The limit"
        limits |= {
            "max_order": f"{limit} on bills traded at one cut-off held the policy back. "
            "trading.max_order sets it, and a strain on the market cuts it.",
            "bills_held": "No more can be sold than is held and would bring cash sooner by a sale.",
            "held": "No more can be called from a dealer or fund than it holds.",
            "frozen": "Whoever has failed can be neither called on nor given more.",
            "pledged": "Bills that are pledged for a loan cannot be sold.",
            "deadline": "That dealer or fund takes no more orders today.",
            "banked": "A wire moves no more than a bank holds, or than the other banks can give.",
            "cash": "Nothing is bought with cash that is owed, or has yet to come in.",
        }
    return limits
