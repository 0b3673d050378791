import json
import math
from dataclasses import FrozenInstanceError

import pytest

import twin
from tests.simulating import regime, simulate
from twin import Decision, Policy, PolicyError
from twin.ledger.events import BreachEnded, OrderSettled
from twin.runs.run_spec import scenario_doubts

STILL = {"redemptions.baseline": 0, "mints.baseline": 0, "peg.feedback": 0, "days": 1}


class Once(Policy):
    def __init__(self, order: float):
        self.order = order

    def decide(self, obs):
        return Decision(self.order if obs.time == 0 else 0)


class Always(Once):
    def decide(self, obs):
        return Decision(self.order, fee=0.5)


class FailsOnce(Policy):
    def __init__(self, answer):
        self.answer = answer

    def decide(self, obs):
        return self.answer() if obs.time == 15.75 else Decision(1e6)


def test_reviews_come_a_quarter_of_an_hour_before_each_cutoff():
    decisions = simulate(settings=STILL).decisions
    assert [(d.reviewed_at, d.cutoff_at) for d in decisions] == [(0, 0), (7.75, 8), (15.75, 16)]


def test_interest_compounds_and_the_objective_discounts_it():
    summary = simulate("calm", Once(0), STILL | {"days": 92}).summary
    years = 92 / 365
    assert summary.carry_usd == pytest.approx(9e9 * math.expm1(0.054 * years), abs=2)
    discounted = 9e9 * 0.054 * math.expm1(-0.026 * years) / -0.026
    assert summary.objective_usd == pytest.approx(discounted, rel=1e-4)


@pytest.mark.parametrize("slices", [1, 4])
def test_an_order_costs_the_same_whole_or_in_slices(slices):
    run = simulate("calm", Once(4e8), STILL | {"settlement.slices": slices})
    assert run.summary.trading_cost_usd == 1e-4 * 4e8 + 8e-13 * 4e8**2 / 16
    settled = [(e.time_us / 3.6e9, e.event.amount_cents) for e in run.entries(OrderSettled)]
    assert settled[:slices] == [(8 * k / slices, 4e10 / slices) for k in range(slices)]


def test_the_desk_cuts_an_order_to_the_limits_and_logs_both():
    first, second, _ = simulate(
        "calm", Always(-5e9), STILL | {"reserve.cash_share": 0.85}
    ).decisions
    assert (first.requested_usd, first.executed_usd, first.fee) == (-5e9, -1e9, 0)
    assert first.limited_by == ("max_order", "max_fee")
    assert second.executed_usd == -second.observation["bills"]
    assert "bills_held" in second.limited_by


@pytest.mark.parametrize(
    ("desk", "state"),
    [
        ({"review_minutes": 15}, "settled"),
        ({"review_minutes": 16}, "missed"),
        ({"review_minutes": 5, "approval_above": 1e6}, "settled"),
        ({"review_minutes": 6, "approval_above": 1e6}, "missed"),
        ({"review_minutes": 6, "approval_above": 1e7}, "settled"),
    ],
)
def test_a_slow_review_or_approval_misses_the_cutoff(desk, state):
    run = simulate("calm", Always(5e6), STILL | {"desk": desk})
    outcomes = {(decision.state, decision.executed_usd) for decision in run.decisions}
    assert outcomes == {(state, 5e6 if state == "settled" else 0)}
    assert state == "settled" or "misses its cut-off" in run.summary.warnings[0]


def test_a_fee_lapses_with_the_order_that_would_have_renewed_it():
    class Grows(Policy):
        def decide(self, obs):
            return Decision(1e6 * obs.time, fee=0.001)

    slow = {"desk": {"approval_above": 1, "approval_minutes": 20}, "fees.max": 0.01}
    decisions = simulate("calm", Grows, STILL | slow).decisions
    assert [decision.observation["fee"] for decision in decisions] == [0, 0.001, 0]


@pytest.mark.parametrize(
    "keys", [{}, {"settlement.window_hours": 168}, {"settlement.calendar": "fedwire"}]
)
@pytest.mark.parametrize("rate", [0.002, 0.011, 0.02])
def test_the_warning_that_it_can_never_buy_is_true(keys, rate):
    run = simulate("calm", "window", STILL | keys | {"days": 15, "reserve.bill_rate": rate})
    warned = any("never buy" in warning for warning in run.summary.warnings)
    assert warned == all(decision.executed_usd <= 0 for decision in run.decisions)


def test_the_first_orders_cost_is_no_breach_of_backing_unless_there_is_no_tolerance():
    rules = STILL | {"rules.preset": "genius"}
    assert simulate("calm", Once(9e8), rules).summary.breaches == 0
    strict = simulate("calm", Once(9e8), rules | {"rules.backing_tolerance_bp": 0})
    (breach,) = (entry.event for entry in strict.entries(BreachEnded))
    assert (breach.rule, breach.since_us) == ("backing", 0)
    assert breach.worst == pytest.approx(1 - 130_500 / 10e9, abs=1e-12)


def test_the_desk_can_enforce_the_share_in_cash():
    mica = STILL | {"rules.preset": "mica", "reserve.cash_share": 0.35}
    assert simulate("calm", Once(9e8), mica).summary.breaches == 1
    first = simulate("calm", Once(9e8), mica | {"desk.enforce_cash_share": True}).decisions[0]
    assert first.limited_by == ("min_cash_share",)
    assert 4.99e8 < first.executed_usd < 5e8


def test_the_response_is_the_wait_for_the_first_unusually_large_sale():
    class SellsMore(Policy):
        def decide(self, obs):
            return Decision({1: -5e6, 7: -5e6, 9: -6e6}.get(round(obs.cutoffs[0] / 8), 0))

    keys = STILL | {"days": 5, "regimes": [regime(2, 4, baseline_factor=2)]}
    assert simulate("calm", SellsMore, keys).summary.response_days == 1.0
    assert simulate("calm", Once(0), keys).summary.response_days is None


@pytest.mark.parametrize(
    ("answer", "named"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: Decision(math.nan), "order must be finite"),
        (lambda: 5e6, "must return a Decision, not float"),
        (lambda: Decision("5"), "order must be a number"),
        (lambda: Decision(0, evidence={"x": math.inf}), "must be finite"),
    ],
)
def test_a_failing_policy_stops_the_run_and_the_log_says_so(tmp_path, answer, named):
    with pytest.raises(PolicyError, match=rf"review 3, hour 15\.75 .*{named}"):
        twin.run("calm", FailsOnce(answer), settings=STILL, out=tmp_path)
    events = [json.loads(line)["event"] for line in (tmp_path / "audit.jsonl").open()]
    assert events[-3:] == ["policy_failed", "window_sealed", "run_failed"]


def test_a_setting_holds_the_position_and_carries_on():
    keys = STILL | {"days": 2, "desk.on_policy_error": "hold"}
    run = simulate("calm", FailsOnce(lambda: 1 / 0), keys)
    assert [d.executed_usd for d in run.decisions] == [1e6, 1e6, 0, 1e6, 1e6, 1e6]
    assert run.summary.policy_failures == 1


def test_a_policy_cannot_change_the_books_through_what_it_is_given():
    class Vandal(Once):
        def decide(self, obs):
            with pytest.raises(FrozenInstanceError):
                obs.cash = 1e12
            obs.history.flows().amount[:] = 0
            obs.history.peg().deviation[:] = 1
            for earlier in obs.history.decisions():
                with pytest.raises(TypeError):
                    earlier.observation["cash"] = 0
            return super().decide(obs)

    plain, tried = (simulate("calm", kind(1e8), {"days": 2}) for kind in (Once, Vandal))
    assert plain.ledger.entries == tried.ledger.entries
    assert plain.summary.metrics() == tried.summary.metrics()
    assert plain.flows.tobytes() == tried.flows.tobytes()


def test_a_kept_history_ends_at_its_own_review():
    kept = []

    class Keeps(Policy):
        def decide(self, obs):
            kept.append(obs)
            return Decision(0)

    simulate("calm", Keeps, {"days": 2})
    assert 7.5 < kept[1].history.flows().time.max() < 7.75
    assert kept[1].history.peg().time.max() == 7.75
    assert len(kept[1].history.decisions()) == 1


def test_a_policys_random_numbers_follow_the_seed_and_leave_the_flows_alone():
    class Gambles(Policy):
        def decide(self, obs):
            return Decision(obs.rng.uniform(0, 1e6))

    first, again, other = (simulate("calm", Gambles, {"days": 1}, seed=seed) for seed in (1, 1, 2))
    orders = [[d.executed_usd for d in run.decisions] for run in (first, again, other)]
    assert orders[0] == orders[1] != orders[2]
    assert len(set(orders[0])) == 3
    assert first.summary.minted_usd == simulate(settings={"days": 1}, seed=1).summary.minted_usd


@pytest.mark.parametrize(
    ("scenario", "keys", "warning"),
    [
        ("weekend-run", {"start": "2026-08-01"}, "regimes.0 falls outside this run"),
        ("fedwire-outage", {"regimes": []}, "outages.0 falls outside this run"),
        ("calm", {"rules.preset": "nydfs"}, "payout deadline is not tested"),
        ("calm", {"payouts.credit_line": 1e9}, "credit_line has no effect"),
        ("calm", {"reserve.supply": 5e7}, "exceed the starting supply"),
        ("calm", {"reserve.cash_share": 0}, "bought bills at 2 reviews"),
    ],
)
def test_a_run_warns_of_what_is_unlikely_to_be_meant(scenario, keys, warning):
    run = simulate(scenario, Always(5e8), keys | {"days": 1})
    doubts = scenario_doubts(run.spec.scenario, has_history=False)
    assert warning in " ".join((*run.summary.warnings, *(doubt.text for doubt in doubts)))


def test_a_breach_does_not_end_because_the_supply_touches_zero():
    keys = {"days": 6, "reserve.supply": 1e9, "reserve.cash_share": 0, "mints.baseline": 40}
    summary = simulate("calm", Once(0), keys | {"rules.preset": "mica"}).summary
    assert (summary.final_supply_usd < 1e7, summary.breaches) == (True, 1)
