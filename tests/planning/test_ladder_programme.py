from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from tests.planning.watching import observations
from tests.world.reserves import QUIET, holding, real_reserves
from twin import plan_ladder
from twin.planning.ladder import linear


@settings(max_examples=12)
@given(real_reserves())
def test_each_solution_is_proved_best_by_its_dual(keys):
    """Any prices of at least 0 give a bound on what can be gained. These must give no more."""
    checked = []

    class Checked(linear.Solver):
        def __init__(self, programme, highs):
            super().__init__(programme, highs)
            self.gains, self.most, self.rows, self.least = (part.copy() for part in programme)

        def set_least(self, row, least):
            super().set_least(row, least)
            self.least[row] = least

        def set_most(self, column, most):
            super().set_most(column, most)
            self.most[column] = most

        def solve(self):
            x, prices = solution = super().solve()
            assert np.all((x >= -1e-6) & (x <= self.most + 1e-6))
            assert np.all(self.rows @ x >= self.least - 1e-6)
            assert np.all(prices >= -1e-6)
            left = self.gains + prices @ self.rows
            bound = np.where(left > 1e-6, left, 0) @ self.most - prices @ self.least
            assert self.gains @ x == pytest.approx(bound, rel=1e-7, abs=1e-2)
            checked.append(solution)
            return solution

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(linear, "Solver", Checked)
        seen = observations(keys, "ladder")
    assert len(checked) >= len(seen)


def first(**keys):
    return observations(QUIET | {"days": 1} | {k.replace("__", "."): v for k, v in keys.items()})[0]


def test_the_cost_of_the_deposits_is_their_spread_on_all_of_them():
    plan = plan_ladder(first())
    assert plan.target_deposits_usd == pytest.approx(0.05 * 1.002e9 + 95e6, rel=1e-4)
    assert plan.costs["deposits"] == pytest.approx(0.006 * plan.target_deposits_usd, rel=1e-3)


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
    assert "Not met for now" in decision.reason
    overdrawn = plan_ladder(replace(obs, cash=-5e7))
    assert sum(trade.usd for trade in overdrawn.trades) <= -5e7


def test_more_outflow_never_makes_it_hold_less_cash():
    for obs in observations({"days": 9}, "ladder", "week-30")[::2]:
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
        assert np.all(np.diff([plan.target_deposits_usd for plan in plans]) > -1)
        spent = [sum(trade.usd for trade in plan.trades) for plan in plans]
        assert spent[-1] < spent[0]
