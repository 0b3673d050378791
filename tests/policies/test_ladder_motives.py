"""Each of `ladder`'s trades is split by what it is for, and `explain` has the figures."""

import re
from dataclasses import replace

import pytest

import twin
from tests.planning.watching import observations
from twin.control.observation import Unsettled
from twin.testing import observation

STRESSED = {"reserve.capital": 5e7}
WITHOUT = {
    "buffer": {"quantile": 0.5, "most_buffer": 0.0},
    "run": {"design_run": {1: 0.0}},
    "counterparty": {"minds_counterparties": False},
}


@pytest.fixture(scope="module")
def stressed():
    return observations(STRESSED, "ladder", "week-30")


def raised(plan):
    return -sum(it.usd for it in plan.trades if it.usd < 0 and "Bank" not in it.holding)


def test_the_motives_add_up_to_every_trade_of_a_stressed_run(stressed):
    trades = [trade for obs in stressed for trade in twin.plan_ladder(obs).trades]
    assert len({it.kind for trade in trades for it in trade.motives}) >= 4
    for trade in trades:
        assert sum(it.usd for it in trade.motives) == pytest.approx(trade.usd, abs=0.005)
        assert all(it.why in trade.reason for it in trade.motives)


@pytest.mark.parametrize("kind", ["buffer", "run"])
def test_without_its_constraint_a_motives_part_goes(stressed, kind):
    tried = 0
    for obs in stressed:
        plan = twin.plan_ladder(obs)
        sales = [it for it in plan.trades if it.usd < 0 and "Bank" not in it.holding]
        if {it.kind for sale in sales for it in sale.motives} == {kind}:
            other = twin.plan_ladder(obs, **WITHOUT[kind])
            assert raised(other) < raised(plan)
            tried += 1
    assert tried >= 3


def test_a_pending_redemption_and_an_own_limit_each_get_their_part():
    keys = STRESSED | {"limits": [{"measure": "cash_share", "amber": 0.13}]}
    obs = observation("issuer", keys)
    owing = replace(obs, cash=obs.cash - 45e6, supply=955e6, pending=(Unsettled(45e6, obs.time),))
    plan = twin.plan_ladder(owing, **WITHOUT["buffer"], design_run={1: 0})
    (call,) = (it for it in plan.trades if "Dealer" in it.holding)
    assert [(it.kind, round(it.usd, -5)) for it in call.motives] == [
        ("payouts", -45e6),
        ("limit", round(call.usd + 45e6, -5)),
    ]
    assert owing.cash - call.usd == pytest.approx(0.13 * 957e6, rel=0.05)


def test_spare_cash_is_invested_for_yield_and_not_for_the_buffer():
    (lent, *_) = twin.plan_ladder(observation("issuer", STRESSED, cash=3e8)).trades
    assert {it.kind for it in lent.motives} == {"yield"}


def test_the_buffer_and_the_trade_follow_from_the_explanation(command):
    settings = STRESSED | {"days": 6}
    run = twin.run("week-30", "ladder", settings=settings, report=False)
    for number in (1, 7, 13):
        text = " ".join(command("audit", "explain", run.run_dir, number).out.split())
        figures = re.search(r"= ([\d.]+)% × ([\d.]+) × \$([\d,.]+) \+ \$([\d,.]*\d)", text).groups()
        share, turbulence, supply, more = (float(it.replace(",", "")) for it in figures)

        def given(name, text=text):
            return float(re.search(rf"{name} = \$([\d,.]*\d)", text)[1].replace(",", ""))

        buffer = min(share / 100 * turbulence * supply + more, given("buffer_cap_usd"))
        assert given("buffer_usd") == pytest.approx(buffer, rel=1e-4)
        least = given("(?:purchases|settled), for the buffer against a bad day: least_usd")
        assert least == pytest.approx(given("rule_floor_usd") + buffer, rel=1e-4)
        assert "Yields: " in text


@pytest.mark.parametrize("motive", [twin.Motive("yield", 1.0), twin.Motive("luck", 5e6)])
def test_a_policys_own_motives_must_be_known_and_add_up(motive):
    class Own(twin.Policy):
        def decide(self, obs):
            return twin.Decision(trades=[twin.Trade("repo", 5e6, motives=(motive,))])

    with pytest.raises(twin.PolicyError, match="motive"):
        twin.run("issuer", Own, settings={"days": 1}, out=False)
