"""What the reserve survives: each stress at its worst onset, and the grid of runs and rate rises.

The worst try of a stress is run again into a sealed folder, beside a scenario file that repeats it.
"""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import tomli_w

from twin.assessment.catalogue import Stress, run_and_rise
from twin.assessment.results import GridCell, Outcome, StressResult
from twin.assessment.trials import Rig, StressTrial, onsets_of
from twin.base.command_lines import run_command
from twin.base.durable import write_atomically
from twin.config.incidents import LARGEST_BANK
from twin.config.scenario import Scenario
from twin.control.loading.packing import packed_code, unpacked
from twin.ledger.storage.run_writer import cannot_write
from twin.ledger.summary import Summary
from twin.runs.recording import record_run

GRID_OUTFLOWS = 0.1, 0.3, 0.5, 0.7, 0.9
GRID_RISES_BP = 0, 100, 200, 300, 500
_ONE_BANK = "The banks are not all named, so the figures take the unnamed deposits to be at one."
_AS_WRITTEN = "It is worst at the time that its scenario gives."
_WHATEVER_THE_BANK = "The banks are not all named, but it fails even with none of them frozen."


def judged_onsets(calm: Scenario, stress: Stress) -> list[int]:
    written = [] if stress.written_onset_us is None else [stress.written_onset_us]
    return [*onsets_of(calm), *written]


def judge(rig: Rig, stress: Stress) -> tuple[StressTrial, Outcome | None, str]:
    """Try a stress at every onset. Returns the worst trial, its outcome, and a remark.

    The outcome is None where it depends on banks that the files do not name.
    """
    onsets_us = judged_onsets(rig.spec.scenario, stress)
    trial = rig.worst(stress, onsets_us)
    if outcome := _outcome(trial):
        return trial, outcome, ""
    if trial.outcome == "fails":
        other = rig.worst(stress.less_largest_bank(), onsets_us)
        if other.outcome == "fails":
            return other, "fails", _WHATEVER_THE_BANK
    return trial, None, _ONE_BANK


def try_stress(rig: Rig, stress: Stress, folder: Path, number: int, policy: str) -> StressResult:
    """Judge a stress, and record its worst trial under `folder`.

    `policy` is the policy's name on a command line.
    """
    trial, _, remark = judge(rig, stress)
    calm, remarks = rig.spec.scenario, [remark] if remark else []
    if trial.onset_us not in onsets_of(calm):
        remarks.append(_AS_WRITTEN)
    remarks += (caution.words() for caution in trial.summary.cautions)
    run = run_name("stresses", number, stress.name)
    return StressResult(
        **figures_of(trial),
        title=stress.title,
        has_usual_flows=stress.has_usual_flows,
        remark=" ".join(remarks),
        run=run,
        summary=record(rig, trial.scenario, folder / run, policy),
    )


def figures_of(trial: StressTrial) -> dict[str, Any]:
    """What a stress's row takes from its worst trial."""
    scenario = trial.scenario
    return {
        "name": scenario.name,
        "description": scenario.description,
        "outcome": _outcome(trial),
        "onset": scenario.eastern(trial.onset_us),
        "is_short": trial.is_short,
        "broken": trial.broken,
        "wait_for_cash_hours": trial.wait_for_cash_hours,
        "needs_notice": None
        if scenario.rules_in_force.notice_share is None
        else trial.needs_notice,
    }


def _outcome(trial: StressTrial) -> Outcome | None:
    """A trial's outcome, or None where it depends on banks that the files do not name."""
    freezes_a_bank = any(it.holding == LARGEST_BANK for it in trial.scenario.freezes)
    return None if freezes_a_bank and not names_its_banks(trial.scenario) else trial.outcome


def run_name(part: str, number: int, name: str) -> str:
    """Where a trial's run is kept, within the assessment's folder."""
    return f"{part}/{number:02}-" + re.sub(r"[^\w+-]+", "_", name, flags=re.ASCII)[:60]


def names_its_banks(scenario: Scenario) -> bool:
    return all(holding.name for holding in scenario.holdings if holding.kind == "deposit")


def grid_onsets(scenario: Scenario) -> list[int]:
    """The onsets at which the grid is tried.

    They are the first, when the least interest has been earned, and the one before a weekend, or
    else the last.
    """
    onsets_us = onsets_of(scenario)
    gaps = {earlier: later - earlier for earlier, later in pairwise(onsets_us)}
    longest = max(gaps, key=gaps.__getitem__)
    spans_a_weekend = gaps[longest] > 2 * min(gaps.values())
    return sorted({onsets_us[0], longest if spans_a_weekend else onsets_us[-1]})


def grid_row(rig: Rig, outflow: float) -> list[GridCell]:
    """The outcome of one seven-day outflow under each of the grid's rises in rates."""
    onsets_us = grid_onsets(rig.spec.scenario)
    trials = {bp: rig.worst(run_and_rise(outflow, 7, bp), onsets_us) for bp in GRID_RISES_BP}
    return [
        GridCell(
            outflow_7_days=outflow,
            rate_rise_bp=bp,
            outcome=trial.outcome,
            late_payouts_usd=trial.late_usd,
            min_backing=trial.summary.min_backing if rig.spec.knows_supply else None,
        )
        for bp, trial in trials.items()
    ]


def record(rig: Rig, scenario: Scenario, folder: Path, policy: str) -> Summary:
    """Run a trial again into a sealed folder, beside a scenario file that repeats it."""
    file = folder.with_name(f"{folder.name}.toml")
    keys = scenario.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    try:
        file.parent.mkdir(exist_ok=True)
        write_atomically(file, tomli_w.dumps({"format": scenario.format} | keys))
    except OSError as error:
        raise cannot_write(file.parent, error) from None
    spec = rig.spec.model_copy(update={"scenario": scenario})
    command = run_command(str(file), policy, spec.seed, spec.path, ())
    code = packed_code(rig.policy)
    with unpacked(rig.policy) as fresh:
        return record_run(
            spec, fresh, engine="fast", command=command, out=folder, progress=None, code=code
        )
