"""The Gymnasium environment, against Gymnasium's checker and against ordinary runs."""

import copy
import math
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import twin
from twin import Decision, InputError, Policy, PolicyError, Trade, TwinError
from twin.control.loading.loader import load_policy
from twin.env import TreasuryEnv

FEW = {"days": 4, "mints.baseline": 4, "redemptions.baseline": 8}
STRESSED = {"days": 12}, ["week-30", "rates-up-200", "largest-bank-fails"]


def episode(env, act, **start):
    """The rewards and the summary, where `act` is given the review."""
    env.reset(**start)
    rewards, info = [], {}
    while "summary" not in info:
        seen, reward, ended, cut_short, info = env.step(act(env.review))
        assert seen in env.observation_space
        assert (ended, cut_short) == ("summary" in info, False)
        rewards.append(reward)
    return rewards, info["summary"]


@pytest.mark.filterwarnings("error", "ignore:.*not having a spec")
@pytest.mark.parametrize(
    ("scenario", "settings", "actions"),
    [
        ("calm", FEW, ("order",)),
        ("calm", FEW | {"fees.max": 0.01}, ("order", "fee")),
        ("issuer", {"days": 4}, ("bills", "repo")),
    ],
)
def test_gymnasiums_checker_passes(scenario, settings, actions):
    env = TreasuryEnv(scenario, settings)
    assert env.action_names == actions
    check_env(env)


@pytest.mark.parametrize(
    ("scenario", "policy", "settings", "stresses"),
    [
        ("calm", "window", FEW | {"fees.max": 0.01, "objective.discount_rate": 0.5}, []),
        ("calm", "guarded", FEW | {"desk.review_minutes": 5, "desk.approval_above": 1e6}, []),
        ("issuer", "keep-mix", *STRESSED),
        ("issuer", "max-yield", *STRESSED),
    ],
)
def test_a_policys_decisions_earn_what_its_run_does(scenario, policy, settings, stresses):
    given = {"settings": settings, "stresses": stresses}
    run = twin.run(scenario, policy, seed=7, path=2, out=False, **given)
    decide = load_policy(policy).fresh().decide
    rewards, summary = episode(TreasuryEnv(scenario, **given), decide, seed=7, options={"path": 2})
    assert replace(summary, policy=run.policy) == run
    assert len(rewards) == run.decisions
    assert math.fsum(rewards) == pytest.approx(run.objective_usd, abs=0.01)


def test_a_vector_is_an_order_as_a_share_of_the_limit():
    decide = load_policy("window").fresh().decide
    env, run = TreasuryEnv("calm", FEW), twin.run("calm", settings=FEW, seed=1, out=False)
    rewards, _ = episode(env, lambda obs: np.array([decide(obs).order / obs.max_order]), seed=1)
    assert run.trading_cost_usd > 1000
    assert sum(rewards) == pytest.approx(run.objective_usd, abs=0.5)


def test_on_a_real_reserve_a_vector_is_a_trade_in_each_kind():
    class Switches(Policy):
        def decide(self, obs):
            return Decision(
                trades=[Trade("bills", obs.max_order / 64), Trade("repo", -obs.max_order / 32)]
            )

    run = twin.run("issuer", Switches, settings={"days": 3}, out=False)
    action = np.float32([1 / 64, -1 / 32])
    _, summary = episode(TreasuryEnv("issuer", {"days": 3}), lambda _: action, seed=0)
    assert summary.metrics() == run.metrics()


def test_a_reset_with_no_seed_goes_on_to_the_next_path():
    env = TreasuryEnv("calm", FEW)
    assert env.reset(seed=5)[1] == {"seed": 5, "path": 0}
    _, summary = episode(env, lambda _: [0.0])
    assert (summary.seed, summary.path) == (5, 1)


def test_the_vector_is_what_the_review_shows_and_the_last_is_the_end():
    env = TreasuryEnv("issuer", {"days": 1})
    seen = dict(zip(env.observation_names, env.reset(seed=0)[0], strict=True))
    assert seen["held.repo"] == pytest.approx(0.501, abs=1e-3)
    assert seen["cash"] == pytest.approx(env.review.cash / 1e9)
    info = {}
    while not info:
        vector, *_, info = env.step([0, 0])
    last = dict(zip(env.observation_names, vector, strict=True))
    assert last["share_of_run_left"] == 0
    assert last["cash"] == pytest.approx(info["summary"].final_cash_usd / 1e9)
    assert copy.deepcopy(info) == info  # as vectorised environments do


def test_a_bad_action_is_refused_and_costs_no_step():
    env = TreasuryEnv("calm", FEW)
    with pytest.raises(TwinError, match="call reset"):
        env.step([0])
    env.reset(seed=0)
    for action in ([math.nan], [0, 0], "buy", None):
        with pytest.raises(InputError, match="for each of order"):
            env.step(action)
    assert env.review.time == 0
    with pytest.raises(PolicyError, match="only cash and bills"):
        env.step(Decision(trades=[Trade("repo", 1)]))
    with pytest.raises(TwinError, match="call reset"):
        env.step([0])


def test_what_is_doubtful_in_the_scenario_is_told_at_once():
    with pytest.warns(UserWarning, match="that stress is not tested"):
        TreasuryEnv("weekend-run", FEW | {"days": 1})
    with pytest.raises(InputError, match="ends before its first review"):
        TreasuryEnv("issuer", {"days": 0.1})


def test_gymnasium_makes_it_by_its_id_and_it_draws_nothing():
    env = gymnasium.make("twin.env:TreasuryTwin-v0", settings=FEW, render_mode=None)
    assert env.reset(seed=3)[1] == {"seed": 3, "path": 0}
    with pytest.raises(InputError, match="draws nothing"):
        TreasuryEnv("calm", render_mode="human")


def test_a_copy_during_an_episode_says_why_not():
    env = copy.deepcopy(TreasuryEnv("calm", FEW))
    env.reset(seed=3)
    with pytest.raises(TypeError, match=r"during an episode.*same seed and path"):
        copy.deepcopy(env)
