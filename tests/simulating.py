"""Runs in memory, with their ledgers open to inspection."""

from typing import NamedTuple

from tests import oracle
from twin.config.loading import built_in_scenarios, load_scenario
from twin.control.loading.loader import load_policy
from twin.control.loading.lookup import BUILT_IN, find_class
from twin.ledger.decisions import decision_records
from twin.ledger.ledger import Ledger
from twin.ledger.manifest import InputFile, RunSpec
from twin.ledger.store import MemoryStore
from twin.ledger.summary import Summary
from twin.runs.run_spec import run_spec
from twin.world.simulation import Simulation

FEDWIRE = {"settlement.calendar": "fedwire"}


class Run(NamedTuple):
    summary: Summary
    ledger: Ledger
    spec: RunSpec

    @property
    def flows(self):
        return self.ledger.flows_since(0, self.ledger.seq)

    @property
    def decisions(self):
        return decision_records(self.ledger.entries)

    def entries(self, kind):
        return [entry for entry in self.ledger.entries if isinstance(entry.event, kind)]


def simulate(
    scenario="calm",
    policy="window",
    settings=None,
    *,
    seed=0,
    path=0,
    branches=(),
    engine="fast",
    recorded=None,
):
    """Play one run. With `recorded` flows it is a backtest."""
    loaded = load_policy(policy)
    spec = run_spec(load_scenario(scenario, settings), loaded, seed, path)
    inputs = (InputFile(role="flows", name="flows.csv", sha256=""),) if recorded else ()
    spec = spec.model_copy(update={"branches": branches, "inputs": inputs})
    simulation = Simulation(spec, loaded.fresh(), MemoryStore(), recorded)
    return Run(simulation.run(engine), simulation.ledger, spec)


def checked(*arguments, **options):
    """Play one run as `simulate` does, and hold it to the oracle."""
    run = simulate(*arguments, **options)
    oracle.check(run)
    return run


def assert_same_ledger(one, other):
    """Require what equal digests would show: the same events, flows, peg marks and summary."""
    assert repr(one.ledger.entries) == repr(other.ledger.entries)
    assert one.flows.tobytes() == other.flows.tobytes()
    assert one.ledger.peg_marks.tobytes() == other.ledger.peg_marks.tobytes()
    assert one.summary == other.summary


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
