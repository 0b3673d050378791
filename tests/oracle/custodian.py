"""The reserve with which a run opens, what matures, and each month's earnings."""

from datetime import timedelta
from unittest.mock import ANY

from tests.oracle.cents import shared_out
from tests.oracle.record import Step
from twin.base.units import DAY_US
from twin.ledger import events
from twin.ledger.trades import Opened
from twin.model.fedwire import settling_day, weekly_maturities


def open_two_assets(record, books):
    """Expect the supply in cash and bills. The policy chooses the mix, unless the scenario does."""
    share = books.scenario.reserve.cash_share
    opened = record.expect(events.ReserveOpened(ANY, ANY))
    cash = max(opened.cash_cents, 0) if share is None else round(books.supply * share)
    record.require(opened, events.ReserveOpened(cash, books.supply - cash))


def open_holdings(record, books):
    books.opened = tuple(_opening_holdings(books.scenario, books.curve))
    for it in books.opened:
        if it.kind == "bills":
            books.add_bills(it.maturity, it.face_cents, it.amount_cents)
        elif it.kind == "unsettled":
            books.due_in[it.maturity] = books.due_in.get(it.maturity, 0) + it.amount_cents
        elif it.kind == "loan":
            books.loans.owed[it.holding] -= it.amount_cents
        elif it.kind == "deposit":
            books.banks[it.holding] = it.amount_cents
        else:
            books.overnight[it.holding] = it.amount_cents
    total = sum(it.amount_cents for it in books.opened)
    cash, unsettled = sum(books.banks.values()), sum(books.due_in.values())
    invested, surplus = total - cash - unsettled, total - round(books.scenario.reserve.supply * 100)
    invested += books.loans.on_facilities
    opened = events.ReserveOpened(cash, invested, unsettled, surplus, books.opened, ANY)
    for name, pledged in record.expect(opened).pledged.items():
        books.loans.pledges[name].update(pledged)
    for name, terms in books.loans.terms.items():
        pledge = books.loans.pledges[name].items()
        worth = sum(face * books.curve.price(books.day_of(lot)) for lot, face in pledge)
        assert not terms.secured or worth * (1 - terms.haircut) > books.loans.owed[name] - 5


def _opening_holdings(scenario, curve):
    start = scenario.start
    for it, name, cents in scenario.listed_holdings():
        if it.has_counterparty or it.kind == "loan":
            yield Opened(name, it.kind, cents)
        elif it.kind == "unsettled":
            due = it.maturity or settling_day(start + timedelta(1))
            yield Opened(name, it.kind, cents, str(due))
        else:
            days = [it.maturity] if it.maturity else weekly_maturities(start, it.weeks)
            for day, part in zip(days, shared_out(cents, [1] * len(days)), strict=True):
                face = round(part / curve.price((day - start).days))
                yield Opened(name, it.kind, part, str(day), face)


def maturities(record, books, interest):
    """Expect bills to mature and the opening trades to settle.

    They do so at the first cut-off on or after their day that is not lost to an outage.
    """
    for cutoff_us in books.schedule.cutoffs:
        yield cutoff_us, Step.MATURITY
        today = cutoff_us // DAY_US
        lots = [maturity for maturity, lot in books.lots.items() if lot.day <= today]
        trades = [due for due in books.due_in if books.day_of(due) <= today]
        if not (lots or trades) or books.schedule.is_known_lost(cutoff_us, cutoff_us):
            continue
        interest.post()
        for maturity in lots:
            record.expect(events.BillsMatured(maturity, books.lots.pop(maturity).face))
        books.loans.collect(record, lots)
        for due in trades:
            record.expect(events.OpeningTradesSettled(due, books.due_in.pop(due)))


def closings(record, books, interest):
    """Expect interest at each day's close, and a distribution of earnings at each month's end."""
    for close in books.schedule.closes:
        yield close.time_us, Step.DAY_CLOSE
        interest.post()
        if close.ends_month and (cents := _earnings(books)) > 0:
            record.expect(events.EarningsDistributed(cents))


def _earnings(books):
    """The cents to distribute: the surplus beyond the opening one, scaled to today's supply.

    The surplus is taken at the lower of book and market value.
    """
    if books.queue or books.wires_closed or books.is_shut:
        return 0
    first_supply = round(books.scenario.reserve.supply * 100)
    first_surplus = sum(it.amount_cents for it in books.opened) - first_supply
    kept, remainder = divmod(books.supply * max(first_surplus, 0), first_supply)
    if remainder:
        kept += 1
    surplus = books.surplus - max(books.unrealised, 0)
    return min(surplus - kept, books.usable_cash - books.withheld)
