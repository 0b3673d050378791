from collections import Counter
from datetime import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.simulating import assert_same_ledger, simulate
from tests.world.reserves import Reckless, real_reserves
from twin.base.units import EASTERN
from twin.config.loading import load_scenario
from twin.control.loading.loader import load_policy
from twin.ledger import events
from twin.ledger.accounts import BILLS, CASH, FROZEN_CASH, UNSETTLED_TRADES
from twin.ledger.store import MemoryStore
from twin.model.fedwire import settling_day
from twin.runs.run_spec import run_spec
from twin.world.simulation import Simulation

POLICIES = st.sampled_from([Reckless, Reckless, "ladder", "keep-mix", "guarded", "max-yield"])


def watched(keys, policy, seed):
    """Runs it, and holds the accounts against the itemised holdings after every event."""
    loaded = load_policy(policy)
    spec = run_spec(load_scenario("issuer", keys), loaded, seed, 0)
    simulation = Simulation(spec, loaded.fresh(), MemoryStore())
    ledger, portfolio = simulation.ledger, simulation.ledger.portfolio
    terms = spec.scenario.settlement
    is_at_once = terms.lag == "same-day" and terms.same_day_cutoff >= max(terms.cutoffs)

    def check(time_us, event):
        balances, lots = ledger.balances, portfolio.lots.values()
        assert sum(balances) == 0
        assert balances[BILLS] == sum(portfolio.overnight.values()) + sum(
            x.book_cents for x in lots
        )
        assert balances[FROZEN_CASH] == sum(map(sum, portfolio.frozen.values()))
        on_the_way = sum(part.amount_cents for part in ledger.position.unsettled(time_us))
        assert balances[UNSETTLED_TRADES] == -on_the_way
        # A freeze undoes a purchase before the call of that same money. Its CashFrozen is checked.
        if not isinstance(event, events.FillFailed):
            assert all(cents >= 0 for cents in portfolio.overnight.values())
        assert all(lot.face_cents > 0 for lot in lots)
        if isinstance(event, events.OrderSettled) and is_at_once:
            is_outgoing = event.amount_cents > 0 and not spec.scenario.outages
            assert not is_outgoing or balances[CASH] >= 0

    ledger.subscribers.append(check)
    simulation.run("fast")
    return spec.scenario, ledger


@settings(max_examples=40)
@given(real_reserves(), POLICIES, st.integers(0, 9))
def test_the_books_balance_and_nothing_is_sold_twice_or_settles_on_a_closed_rail(
    keys, policy, seed
):
    scenario, ledger = watched(keys, policy, seed)
    face, fills, settled = Counter(), {}, set()
    for _, time_us, _, event in ledger.entries:
        match event:
            case events.ReserveOpened():
                face.update({it.maturity: it.face_cents for it in event.holdings if it.face_cents})
            case events.OrderExecuted():
                for number, fill in enumerate(event.fills):
                    fills[event.decision, number] = fill
                    face[fill.maturity] += fill.face_cents
                    assert face[fill.maturity] >= 0
            case events.BillsMatured():
                assert face.pop(event.maturity) == event.amount_cents
                assert_open(scenario, time_us, ("securities",))
            case events.OrderSettled(fill=int()) | events.FillFailed():
                fill = fills[event.decision, event.fill]
                assert (event.decision, event.fill) not in settled
                assert event.amount_cents == fill.amount_cents
                settled.add((event.decision, event.fill))
                if isinstance(event, events.OrderSettled):
                    rails = ("securities",) if fill.maturity else ("securities", "funds")
                    assert_open(scenario, time_us, rails)


def assert_open(scenario, time_us, rails):
    local = scenario.moment(time_us).astimezone(EASTERN)
    assert settling_day(local.date()) == local.date()
    assert time(8, 30) <= local.time() <= (time(16) if "funds" in rails else time(15, 15))
    for outage in scenario.outages:
        if outage.rail in ("both", *rails):
            assert time_us not in range(*outage.span_us(scenario.origin))


@settings(max_examples=8)
@given(real_reserves(), POLICIES)
def test_both_engines_keep_the_same_ledger(keys, policy):
    fast, slow = (simulate("issuer", policy, keys, engine=name) for name in ("fast", "events"))
    assert_same_ledger(fast, slow)


@pytest.mark.slow
@settings(max_examples=600)
@given(real_reserves(), POLICIES, st.integers(0, 999))
def test_the_books_balance_on_many_more_reserves(keys, policy, seed):
    _, ledger = watched(keys, policy, seed)
    assert sum(ledger.balances) == 0
