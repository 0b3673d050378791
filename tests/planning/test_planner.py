import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate

from tests.planning.convex_plan import clarabel_orders, plan_cost, problem_of
from tests.planning.states import random_observation, random_state
from twin import forecast_flows, plan_orders
from twin.planning.window import planner
from twin.testing import observation


def plan(obs, min_cash=None):
    return plan_orders(forecast_flows(obs), min_cash)


@pytest.mark.parametrize("seeds", np.arange(300).reshape(6, -1).tolist())
def test_the_plan_costs_the_same_as_a_generic_solvers(seeds):
    for seed in seeds:
        forecast = forecast_flows(random_observation(seed))
        problem, ours = problem_of(forecast), plan_orders(forecast)
        cost, theirs = plan_cost(problem, ours.orders), plan_cost(problem, clarabel_orders(problem))
        assert ours.evidence["solved"], seed
        assert cost == pytest.approx(theirs, rel=1e-5, abs=1.0), seed
        assert cost <= theirs + 1e-9 * abs(theirs) + 0.01, seed
        assert ours.evidence["plan_cost"] == pytest.approx(cost, rel=1e-7, abs=0.01), seed
        assert np.cumsum(ours.orders).min() >= -problem.bills - 1e-6 * problem.controls["bound"][0]


def test_a_plan_with_a_floor_on_cash_costs_the_same_too():
    for seed in range(60):
        forecast = forecast_flows(obs := random_observation(seed))
        problem = problem_of(forecast, 0.2 * obs.supply - forecast.cash)
        cost = plan_cost(problem, plan_orders(forecast, 0.2 * obs.supply).orders)
        assert cost == pytest.approx(
            plan_cost(problem, clarabel_orders(problem)), rel=1e-5, abs=1.0
        )


def test_no_plan_sells_more_bills_than_are_held():
    for seed in range(300):
        obs = random_observation(seed)
        for bills in (0, 1e9, 2.5e9, 7.7e9):
            made = plan(replace(obs, bills=bills), min_cash=0.2 * obs.supply)
            assert made.evidence["solved"], (seed, bills)
            assert np.cumsum(made.orders).min() >= -bills - 1e3, (seed, bills)


def test_the_order_follows_from_the_switching_value():
    for seed in range(400):
        made = plan(obs := random_observation(seed))
        switching, threshold = made.evidence["switching"], made.evidence["threshold"]
        size = obs.issuer.window_hours * max(abs(switching) - threshold, 0) / 8e-13
        assert made.order == pytest.approx(-math.copysign(min(size, 1e9), switching), abs=0.01)
        assert made.order == pytest.approx(made.orders[0], abs=1e3)
        prices = made.evidence["bill_price"] - made.evidence["cash_price"]
        assert switching == pytest.approx(prices - made.evidence["bills_multiplier"])


@pytest.mark.parametrize(
    ("figure", "values"),
    [
        ("redemption_intensity", np.geomspace(80, 20_000, 14)),
        ("redemption_baseline", np.geomspace(10, 3_000, 14)),
        ("redemption_size", np.geomspace(5e4, 2e7, 14)),
    ],
)
def test_the_order_never_rises_with_redemptions(figure, values):
    for seed in range(60):
        state = random_state(seed)
        if figure == "redemption_baseline":
            del state["redemption_intensity"]
        orders = [plan(observation(**state | {figure: value})).order for value in values]
        assert all(after <= before + 1e3 for before, after in pairwise(orders)), (seed, orders)


def test_as_redemptions_rise_it_buys_then_holds_then_sells_at_the_limit():
    rates = np.arange(60, 500, 2)
    orders = [plan(observation(cash=6e8, redemption_baseline=rate)).order for rate in rates]
    assert (orders[0] > 0, 0 in orders, orders[-1]) == (True, True, -1e9)


def test_with_cash_to_spare_the_bill_price_is_the_interest_to_the_horizon():
    evidence = plan(observation(cash=9.9e9, supply=20e9, redemption_baseline=0)).evidence
    rate, discount = 0.054 / 8760, 0.08 / 8760
    price = integrate.solve_ivp(
        lambda t, p: (discount - rate) * p + rate, (72, 0), [0], rtol=1e-10, atol=1e-16
    ).y[0, -1]
    assert (evidence["bill_price"], evidence["cash_price"]) == pytest.approx((price, 0))


@pytest.mark.parametrize(
    ("rate", "buys"), [(0.0125, True), (0.012, False), (0, False), (-0.01, False)]
)
def test_it_stops_buying_below_the_rate_that_repays_the_spread(rate, buys):
    assert (plan(observation(cash=5e9, bill_rate=rate)).order > 0) == buys


def test_credit_past_the_horizon_lets_it_buy_at_a_low_rate():
    assert plan(observation(settings={"planner.credit_days": 30}, bill_rate=0.005)).order > 0


def test_the_fee_follows_its_law_and_never_makes_a_plan_dearer():
    fees = []
    for seed in range(300):
        without = plan(random_observation(seed)).evidence["plan_cost"]
        made = plan(random_observation(seed, **{"fees.max": 0.01}))
        assert made.evidence["solved"], seed
        assert made.evidence["plan_cost"] <= without + 1e-9 * abs(without) + 0.01, seed
        law = np.clip(5 * made.evidence["peg_price"] / (2 * 2.5e10), -0.01, 0.01)
        assert made.fee == pytest.approx(law, abs=1e-12)
        fees.append(made.fee)
    assert max(fees) == 0.01
    assert any(0 < fee < 0.01 for fee in fees)


def test_the_forecast_solves_the_mean_equations():
    obs = observation(redemption_baseline=200, redemption_intensity=700, deviation=0.2)

    def slopes(t, y):
        redemptions, mints, _ = y
        panic = 2000 * (0.2 * 0.5 ** (t / 4)) ** 2
        return (
            -2.0 * (redemptions - 200) + 0.8 * redemptions + panic,
            -1.5 * (mints - 85) + 0.6 * mints,
            250e3 * redemptions - 300e3 * mints,
        )

    outflow = integrate.solve_ivp(slopes, (0, 72), (700, obs.mint_intensity, 0), rtol=1e-9).y[2, -1]
    assert plan(obs).evidence["forecast_outflow"] == pytest.approx(outflow, rel=1e-6)


def test_an_unsettled_sale_is_counted():
    state = {"cash": 0, "redemption_baseline": 140, "time": 7.75}
    assert (
        plan(observation(**state)).order
        < 0
        < plan(observation(**state, unsettled=[(-2e9, 8)])).order
    )


def test_a_failed_solve_is_declared_and_never_buys(monkeypatch):
    monkeypatch.setattr(planner, "TOLERANCE", -1.0)
    made = plan(observation(cash=0, redemption_baseline=400))
    assert made.evidence["solved"] is False
    assert "switching" not in made.evidence
    assert "did not converge" in made.reason
    states = {"cash": 5e9}, {"cash": -3e8, "redemption_baseline": 0}, {"cash": -5e9}
    safe_orders = [plan(observation(**state)).order for state in states]
    assert safe_orders == pytest.approx([0, -3e8, -1e9], rel=1e-3)
