"""The first event of every ledger: the reserve that the scenario describes, to the cent."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta

from twin.base.units import to_cents
from twin.config.reserve import Holding
from twin.config.scenario import Scenario
from twin.ledger.events import ReserveOpened
from twin.ledger.loans import FreeLot, pledge_for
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
    cash, unsettled, loans = (
        sum(opened.amount_cents for opened in holdings if opened.kind == kind)
        for kind in ("deposit", "unsettled", "loan")
    )
    total = sum(cents for *_, cents in listed)
    invested, pledged = total - cash - unsettled - loans, _pledges(scenario) if loans else {}
    return ReserveOpened(cash, invested, unsettled, total - supply, holdings, pledged)


def _pledges(scenario: Scenario) -> dict[str, dict[str, int]]:
    """The face behind each secured loan: all the bills that are marked so, and then the longest."""
    listed, terms = scenario.listed_holdings(), scenario.facilities_by_name
    free, marked, prices, owed = Counter[str](), Counter[str](), {}, Counter[str]()
    for holding, label, cents in listed:
        if holding.kind == "loan" and terms[label].secured:
            owed[label] -= cents
        for lot in _itemised(holding, label, cents, scenario):
            if lot.maturity and lot.face_cents:
                (marked if holding.pledged else free)[lot.maturity] += lot.face_cents
                prices[lot.maturity] = lot.amount_cents / lot.face_cents
    pledges = {name: Counter[str]() for name in owed}
    for maturity, face in marked.items() if owed else ():
        for pledge, part in zip(pledges.values(), apportion(face, [*owed.values()]), strict=True):
            pledge[maturity] += part
    for name, pledge in pledges.items():
        haircut = terms[name].haircut
        covered = (1 - haircut) * math.fsum(face * prices[it] for it, face in pledge.items())
        lots = (FreeLot(it, free[it], prices[it]) for it in sorted(free, reverse=True))
        more = Counter(pledge_for(owed[name] - math.ceil(covered), haircut, lots))
        pledge += more
        free -= more
    return {name: dict(pledge) for name, pledge in pledges.items()}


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
