"""A real reserve's maturities, its daily closing of the books, and each month's earnings."""

from twin.audit.derive.agenda import Duty, Moment, Step
from twin.audit.derive.context import Setting
from twin.audit.derive.interest import Accrual
from twin.base.units import DAY_US
from twin.ledger import events
from twin.ledger.accounts import RETAINED_EARNINGS, SUPPLY


def maturities(setting: Setting, accrual: Accrual) -> Duty:
    """Expect bills to mature and the opening trades to settle.

    They do so at the first cut-off on or after their day that is not lost to an outage.
    """
    _, schedule, transcript, inventory = setting
    for cutoff_us in schedule.cutoffs:
        yield Moment(cutoff_us, Step.MATURITY)
        today = cutoff_us // DAY_US
        lots = [name for name, lot in inventory.lots.items() if lot.day <= today]
        trades = [due for due in inventory.due_in if inventory.day_of(due) <= today]
        if not (lots or trades) or schedule.is_known_lost(cutoff_us, cutoff_us):
            continue
        accrual.post()
        for name in lots:
            face = inventory.lots.pop(name).face
            transcript.expect(events.BillsMatured, maturity=name, amount_cents=face)
        for due in trades:
            cents = inventory.due_in.pop(due)
            transcript.expect(events.OpeningTradesSettled, due=due, amount_cents=cents)


def closings(setting: Setting, accrual: Accrual) -> Duty:
    """Expect interest at each day's close, and a distribution of earnings at each month's end."""
    for close in setting.schedule.closes:
        yield Moment(close.time_us, Step.DAY_CLOSE)
        accrual.post()
        if close.ends_month and (cents := _earnings(setting)) > 0:
            setting.transcript.expect(events.EarningsDistributed, amount_cents=cents)


def _earnings(setting: Setting) -> int:
    """The cents to distribute: the surplus beyond the opening one, scaled to today's supply.

    The surplus is taken at the lower of book and market value. Nothing is distributed while payouts
    queue or the wires are closed.
    """
    books = setting.transcript.books
    if len(books.queue) or books.wires_closed:
        return 0
    first_supply = round(setting.scenario.reserve.supply * 100)
    first_surplus = sum(it.amount_cents for it in setting.inventory.opened) - first_supply
    kept, remainder = divmod(-books.balances[SUPPLY] * max(first_surplus, 0), first_supply)
    if remainder:
        kept += 1
    surplus = min(-books.balances[RETAINED_EARNINGS], books.surplus_cents)
    return min(surplus - kept, books.usable_cash - books.withheld())
