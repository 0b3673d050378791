"""The figures that a scorecard needs of a run, beyond those of its summary."""

from collections.abc import Callable

from twin.assessment.failures import Shortfall
from twin.assessment.trials import Rig
from twin.ledger.manifest import RunSpec
from twin.ledger.summary import Scorer, Summary, events_by_kind
from twin.world.simulation import Simulation

TOLERANCE_BP = 10.0
"""With no holdings, the peak deviation that a safe policy stays within."""


def gauge(spec: RunSpec, simulation: Simulation) -> Callable[[Summary], dict[str, float | None]]:
    """Watch a run that is about to start. Returns what works out the figures once it is over."""
    shortfall, scenario = Shortfall(), spec.scenario
    if scenario.freezes:
        simulation.watch(shortfall)

    def figures(summary: Summary) -> dict[str, float | None]:
        entries = simulation.ledger.entries
        trial = Rig(spec, b"").judged(scenario, 0, summary, entries)
        is_off_par = summary.peak_deviation_bp > TOLERANCE_BP
        scorer = Scorer(scenario)
        scorer.add(events_by_kind(entries), simulation.ledger.peg_marks)
        return {
            "fails": trial.outcome == "fails"
            if scenario.holdings
            else is_off_par or trial.late_usd > 0,
            "capital_needed_usd": shortfall.of(trial).below_buck_usd if spec.knows_supply else None,
            "breach_days": scorer.breach_days,
            **{f"{name}_part_usd": round(usd, 2) + 0.0 for name, usd in scorer.parts.items()},
        }

    return figures
