"""Runs in memory, with their ledgers open to inspection."""

from typing import NamedTuple

from twin.config.loading import built_in_scenarios, load_scenario
from twin.control.loading.loader import load_policy
from twin.control.loading.lookup import BUILT_IN, find_class
from twin.ledger.decisions import decision_records
from twin.ledger.ledger import Ledger
from twin.ledger.store import MemoryStore
from twin.ledger.summary import Summary
from twin.runs.run_spec import run_spec
from twin.world.simulation import Simulation

FEDWIRE = {"settlement.calendar": "fedwire"}


class Run(NamedTuple):
    summary: Summary
    ledger: Ledger

    @property
    def flows(self):
        return self.ledger.flows_since(0, self.ledger.seq)

    @property
    def decisions(self):
        return decision_records(self.ledger.entries)

    def entries(self, kind):
        return [entry for entry in self.ledger.entries if isinstance(entry.event, kind)]


def simulate(
    scenario="calm", policy="window", settings=None, *, seed=0, path=0, branches=(), engine="fast"
):
    loaded = load_policy(policy)
    spec = run_spec(load_scenario(scenario, settings), loaded, seed, path)
    simulation = Simulation(
        spec.model_copy(update={"branches": branches}), loaded.fresh(), MemoryStore()
    )
    return Run(simulation.run(engine), simulation.ledger)


def regime(from_day, to_day, side="redemptions", **change):
    return {"side": side, "from_day": from_day, "to_day": to_day, **change}


def built_ins(*, real):
    """The names of the built-in scenarios with holdings, or of those without."""
    return [name for name in built_in_scenarios() if bool(load_scenario(name).holdings) == real]


def built_in_pairs():
    """Every built-in scenario with every built-in policy that runs on it."""
    return [
        (scenario, policy)
        for real in (False, True)
        for scenario in built_ins(real=real)
        for policy in BUILT_IN
        if real or not find_class(policy).needs_holdings
    ]
