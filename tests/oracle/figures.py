"""The summary's figures, from the closing books and the rows that the duties have accepted."""

import math

from tests.oracle.cents import Between, near
from twin.base.units import BASIS_POINT, DAY_US, HOUR_US, HOURS_PER_YEAR, MINT, REDEMPTION
from twin.ledger import events


def figures(record, books, flows, compliance):
    """What the summary must say. Revenue is taken from the surplus, and not added up."""

    def of(*kinds):
        return [entry.event for entry in record.entries if isinstance(entry.event, kinds)]

    mints = [flow.amount_cents for flow in record.flows if flow.kind == MINT]
    redemptions = [flow.amount_cents for flow in record.flows if flow.kind == REDEMPTION]
    distributed = sum(it.amount_cents for it in of(events.EarningsDistributed))
    total_return = books.surplus + distributed - of(events.ReserveOpened)[0].surplus_cents
    revenue = total_return - books.unrealised
    carry = sum(map(_carry, of(events.InterestPosted)))
    costs = sum(it.cost_cents for it in of(events.OrderSettled))
    benchmark = sum(it.benchmark_cents for it in of(events.InterestPosted))
    cash_seen = [it.observation["cash"] for it in of(events.ReviewHeld)]
    mean_cash = sum(cash_seen) / len(cash_seen) if cash_seen else books.usable_cash / 100
    due = {
        "mints": len(mints) - flows.refused,
        "redemptions": len(redemptions),
        "minted_usd": sum(mints) / 100,
        "redeemed_usd": sum(redemptions) / 100,
        "carry_usd": carry / 100,
        "trading_cost_usd": costs / 100,
        "losses_usd": (carry - costs - revenue) / 100,
        "net_revenue_usd": revenue / 100,
        "total_return_usd": total_return / 100,
        "distributed_usd": distributed / 100,
        "yield_kept": total_return / benchmark if benchmark > 0 else None,
        "peg_penalty_usd": _to_the_cent(math.fsum(it.peg_penalty_usd for it in record.marks)),
        "fee_penalty_usd": _to_the_cent(math.fsum(it.fee_penalty_usd for it in record.marks)),
        "objective_usd": _to_the_cent(_objective_usd(record, books.scenario)),
        "peak_deviation_bp": max(mark.peak for mark in record.marks) / BASIS_POINT,
        "min_backing": near(compliance.min_backing),
        "min_cash_usd": compliance.min_cash / 100,
        "mean_cash_usd": _to_the_cent(mean_cash),
        "final_cash_usd": books.usable_cash / 100,
        "final_bills_usd": books.earning / 100,
        "final_supply_usd": books.supply / 100,
    }
    if books.scenario.queues_payouts:
        payouts = of(events.PayoutsSent, events.PayoutsLeft)
        waited = sum(it.waited_cents for it in payouts)
        longest_us = max((it.longest_wait_us for it in payouts), default=0)
        due["late_payouts_usd"] = sum(it.late_cents for it in payouts) / 100
        due["max_payout_delay_hours"] = longest_us / HOUR_US
        due["paid_at_once"] = 1 - waited / sum(redemptions) if any(redemptions) else None
    return due


def _carry(posted):
    return posted.bills_cents + posted.cash_cents - posted.credit_cents


def _to_the_cent(usd):
    around = near(usd, gross=1e6)
    return Between(around.least - 0.005, around.most + 0.005)


def _objective_usd(record, scenario):
    """The total return less charges and penalties, each discounted to the start."""
    terms = [(time_us, cents / 100) for time_us, cents in _gains(record.entries, scenario)]
    marked_us = 0
    for mark in record.marks:
        terms.append(((marked_us + mark.time_us) / 2, -mark.peg_penalty_usd - mark.fee_penalty_usd))
        marked_us = mark.time_us
    rate = scenario.objective.discount_rate / (HOURS_PER_YEAR * HOUR_US)
    return math.fsum(usd * math.exp(-rate * time_us) for time_us, usd in terms)


def _gains(entries, scenario):
    """The time and cents of each gain, or if negative each loss or charge."""
    objective, breaches, above_book = scenario.objective, [], 0
    for _, time_us, _, event in entries:
        if hasattr(event, "unrealised_cents") and getattr(event, "fills", True):
            yield time_us, event.unrealised_cents - above_book
            above_book = event.unrealised_cents
        match event:
            case events.InterestPosted():
                yield time_us, _carry(event)
            case events.OrderExecuted():
                yield time_us, sum(fill.book_cents - fill.amount_cents for fill in event.fills)
            case events.OrderSettled():
                yield time_us, -event.cost_cents
            case events.CashReleased():
                yield time_us, -event.loss_cents
            case events.PayoutsSent() | events.PayoutsLeft():
                yield time_us, -objective.wait_cost_bp * BASIS_POINT * event.wait_cent_hours / 24
            case events.BreachEnded(since_us=since_us, until_us=until_us) if scenario.holdings:
                charged_us = _covered_us(breaches)
                breaches.append((since_us, time_us if until_us is None else until_us))
                daily = objective.breach_cost_bp * BASIS_POINT * scenario.reserve.supply * 100
                yield time_us, -daily * (_covered_us(breaches) - charged_us) / DAY_US


def _covered_us(spans):
    """The time that is in at least one of the spans."""
    covered_us = reached_us = 0
    for since_us, until_us in sorted(spans):
        covered_us += max(until_us - max(since_us, reached_us), 0)
        reached_us = max(reached_us, until_us)
    return covered_us
