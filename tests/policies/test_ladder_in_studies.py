"""Where no log is kept the built-in ladder skips its reasons. Nothing else may differ."""

import pytest

import twin
from policies.ladder import Ladder
from tests.planning.watching import observations

DAYS = {"days": 9}


@pytest.mark.parametrize(
    ("stresses", "settings"),
    [
        ([], DAYS),
        (["week-30", "largest-bank-fails"], DAYS | {"settlement.lag": "next-day"}),
        (["like-tusd-2024"], DAYS | {"trading.max_order": 2e7}),
    ],
)
def test_a_path_has_the_figures_of_the_recorded_run(stresses, settings):
    given = {"stresses": stresses, "settings": settings, "out": False}
    (cell,) = twin.compare("issuer", "ladder", runs=1, workers=1, **given).cells
    recorded = twin.run("issuer", "ladder", **given).metrics()
    for name in ("objective_usd", "trading_cost_usd", "mean_cash_usd", "final_bills_usd"):
        assert cell.metrics[name].mean == recorded[name]


class ReadsItsReasons(Ladder):
    def decide(self, obs):
        decision = super().decide(obs)
        assert decision.reason
        assert decision.evidence["buffer_usd"] > 0
        return decision


def test_a_users_policy_that_builds_on_it_still_gets_the_reasons():
    given = {"runs": 1, "workers": 1, "settings": {"days": 2}, "out": False}
    (cell,) = twin.compare("issuer", ReadsItsReasons, **given).cells
    assert (cell.runs, cell.failures) == (1, [])


def test_a_plan_does_not_depend_on_those_that_were_solved_before_it():
    seen = observations(DAYS, "ladder")
    forward = [twin.plan_ladder(obs).decision() for obs in seen]
    assert [twin.plan_ladder(obs).decision() for obs in reversed(seen)] == forward[::-1]
