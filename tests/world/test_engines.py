import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.simulating import assert_same_ledger, built_in_pairs, regime, simulate
from tests.world.scenarios import POLICIES, short_scenarios


def digest(folder, scenario, policy="window", **options):
    return twin.run(scenario, policy, out=folder, report=False, **options).digest


@settings(max_examples=60)
@given(short_scenarios(), POLICIES, st.integers(0, 99))
def test_both_engines_keep_the_same_ledger_on_random_scenarios(keys, policy, seed):
    runs = (simulate("calm", policy, keys, seed=seed, engine=it) for it in ("events", "fast"))
    assert_same_ledger(*runs)


@pytest.mark.slow
@pytest.mark.parametrize(("scenario", "policy"), built_in_pairs())
def test_both_engines_give_the_same_digest_on_built_in_scenarios(tmp_path, scenario, policy):
    events = digest(tmp_path / "events", scenario, policy, engine="events")
    assert digest(tmp_path / "fast", scenario, policy, engine="fast") == events


def test_the_digest_depends_on_the_seed_and_not_on_the_folder(tmp_path):
    first, again, other = (
        digest(tmp_path / name, "calm", settings={"days": 2}, seed=seed)
        for name, seed in (("a", 1), ("b", 1), ("c", 2))
    )
    assert first == again != other


def test_two_policies_on_one_seed_differ_only_by_the_redemptions_that_the_peg_causes():
    run = {"days": 8, "regimes": [regime(1, 8, baseline_factor=4)]}
    safe, rash = (simulate("calm", policy, run).flows for policy in ("max-liquidity", "max-yield"))

    def side(flows, kind):
        return flows[flows["kind"] == kind][["time_us", "requested_cents"]].tolist()

    assert side(safe, 0) == side(rash, 0)
    assert set(side(safe, 1)) < set(side(rash, 1))


def test_marking_the_peg_more_often_does_not_change_it():
    keys = {"days": 5, "regimes": [regime(1, 5, baseline_factor=3)]}
    seldom, often = (
        simulate("calm", "max-yield", keys | {"peg.mark_minutes": m}) for m in (600, 5)
    )
    assert seldom.summary.peak_deviation_bp == often.summary.peak_deviation_bp > 0
    assert np.array_equal(seldom.flows["time_us"], often.flows["time_us"])
