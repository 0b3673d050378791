"""The reserve with which a run must open, and the terms that follow from its mix."""

from collections.abc import Iterator
from datetime import timedelta

from twin.audit.derive.agreement import GIVEN, shared_out
from twin.audit.derive.portfolio import Inventory
from twin.audit.derive.transcript import Transcript
from twin.config.kinds import INVESTMENTS
from twin.config.scenario import Scenario
from twin.ledger.events import ReserveOpened
from twin.ledger.trades import Opened
from twin.model.bills import THIRTEEN_WEEKS, Curve
from twin.model.fedwire import settling_day, weekly_maturities

_LONGEST_LADDER_DAYS = 364


def open_books(scenario: Scenario, transcript: Transcript, inventory: Inventory) -> None:
    """Expect the event that opens the reserve, and fill the inventory with its holdings.

    On two assets the policy chooses the share in cash, unless the scenario sets it.
    """
    supply, share = round(scenario.reserve.supply * 100), scenario.reserve.cash_share
    if not scenario.holdings:
        cash = GIVEN if share is None else round(supply * share)
        opened = transcript.expect(ReserveOpened, cash_cents=cash, bills_cents=GIVEN)
        transcript.require(cash_cents=max(opened.cash_cents, 0))
        transcript.require(bills_cents=supply - opened.cash_cents)
        return
    inventory.open(tuple(_holdings(scenario, inventory.curve)))
    total = sum(it.amount_cents for it in inventory.opened)
    cash_cents, unsettled = sum(inventory.banks.values()), sum(inventory.due_in.values())
    transcript.expect(
        ReserveOpened,
        cash_cents=cash_cents,
        bills_cents=total - cash_cents - unsettled,
        unsettled_cents=unsettled,
        surplus_cents=total - supply,
        holdings=inventory.opened,
    )


def opening_mix(opened: tuple[Opened, ...]) -> dict[str, float]:
    """Each investment's share of all that was invested, with the lots together as "bills"."""
    total, shares = sum(it.amount_cents for it in opened), {"bills": 0.0}
    for it in opened:
        if it.kind in INVESTMENTS:
            shares[it.holding] = shares.get(it.holding, 0.0) + it.amount_cents / total
    whole = sum(shares.values())
    return {name: share / whole for name, share in shares.items()} if whole else {"bills": 1.0}


def usual_bill_days(scenario: Scenario) -> int:
    """The days to maturity of the bills in a plain purchase.

    It is the length of the opening ladder, or 13 weeks, as far as the rules allow.
    """
    weeks = 0
    for holding in (it for it in scenario.holdings if it.kind == "bills"):
        days = (holding.maturity - scenario.start).days if holding.maturity else 0
        weeks = max(weeks, holding.weeks or (days + 6) // 7)
    allowed = scenario.rules_in_force.max_maturity_days
    longest = _LONGEST_LADDER_DAYS if allowed is None else min(int(allowed), _LONGEST_LADDER_DAYS)
    return min(7 * weeks or THIRTEEN_WEEKS, longest)


def _holdings(scenario: Scenario, curve: Curve) -> Iterator[Opened]:
    start = scenario.start
    for it, name, cents in scenario.listed_holdings():
        if it.has_counterparty:
            yield Opened(name, it.kind, cents)
        elif it.kind == "unsettled":
            due = it.maturity or settling_day(start + timedelta(1))
            yield Opened(name, it.kind, cents, str(due))
        else:
            days = [it.maturity] if it.maturity else weekly_maturities(start, it.weeks or 0)
            for day, part in zip(days, shared_out(cents, [1] * len(days)), strict=True):
                face = round(part / curve.price((day - start).days))
                yield Opened(name, it.kind, part, str(day), face)
