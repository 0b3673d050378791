"""With no policy named, a run takes the one that suits its reserve and its flows."""

import pytest

import twin
from tests.places import EXAMPLES

FITTED = {"fit": {"source": "flows.csv", "until": "2024-06-30"}}


@pytest.mark.parametrize(
    ("scenario", "policy"), [("issuer", "ladder"), (FITTED, "guarded"), ("false-alarm", "window")]
)
def test_a_run_takes_the_policy_that_suits_it(scenario, policy):
    assert twin.run(scenario, settings={"days": 1}, out=False).policy == policy


def test_a_backtest_takes_guarded_or_with_holdings_ladder():
    def policy(**options):
        period = {"since": "2024-06-28", "until": "2024-06-29"}
        return twin.backtest(EXAMPLES / "flows.csv", 1e9, out=False, **period, **options).policy

    assert (policy(), policy(holdings=EXAMPLES / "holdings.csv")) == ("guarded", "ladder")
