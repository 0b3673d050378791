"""A real reserve's maturities, its daily closing of the books, and each month's earnings."""

from twin.audit.derive.agenda import Duty, Moment, Step
from twin.audit.derive.context import Setting
from twin.audit.derive.interest import Accrual
from twin.base.units import DAY_US
from twin.ledger import events
from twin.ledger.accounts import RETAINED_EARNINGS, SUPPLY


def maturities(setting: Setting, accrual: Accrual) -> Duty:
    """At the first cut-off on or after their day that no outage takes."""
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
    for close in setting.schedule.closes:
        yield Moment(close.time_us, Step.DAY_CLOSE)
        accrual.post()
        if close.ends_month and (cents := _earnings(setting)) > 0:
            setting.transcript.expect(events.EarningsDistributed, amount_cents=cents)


def _earnings(setting: Setting) -> int:
    """The excess, at the lower of book and market, over the opening surplus on today's supply."""
    books = setting.transcript.books
    if len(books.queue) or books.wires_closed:
        return 0
    first_supply = round(setting.scenario.reserve.supply * 100)
    first_surplus = sum(it.amount_cents for it in setting.inventory.opened) - first_supply
    kept, remainder = divmod(-books.balances[SUPPLY] * max(first_surplus, 0), first_supply)
    surplus = min(-books.balances[RETAINED_EARNINGS], books.surplus_cents)
    return min(surplus - kept - bool(remainder), books.usable_cash)
