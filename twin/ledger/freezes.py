"""Putting the failure of a bank, dealer or fund on the books, for a run and for advice alike."""

from collections.abc import Sequence

from twin.base.units import to_cents
from twin.config.failures import uninsured
from twin.config.incidents import Freeze
from twin.config.scenario import Scenario
from twin.ledger import events
from twin.ledger.accounts import CASH
from twin.ledger.ledger import Ledger


def post_freeze(
    ledger: Ledger, scenario: Scenario, freeze: Freeze, now_us: int
) -> list[tuple[int, events.CashFrozen]]:
    """Record an event for each holding that it strikes. Returns them, with their numbers."""
    portfolio, frozen = ledger.portfolio, []
    struck: Sequence[str | None] = scenario.held_with(freeze.holding) if freeze.holding else [None]
    for lender in scenario.lenders_struck(freeze.holding) if freeze.holding else ():
        ledger.append(now_us, events.LenderFailed(lender))
    for name in struck:
        cash, is_invested = max(ledger.balances[CASH], 0), name in portfolio.overnight
        if name is None:
            requested = round(cash * (freeze.share or 0)) + to_cents(freeze.amount or 0)
            cents = min(requested, cash)
        elif is_invested:
            _fail_fills(ledger, name, now_us)
            cents = requested = max(portfolio.overnight[name], 0)
        else:
            cents = requested = portfolio.deposits(cash).get(name, 0)
        feared, _ = freeze.shares_lost(is_overnight=is_invested)
        expected = round(_at_risk(ledger, name, cents) * feared)
        event = events.CashFrozen(cents, requested, expected, name, is_invested)
        frozen.append((ledger.append(now_us, event), event))
    return frozen


def release_of(ledger: Ledger, freeze: Freeze, frozen: events.CashFrozen) -> events.CashReleased:
    """The event that ends the freeze of one holding, and writes off its loss."""
    _, share = freeze.shares_lost(is_overnight=frozen.was_invested)
    lost = round(_at_risk(ledger, frozen.holding, frozen.amount_cents) * share)
    back, name, balances = frozen.amount_cents - lost, frozen.holding or "", {}
    if name in ledger.portfolio.banks:
        # With no bank open, what came in meanwhile was waiting for this one.
        others = ledger.position.bank_balances
        balances = others | {name: back if others else back + max(ledger.balances[CASH], 0)}
    held = frozen.holding, frozen.was_invested, balances if any(balances.values()) else {}
    return events.CashReleased(back, frozen.expected_loss_cents, lost, *held)


def _at_risk(ledger: Ledger, holding: str | None, cents: int) -> float:
    """The frozen cents that are not insured. Cash that is frozen at no named bank is all so."""
    insured = ledger.portfolio.terms[holding].insured if holding else None
    return uninsured(cents, to_cents(insured or 0))


def _fail_fills(ledger: Ledger, holding: str, now_us: int) -> None:
    for decision, slices in list(ledger.orders.unsettled.items()):
        for part in (part for part in slices if part.holding == holding):
            failed = events.FillFailed(decision, part.fill or 0, holding, part.amount_cents)
            ledger.append(now_us, failed)
