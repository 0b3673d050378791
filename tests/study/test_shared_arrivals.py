"""Policies of one study share each path's arrivals, and get the figures that they would alone."""

import twin
import twin.world.simulation
from tests.simulating import simulate
from twin import Decision, Policy


class Looks(Policy):
    """It makes its path start again, on a store that keeps the flows."""

    def decide(self, obs):
        return Decision(obs.cash - obs.history.flows(8).amount.sum())


def test_each_path_is_drawn_once_for_all_its_policies(monkeypatch):
    keys = {"days": 2, "outflows": [{"from_day": 0.5, "by_day": {1: 0.3}}]}
    policies, draws, draw = (
        ["max-yield", Looks, "max-liquidity"],
        [],
        twin.world.simulation.arrivals,
    )
    alone = [simulate("calm", policy, keys, path=15).summary for policy in policies]

    def counted(laws, side, *rest):
        draws.append(side)
        yield from draw(laws, side, *rest)

    monkeypatch.setattr(twin.world.simulation, "arrivals", counted)
    study = twin.compare("calm", policies, runs=16, settings=keys, workers=1, out=False)
    assert len(draws) == 2 * 16
    last = study.to_frame().query("path == 15")
    assert last["objective_usd"].tolist() == [summary.objective_usd for summary in alone]
    assert len({summary.redemptions for summary in alone}) > 1  # panic is each policy's own
