from datetime import time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import QuantLib
from hypothesis import given, settings

from tests.simulating import FEDWIRE, built_ins, regime, simulate
from tests.world.scenarios import POLICIES, short_scenarios
from twin import Decision, Policy
from twin.config.loading import load_scenario
from twin.ledger.accounts import PAYOUTS_DUE
from twin.ledger.events import (
    BreachEnded,
    CashFrozen,
    CreditDrawn,
    InterestPosted,
    OrderSettled,
    PayoutsLeft,
    PayoutsSent,
)

FED = QuantLib.UnitedStates(QuantLib.UnitedStates.FederalReserve)
BONDS = QuantLib.UnitedStates(QuantLib.UnitedStates.GovernmentBond)
STILL = FEDWIRE | {"redemptions.baseline": 0, "mints.baseline": 0, "peg.feedback": 0, "days": 5}


def is_business_day(calendar, day):
    return calendar.isBusinessDay(QuantLib.Date(day.day, day.month, day.year))


def is_open(scenario, rail, time_us):
    """From QuantLib's calendars and the published hours, not from the twin's timetable."""
    for outage in scenario.outages:
        since, until = outage.span_us(scenario.origin)
        if outage.rail in (rail, "both") and since <= time_us < until:
            return False
    if scenario.settlement.calendar == "continuous":
        return True
    local = scenario.moment(time_us).astimezone(ZoneInfo("America/New_York"))
    if rail == "securities":
        both = is_business_day(FED, local) and is_business_day(BONDS, local)
        return both and time(8, 30) <= local.time() <= time(15, 15)
    if local.time() >= time(21):
        return is_business_day(FED, local + timedelta(days=1))
    return is_business_day(FED, local) and local.time() <= time(18, 45)


class Trades(Policy):
    def __init__(self, order: float):
        self.order = order

    def decide(self, obs):
        return Decision(self.order)


@settings(max_examples=80)
@given(short_scenarios(), POLICIES)
def test_no_bill_settles_and_no_dollar_moves_while_its_rail_is_closed(keys, policy):
    run, scenario = simulate("calm", policy, keys), load_scenario("calm", keys)
    assert all(is_open(scenario, "securities", e.time_us) for e in run.entries(OrderSettled))
    assert all(is_open(scenario, "funds", e.time_us) for e in run.entries(PayoutsSent))
    at_once = run.flows[(run.flows["queued"] == 0) & (run.flows["amount_cents"] > 0)]
    assert all(is_open(scenario, "funds", time_us) for time_us in at_once["time_us"].tolist())


@settings(max_examples=80)
@given(short_scenarios(calendars=["fedwire"]), POLICIES)
def test_every_redemption_is_paid_once_and_in_order_or_is_still_queued(keys, policy):
    run = simulate("calm", policy, keys)
    redemptions = run.flows[(run.flows["kind"] == 1) & (run.flows["amount_cents"] > 0)]
    queue = redemptions[redemptions["queued"] == 1]
    paid_at, front = np.where(redemptions["queued"], 2**62, redemptions["seq"]), 0
    for seq, _, _, sent in run.entries(PayoutsSent):
        leaving, front = queue[front : front + sent.count], front + sent.count
        assert leaving["amount_cents"].sum() == sent.amount_cents
        assert leaving["seq"][-1] == sent.through_seq < seq
        paid_at[np.isin(redemptions["seq"], leaving["seq"])] = seq
    assert (np.diff(paid_at) >= 0).all()
    left = sum(entry.event.amount_cents for entry in run.entries(PayoutsLeft))
    assert queue[front:]["amount_cents"].sum() == left == -run.ledger.balances[PAYOUTS_DUE]


@pytest.mark.parametrize("scenario", built_ins(real=False))
def test_every_scenario_runs_on_the_fedwire_calendar(scenario):
    summary = simulate(scenario, "guarded", FEDWIRE).summary
    assert summary.late_payouts_usd == 0
    assert 74 < summary.max_payout_delay_hours < 75  # Friday 18:45 to Labor Day at 21:00


def test_with_next_day_settlement_a_friday_order_is_unsettled_until_monday():
    run = simulate("calm", Trades(-1e8), STILL | {"settlement.lag": "next-day"})
    assert [d.observation["unsettled_trades"] for d in run.decisions[:4]] == [0, 1e8, 2e8, 3e8]
    assert run.entries(OrderSettled)[0].time_us / 3.6e9 == 13 + 72


@pytest.mark.parametrize(("announced", "states"), [(False, ["rejected"]), (True, [])])
def test_an_outage_rejects_an_order_unless_the_desk_knew_of_it(announced, states):
    outage = {"rail": "both", "from_day": 12.9 / 24, "to_day": 0.75, "announced": announced}
    decisions = simulate("calm", Trades(1e6), STILL | {"days": 1, "outages": [outage]}).decisions
    assert [d.state for d in decisions] == [*states, "executed"]  # it settles the next day


def test_a_payout_is_late_after_two_business_days():
    keys = FEDWIRE | {"days": 7, "mints.baseline": 0, "reserve.cash_share": 0, "peg.feedback": 0}
    run = simulate("calm", Trades(0), keys | {"rules.preset": "nydfs"})
    # It is now Thursday evening. What was asked for by Tuesday, Eastern time, is late.
    asked = run.flows["amount_cents"][run.flows["time_us"] < (5 * 24 + 4) * 3.6e9].sum()
    assert run.summary.late_payouts_usd == asked / 100
    (breach,) = (entry.event for entry in run.entries(BreachEnded))
    assert (breach.rule, breach.until_us) == ("payout_deadline", None)
    assert breach.since_us / 3.6e9 == 3 * 24 + 22.75  # Thursday's requests, at Monday's close


def test_a_credit_line_pays_what_cash_cannot_and_costs_interest():
    keys = FEDWIRE | {"start": "2025-08-05", "days": 0.9, "mints.baseline": 0, "peg.feedback": 0}
    run = simulate("calm", Trades(0), keys | {"reserve.cash_share": 0, "payouts.credit_line": 3e8})
    draws = [(0.9 * 24 - e.time_us / 3.6e9, e.event.amount_cents) for e in run.entries(CreditDrawn)]
    assert 2.97e10 < sum(cents for _, cents in draws) <= 3e10
    interest = sum(entry.event.credit_cents for entry in run.entries(InterestPosted))
    assert interest == pytest.approx(sum(h * c for h, c in draws) * 0.07 / 8760, abs=3)


def test_frozen_cash_is_out_of_reach_until_it_is_released():
    freeze = {"from_day": 0.6, "to_day": 3, "amount": 5e9, "expected_loss": 0.25}
    run = simulate("calm", Trades(0), STILL | {"freezes": [freeze]})
    seen = [(d.observation["cash"], d.observation["expected_loss"]) for d in run.decisions[:4]]
    assert seen == [(1e9, 0), (0, 2.5e8), (0, 2.5e8), (1e9, 0)]
    assert run.entries(CashFrozen)[0].event.requested_cents == 5e11
    assert "only $1,000,000,000 of cash was held" in run.summary.warnings[0]


@pytest.mark.parametrize("policy", ["window", "guarded"])
def test_the_controllers_hold_more_cash_before_a_longer_closure(policy):
    outflow = {"regimes": [regime(0, 35, baseline_factor=1.6)], "days": 30, "reserve.supply": 60e9}
    decisions = simulate("calm", policy, FEDWIRE | outflow).decisions
    cash = {d.cutoff_at: d.observation["cash"] - d.executed_usd for d in decisions}
    # The last cut-offs of a Wednesday, of a Friday, and of the Friday before Labor Day.
    night, weekend, long_weekend = (cash[24 * (day - 1) + 19] for day in (20, 22, 29))
    assert night < weekend < long_weekend


@pytest.mark.parametrize("calendar", [{}, FEDWIRE])
def test_an_outage_that_outlasts_the_run_holds_every_payout(calendar):
    outage = {"rail": "funds", "from_day": 4.5, "to_day": 1000}
    flows = simulate("calm", "max-liquidity", calendar | {"days": 6, "outages": [outage]}).flows
    assert flows["queued"][flows["time_us"] >= 4.5 * 24 * 3.6e9].all()


@pytest.mark.parametrize("to_day", [26, 40, 1000])
def test_a_plan_looks_past_an_announced_closure_however_long(to_day):
    outage = {"rail": "securities", "from_day": 2.1, "to_day": to_day, "announced": True}
    last = simulate("calm", "window", {"days": 3, "mints.baseline": 40, "outages": [outage]})
    decision = last.decisions[-1]
    assert decision.evidence["horizon_hours"] > 24 * (min(to_day, 62) - 2)
    assert decision.observation["cash"] - decision.executed_usd > 3e9


def test_a_freeze_that_ends_as_another_begins_is_released_first():
    freezes = [{"from_day": d, "to_day": d + 1, "amount": 8e9, "expected_loss": 0} for d in (2, 1)]
    run = simulate("calm", "max-liquidity", STILL | {"freezes": freezes})
    assert [entry.event.amount_cents for entry in run.entries(CashFrozen)] == [8e11, 8e11]
