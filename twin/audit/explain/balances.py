"""The balances by holding that the desk saw at each review, folded again from the events."""

from collections.abc import Iterator, Sequence

from twin.audit.phrases import Passage, one_line
from twin.base.units import DAY_US, to_cents
from twin.base.wording import money
from twin.config.scenario import Scenario
from twin.ledger.events import Entry, ReviewHeld
from twin.ledger.portfolio import Portfolio, market_cents


def balances_seen(entries: Sequence[Entry], scenario: Scenario) -> dict[int, Passage]:
    """By the number of each review. The paper's two assets have none."""
    portfolio, seen = Portfolio(scenario), {}
    for _, time_us, _, event in entries if scenario.holdings else ():
        if isinstance(event, ReviewHeld):
            lines = tuple(map(one_line, _lines(portfolio, event, time_us // DAY_US)))
            seen[event.decision] = Passage("The balances by holding", lines)
        portfolio.apply(time_us, event)
    return seen


def _lines(portfolio: Portfolio, review: ReviewHeld, today: int) -> Iterator[str]:
    figures = review.observation
    owed = figures["payouts_due"] + figures["credit_drawn"] - figures["mint_wires_due"]
    for bank, cents in portfolio.deposits(max(to_cents(figures["cash"] + owed), 0)).items():
        yield f"{bank}: {money(cents / 100)} on deposit."
    for name, cents in portfolio.overnight.items():
        yield f"{name}: {money(cents / 100)} in {portfolio.terms[name].kind}."
    for name, freezes in portfolio.frozen.items():
        yield f"{name}: {money(sum(freezes) / 100)} frozen."
    for maturity, lot in portfolio.lots.items():
        yield f"Bills due {maturity}: {money(market_cents(lot, portfolio.curve, today) / 100)}."
