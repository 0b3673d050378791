import numpy as np
import pytest

from tests.simulating import built_ins, simulate
from tests.world.reserves import QUIET
from twin.base.units import DAY_US, EASTERN, HOUR_US, REDEMPTION
from twin.config.loading import load_scenario

STATED = {
    "day-10": {1: 10},
    "week-30": {7: 30},
    "largest-holder": {0: 20},
    "like-usdc-2023": {1: 4.4, 3: 7.6, 7: 15.2, 30: 25.6},
    "like-usdt-2018": {1: 10.0, 3: 16.6, 7: 23.3, 30: 36.9},
    "like-busd-2023": {1: 14.7, 3: 16.1, 7: 20.7, 30: 48.3},
    "like-tusd-2024": {1: 22.2, 3: 40.7, 7: 48.0, 30: 63.3},
}


@pytest.mark.parametrize("name", STATED)
def test_a_stress_redeems_its_stated_shares_to_the_cent(name):
    supply, days = 987_654_321.09, 6 + max(STATED[name])
    flows = simulate(name, "keep-mix", QUIET | {"reserve.supply": supply, "days": days}).flows
    scenario = load_scenario(name)
    onset_us = scenario.outflows[0].onset_us(scenario.origin)
    for day, percent in STATED[name].items():
        cents = flows["amount_cents"][flows["time_us"] <= onset_us + day * DAY_US].sum()
        assert cents == round(supply * percent)
    assert flows["amount_cents"].sum() == cents
    assert set(np.diff(flows["time_us"])) <= {HOUR_US}


@pytest.mark.parametrize("name", sorted(set(built_ins(real=True)) - {"issuer"}))
def test_a_stress_begins_just_after_the_first_fridays_last_cutoff(name):
    scenario = load_scenario(name)
    ((_, incident),) = scenario.incidents()
    onset = scenario.moment(incident.onset_us(scenario.origin)).astimezone(EASTERN)
    assert f"{onset:%a %d %H:%M}" == "Fri 29 15:01"


@pytest.mark.parametrize("on_top", [False, True])
def test_the_usual_flows_pause_unless_it_is_on_top(on_top):
    keys = {"days": 12, "peg.feedback": 0}
    outflow = {"from_day": 1, "by_day": {7: 0.07}, "on_top": on_top}
    usual, stressed = (
        simulate("issuer", "keep-mix", keys | more).flows for more in ({}, {"outflows": [outflow]})
    )
    stated = np.arange(25, 193) * HOUR_US
    others = stressed["time_us"][~np.isin(stressed["time_us"], stated)]
    paused = (usual["time_us"] >= DAY_US) & (usual["time_us"] < 8 * DAY_US) & (not on_top)
    assert others.tolist() == usual["time_us"][~paused].tolist()
    assert len(stressed) == len(others) + len(stated)


def test_sizes_that_follow_the_supply_shrink_with_it():
    keys = {"days": 12, "peg.feedback": 0, "redemptions.size_sigma": 0}
    keys |= {"outflows": [{"from_day": 3, "share": 0.5}], "reserve.supply": 2e9}
    flows = simulate("issuer", "keep-mix", keys).flows
    signed = np.where(flows["kind"] == REDEMPTION, -1, 1) * flows["amount_cents"]
    before = 2e11 + np.cumsum(signed) - signed
    shares = (flows["amount_cents"] / before)[flows["kind"] == REDEMPTION]
    assert sorted(set(shares.round(7))) == [0.0115, 0.5]


def test_a_stated_outflow_runs_on_two_assets_too():
    keys = QUIET | {"days": 3, "outflows": [{"from_day": 1, "by_day": {1: 0.05}}]}
    assert simulate("calm", "window", keys).summary.redeemed_usd == 5e8
