"""A journal's entry worked out again: its books, its cut-off, and the order after the limits."""

import numpy as np

from twin.audit.derive.agenda import Agenda
from twin.audit.derive.agreement import GIVEN, Between, near
from twin.audit.derive.context import Setting
from twin.audit.derive.desk import Reviews
from twin.audit.derive.incidents import Disruptions
from twin.audit.derive.interest import Accrual
from twin.audit.derive.opening import open_books
from twin.audit.derive.portfolio import Pending
from twin.audit.derive.settlement import Executions
from twin.audit.derive.yield_path import DerivedCurves
from twin.base.units import BASIS_POINT, MINUTE_US, microseconds_between
from twin.config.incidents import in_force
from twin.ledger.accounts import SUPPLY, UNSETTLED_TRADES
from twin.ledger.events import (
    BillsMatured,
    FilterPrimed,
    FlowsBooked,
    OpeningTradesSettled,
    OrderPosted,
    RedemptionsPending,
    ReserveOpened,
)
from twin.ledger.rows import FLOW, PEG_MARK
from twin.ledger.storage.journal_entries import AdviceGiven
from twin.ledger.storage.journal_flows import PastFlowRows, flows_between


def follow_advice(given: AdviceGiven, history: PastFlowRows | None) -> None:
    """Check a journal entry's events, and raise at the first that does not follow.

    `history` is the flows that it saw, or None if their files are damaged.
    """
    scenario, curves = given.spec.scenario, DerivedCurves(given.spec.scenario)
    setting = _, schedule, transcript, inventory = Setting.of(given.spec, curves)
    accrual = Accrual(given.spec, setting, curves)
    now_us = microseconds_between(scenario.origin, given.time)
    transcript.open_window(np.empty(0, FLOW), np.empty(0, PEG_MARK), given.entries, now_us)
    if scenario.holdings:
        open_books(scenario, transcript, inventory)
        if come_first := transcript.is_next(FlowsBooked):
            _expect_flows(given, history, setting)
        _expect_maturities(given, setting)
        Disruptions(setting, accrual, curves).standing_at(now_us)
        if not come_first:
            _expect_flows(given, history, setting)
    else:
        stated = given.position.cash or 0, given.position.bills or 0, given.position.supply
        cash, bills, supply = (round(usd * 100) for usd in stated)
        cents = {"cash_cents": cash, "bills_cents": bills, "surplus_cents": cash + bills - supply}
        transcript.expect(ReserveOpened, None, **cents)
    if owed := sum(flow.cents for flow in given.position.pending if flow.is_redemption):
        transcript.expect(RedemptionsPending, amount_cents=owed)
    if given.history.spans:
        transcript.expect(FilterPrimed, mints=GIVEN, redemptions=GIVEN)
    transcript.advance(now_us)
    for usd, due in given.position.unsettled:
        due_us = microseconds_between(scenario.origin, due)
        inventory.pending.append(Pending(0, due_us, round(usd * 100)))
    ready_us = now_us + round(scenario.desk.review_minutes * MINUTE_US)
    agenda = Agenda()
    reviews = Reviews(setting, agenda, Executions(setting, agenda, accrual), curves)
    figures = _stated(given, now_us, transcript.books.balances[UNSETTLED_TRADES] / 100)
    order = reviews.review(
        given.entry, schedule.next_cutoff(ready_us, now_us), figures, given.position.lot_usd
    )
    transcript.expect(OrderPosted, transcript.seq, decision=given.entry, **order)
    transcript.close_window()


def _expect_flows(given: AdviceGiven, history: PastFlowRows | None, setting: Setting) -> None:
    """Expect the flows since the time of the holdings."""
    transcript = setting.transcript
    if (since := given.position.holdings_at) is None:
        return
    if history is None:
        if transcript.is_next(FlowsBooked):
            transcript.expect(FlowsBooked, minted_cents=GIVEN, redeemed_cents=GIVEN)
    elif any(flows := flows_between(history, given.position.completed, since, given.time)):
        transcript.expect(FlowsBooked, minted_cents=flows[0], redeemed_cents=flows[1])
    if abs(transcript.books.balances[SUPPLY] / 100 + given.position.supply) > 1:
        transcript.refuse(
            "the supply of the holdings' time, with the flows since, is not that given"
        )


def _expect_maturities(given: AdviceGiven, setting: Setting) -> None:
    """Expect what fell due earlier in the day, and after the time of the holdings."""
    scenario, schedule, transcript, inventory = setting
    since = given.position.holdings_at or given.time
    since_us, now_us = (microseconds_between(scenario.origin, it) for it in (since, given.time))
    if since_us < schedule.next_cutoff(0, now_us) < now_us:
        for maturity in [name for name, lot in inventory.lots.items() if lot.day <= 0]:
            face = inventory.lots.pop(maturity).face
            transcript.expect(BillsMatured, maturity=maturity, amount_cents=face)
        for due in [due for due in inventory.due_in if inventory.day_of(due) <= 0]:
            transcript.expect(OpeningTradesSettled, due=due, amount_cents=inventory.due_in.pop(due))


def _stated(given: AdviceGiven, now_us: int, unsettled_usd: float) -> dict[str, float | Between]:
    """The figures that come from the position given, and not from the books."""
    scenario, position = given.spec.scenario, given.position
    amounts = [unsettled_usd, *(-usd for usd, _ in position.unsettled)]
    figures: dict[str, float | Between] = {
        "supply": position.less_pending(position.supply),
        "deviation": position.deviation_bp * BASIS_POINT,
        "fee": position.fee,
        "unsettled_trades": near(sum(amounts), sum(map(abs, amounts))),
    }
    if scenario.holdings:
        return figures
    frozen = in_force(scenario.freezes, scenario.origin, now_us)
    return figures | {
        "cash": position.less_pending(position.cash or 0.0),
        "bills": position.bills or 0.0,
        "frozen_cash": near(sum(it.amount or 0.0 for it in frozen)),
        "expected_loss": near(sum((it.amount or 0.0) * it.expected_loss for it in frozen)),
    }
