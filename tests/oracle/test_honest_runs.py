"""The simulator keeps the oracle's laws."""

import pytest

from tests import oracle
from tests.oracle.samples import SAMPLES, random_holdings, random_two_assets
from tests.simulating import built_ins, checked
from twin.ledger.events import EVENT_TYPES


def test_runs_with_every_kind_of_event_keep_the_laws():
    kinds = set()
    for play in SAMPLES.values():
        oracle.check(run := play())
        kinds |= {entry.event.kind for entry in run.ledger.entries}
    assert kinds == {name for name, kind in EVENT_TYPES.items() if not kind.is_of_advice}


@pytest.mark.parametrize("seed", range(40))
def test_a_random_run_on_two_assets_keeps_the_laws(seed):
    oracle.check(random_two_assets(seed))


@pytest.mark.parametrize("seed", range(80))
def test_a_random_run_on_holdings_keeps_the_laws(seed):
    oracle.check(random_holdings(seed))


@pytest.mark.slow
@pytest.mark.parametrize("play", [random_two_assets, random_holdings])
def test_many_more_random_runs_keep_the_laws(play):
    for seed in range(100, 1100):
        print("seed", seed)
        oracle.check(play(seed))


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["keep-mix", "ladder"])
@pytest.mark.parametrize("scenario", built_ins(real=True))
def test_a_built_in_scenario_with_holdings_keeps_the_laws(scenario, policy):
    checked(scenario, policy)


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["false-alarm", "single-shock"])
def test_a_whole_scenario_of_the_papers_keeps_the_laws(scenario):
    checked(scenario, "window")
