from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.planning.watching import observations
from tests.world.reserves import QUIET, holding, real_reserves
from twin import plan_ladder
from twin.planning.ladder import linear


@settings(max_examples=12)
@given(real_reserves())
def test_each_programme_has_the_optimum_that_another_solver_finds(keys):
    for obs in observations(keys, "ladder")[:2]:
        programme = plan_ladder(obs).solution.outlook.programme
        with linear.solving(programme) as solver:
            x = np.array(solver.solve())
        rows = np.zeros((len(programme.rows), len(x)))
        for row, (terms, _, _) in zip(rows, programme.rows, strict=True):
            row[list(terms)] = list(terms.values())
        _, least, most = zip(*programme.rows, strict=True)
        scaled = [
            np.array(it) / programme.unit for it in (least, most, programme.least, programme.most)
        ]
        other = milp(
            -np.array(programme.gains),
            constraints=LinearConstraint(rows, *scaled[:2]),
            bounds=Bounds(*np.clip(scaled[2:], -1e4, 1e4)),
        )
        assert programme.gains @ x / programme.unit == pytest.approx(-other.fun, rel=1e-6, abs=1)


def first(**keys):
    return observations(QUIET | {"days": 1} | {k.replace("__", "."): v for k, v in keys.items()})[0]


def test_the_cost_of_the_deposits_is_their_spread_on_all_of_them():
    obs = first(reserve__capital=1e8)
    plan = plan_ladder(obs)
    assert obs.cash - sum(it.usd for it in plan.target) == pytest.approx(0.05 * 1.002e9 + 95e6)
    assert plan.costs["buffer"] == pytest.approx(0.006 * 95e6, rel=1e-3)


def test_the_cost_of_the_design_run_is_the_yield_that_overnight_money_gives_up():
    obs = first(
        holdings=[holding("deposit", 0.1), holding("repo", 0.9)], rules={"preset": "genius"}
    )
    plan = plan_ladder(obs, design_run={1: 0.6, 30: 0.6}, shock_bp=0)
    best = obs.yields[93] - 1e-4
    assert plan.costs["design_run"] == pytest.approx((600e6 - 95e6) * (best - 0.04), rel=1e-3)


def test_a_rise_in_rates_takes_no_more_than_the_surplus():
    obs = first(holdings=[holding("deposit", 0.2), holding("repo", 0.8)], reserve__surplus_bp=5)
    bills = [trade for trade in plan_ladder(obs).target if trade.holding == "bills"]
    shocked = obs.yields.shifted(0.02)
    loss = sum(t.usd * (1 - shocked.price(t.days) / obs.yields.price(t.days)) for t in bills)
    assert loss == pytest.approx(5e5, rel=1e-6)


def test_it_says_what_it_cannot_meet_and_puts_payouts_first():
    mix = [holding("deposit", 0.6, "Only Bank"), holding("bills", 0.4, weeks=13)]
    obs = first(holdings=mix, rules={"preset": "mica-significant", "max_counterparty_share": 0.3})
    decision = plan_ladder(obs).decision()
    assert decision.evidence["unmet"]
    assert "Not met at the close" in decision.reason
    overdrawn = plan_ladder(replace(obs, cash=-5e7))
    assert sum(trade.usd for trade in overdrawn.trades) <= -5e7


def test_more_outflow_never_makes_it_hold_less_cash():
    for obs in observations({"days": 9, "reserve.capital": 1e8}, "ladder", "week-30")[::2]:
        plans = [
            plan_ladder(
                replace(
                    obs,
                    redemption_intensity=obs.redemption_intensity * factor,
                    redemption_baseline=obs.redemption_baseline * factor,
                )
            )
            for factor in (0.2, 1, 1.3, 2, 5, 30)
        ]
        assert np.all(np.diff([plan.buffer.usd for plan in plans]) >= 0)
        spent = [sum(trade.usd for trade in plan.trades) for plan in plans]
        assert spent[-1] < spent[0]
