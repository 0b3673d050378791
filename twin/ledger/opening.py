"""The first event of every ledger: the reserve that the scenario describes, to the cent."""

from collections.abc import Iterator
from datetime import date, timedelta

from twin.base.units import to_cents
from twin.config.reserve import Holding
from twin.config.scenario import Scenario
from twin.ledger.events import ReserveOpened
from twin.ledger.trades import Opened, apportion
from twin.model.bills import THIRTEEN_WEEKS
from twin.model.fedwire import settling_day, weekly_maturities
from twin.model.yield_path import yield_path_of


def opening_of(scenario: Scenario, policys_cash_share: float = 0.1) -> ReserveOpened:
    """The event that opens a scenario's reserve.

    The policy's share in cash counts only if the scenario gives neither holdings nor a share.
    """
    supply = to_cents(scenario.reserve.supply)
    if not scenario.holdings:
        share = scenario.reserve.cash_share
        cash = min(round(supply * (policys_cash_share if share is None else share)), supply)
        return ReserveOpened(cash, supply - cash)
    listed = scenario.listed_holdings()
    holdings = tuple(opened for each in listed for opened in _itemised(*each, scenario))
    cash, unsettled = (
        sum(opened.amount_cents for opened in holdings if opened.kind == kind)
        for kind in ("deposit", "unsettled")
    )
    total = sum(cents for *_, cents in listed)
    return ReserveOpened(cash, total - cash - unsettled, unsettled, total - supply, holdings)


def ladder_days(scenario: Scenario) -> int:
    """The opening ladder's length in whole weeks (with none, 13), as far as the rules allow."""
    weeks = [
        holding.weeks or -((scenario.start - (holding.maturity or scenario.start)).days // 7)
        for holding in scenario.holdings
        if holding.kind == "bills"
    ]
    days = min(7 * max(weeks, default=0) or THIRTEEN_WEEKS, 364)
    allowed = scenario.rules_in_force.max_maturity_days
    return days if allowed is None else min(days, int(allowed))


def _itemised(holding: Holding, label: str, cents: int, scenario: Scenario) -> Iterator[Opened]:
    start = scenario.start
    if holding.kind == "unsettled":
        due = holding.maturity or settling_day(start + timedelta(days=1))
        yield Opened(label, holding.kind, cents, due.isoformat())
    elif holding.kind == "bills":
        curve = yield_path_of(scenario).opening
        dates: list[date] = weekly_maturities(start, holding.weeks or 0)
        dates += [holding.maturity] if holding.maturity else []
        for maturity, part in zip(dates, apportion(cents, [1] * len(dates)), strict=True):
            face = round(part / curve.price((maturity - start).days))
            yield Opened(label, holding.kind, part, maturity.isoformat(), face)
    else:
        yield Opened(label, holding.kind, cents)
