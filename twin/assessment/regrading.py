"""Verifying an assessment: its seal, each of its runs, and the grade that those runs give."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from twin.assessment import failures, today
from twin.assessment.catalogue import Stress, stresses_for
from twin.assessment.folder import ASSESSMENT, MONTHLY, broken_seals, read_assessment
from twin.assessment.grade import weaknesses_of
from twin.assessment.results import Assessment, Failure, StressResult
from twin.assessment.survival import names_its_banks
from twin.assessment.trials import Rig, StressTrial, onsets_of, staged
from twin.audit.json_diff import contrast, differences_beyond_rounding
from twin.audit.phrases import one_line
from twin.audit.verify.run import verify
from twin.audit.verify.sealed_json import expected_digest
from twin.audit.verify.verdict import Verdict
from twin.base.errors import TwinError
from twin.base.units import microseconds_between
from twin.base.wording import counted
from twin.config.incidents import INCIDENTS, LARGEST_BANK
from twin.config.scenario import Scenario
from twin.ledger.manifest import MANIFEST, RunSpec
from twin.ledger.storage.run_reader import StoredRun, open_run, read_manifest
from twin.ledger.storage.stored_summary import summary_of
from twin.runs.rerun import first_departure, verify_by_rerun, why_it_may_depart

_NO_RUN_IS_KEPT = (
    "What no run is kept for: the other onsets, the outcomes with next-day settlement, the grid, "
    "the breaking points, the levels of deposits, the cures and the proposed mix. Run the "
    "assessment again to check those.",
    "The words: the name, the verdict, the titles, the warnings and the assumptions. Also that "
    "your own stresses, and the coin's own worst run, are all there as they were given.",
    "The scenario file beside each run, which is not sealed. The run's manifest has its scenario.",
)
_UNSEALED = (
    f"{ASSESSMENT} is of format 1, and unsealed: all of it but its stresses' figures could have "
    "been changed."
)
_OF_A_STRESS = {"name", "description", "days", *INCIDENTS}
_FROM_THE_FILE: dict[str, Any] = {"reach": True, "categories": {"__all__": {"locations"}}}


class _Doubt(str):
    """A finding that the runs can neither bear out nor contradict."""


def verify_assessment(folder: Path, expect: str | None, *, reruns: bool) -> Verdict:
    """Check an assessment's seal and runs, and work out its outcomes and its grade again."""
    expected, check = expected_digest(expect), verify_by_rerun if reruns else verify
    try:
        found = read_assessment(folder)
    except TwinError as error:
        return Verdict("damaged", (one_line(str(error)),), 0, 0, 0, None, (), subject="assessment")
    problems = [*broken_seals(folder, found, expected), *_strays(folder, found)]
    runs = {
        run: check(folder / run, digest or None)
        for run, digest in found.runs.items()
        if (folder / run).is_dir()
    }
    problems += (f"{run}: {it}" for run, verdict in runs.items() for it in verdict.problems[:1])
    unfounded = [] if problems else list(_unfounded(folder, found))
    doubts = [one_line(it) for it in unfounded if isinstance(it, _Doubt)]
    problems += (f"{ASSESSMENT}: {it}" for it in unfounded if not isinstance(it, _Doubt))
    checked = [f"Each of its {counted(len(runs), 'run')} is intact, and gives its row's figures."]
    if found.digest:
        checked.append(f"They are runs of the reserve assessed, and its grade is {found.grade}.")
    checked += dict.fromkeys(line for it in runs.values() for line in it.checked)
    left_open = dict.fromkeys(line for it in runs.values() for line in it.not_checked)
    return Verdict(
        status="damaged" if problems else "finished",
        problems=tuple(map(one_line, problems)),
        windows=sum(it.windows for it in runs.values()),
        events=sum(it.events for it in runs.values()),
        lines=sum(it.lines for it in runs.values()),
        digest=found.digest,
        not_checked=(*(_NO_RUN_IS_KEPT if found.digest else [_UNSEALED]), *doubts, *left_open),
        checked=() if problems else tuple(checked),
        subject="assessment",
    )


def _strays(folder: Path, found: Assessment) -> Iterator[str]:
    """What the folder lacks, and the runs in it that have no row."""
    yield from (
        f"{it}: it is missing" for it in found.runs if not (folder / it / MANIFEST).is_file()
    )
    if found.digest and not (folder / MONTHLY).is_file():
        yield f"{MONTHLY}: it is missing"
    for run in sorted(it.parent.relative_to(folder) for it in folder.glob(f"*/*/{MANIFEST}")):
        if run.as_posix() not in found.runs:
            yield f"{run.as_posix()}: this run has no row in {ASSESSMENT}"
    if not found.stresses:
        yield f"{ASSESSMENT}: it has no stresses"


def _unfounded(folder: Path, found: Assessment) -> Iterator[str]:
    """Each finding that the runs do not bear out. One that they cannot settle is a `_Doubt`."""
    with open_run(folder / found.stresses[0].run) as run:
        spec: RunSpec = run.manifest
    calm = spec.scenario.model_copy(update=dict.fromkeys(INCIDENTS, ()))
    rig = Rig(spec.model_copy(update={"scenario": calm}), b"")
    for stress in found.stresses:
        with open_run(folder / stress.run) as run:
            if _reserve(run.manifest) != _reserve(spec):
                yield f"{stress.run} is not a run of the reserve and the policy of the others"
            yield from _unlike(stress.run, stress, _stress_figures(rig, run, stress))
    if found.format == 1:
        return
    yield from _today(found, spec, calm)
    yield from _built_in_stresses(folder, found, calm)
    exposures = failures.exposures_to_try(calm, found.position.total_usd)
    if [it.name for it in exposures] != [it.name for it in found.counterparties]:
        yield "its counterparties are not those of the reserve"
        return
    for exposure, row in zip(exposures, found.counterparties, strict=True):
        yield from _failure(folder, rig, exposure, row, found.position.total_usd)
    if [it.model_copy(update={"cures": []}) for it in found.weaknesses] != weaknesses_of(found):
        yield "its weaknesses are not those that its outcomes give"


def _built_in_stresses(folder: Path, found: Assessment, calm: Scenario) -> Iterator[str]:
    """Check that each built-in stress is there, and that its run is of that stress."""
    rows = {it.name: it for it in found.stresses}
    for stress in stresses_for(calm, calm, (), None):
        if not (row := rows.get(stress.name)):
            yield f"the stress {stress.name} is missing"
        elif not any(
            _is_staged(read_manifest(folder / row.run).scenario, calm, it, row.onset)
            for it in (stress, *([] if names_its_banks(calm) else [stress.less_largest_bank()]))
        ):
            yield f"{row.run} is not a run of the stress {stress.name} from that row's onset"


def _is_staged(scenario: Scenario, calm: Scenario, stress: Stress, onset: datetime) -> bool:
    onset_us, keys = microseconds_between(calm.origin, onset), {"days", *INCIDENTS}
    if onset_us not in onsets_of(calm):
        return False
    due = staged(calm, stress, onset_us)
    return scenario.model_dump(include=keys) == due.model_dump(include=keys)


def _reserve(spec: RunSpec) -> object:
    """All that an assessment's runs share."""
    keys = spec.scenario.model_dump(exclude=_OF_A_STRESS)
    return keys, spec.policy, spec.inputs, spec.knows_supply, spec.seed, spec.path


def _trial(rig: Rig, run: StoredRun, onset_us: int) -> StressTrial:
    if (summary := summary_of(run.manifest)) is None:
        raise TwinError(f"{run.folder} did not finish, so no assessment can have it")
    return rig.judged(run.manifest.scenario, onset_us, summary, run.entries)


def _stress_figures(rig: Rig, run: StoredRun, row: StressResult) -> dict[str, Any]:
    scenario = run.manifest.scenario
    trial = _trial(rig, run, microseconds_between(scenario.origin, row.onset))
    freezes_a_bank = any(it.holding == LARGEST_BANK for it in scenario.freezes)
    figures = {
        "name": scenario.name,
        "description": scenario.description,
        "outcome": None if freezes_a_bank and not names_its_banks(scenario) else trial.outcome,
        "is_short": trial.is_short,
        "broken": trial.broken,
        "wait_for_cash_hours": trial.wait_for_cash_hours,
        "summary": replace(
            trial.summary, run_dir=row.summary.run_dir, warnings=row.summary.warnings
        ),
    }
    return figures | ({} if row.needs_notice is None else {"needs_notice": trial.needs_notice})


def _today(found: Assessment, spec: RunSpec, calm: Scenario) -> Iterator[str]:
    """Work out the position, the rules and the limits again, from the runs' own scenario."""
    opened = today.opened(calm)
    position = today.position_of(calm, opened, spec.knows_supply, None)
    both = (it.model_dump(mode="json", exclude=_FROM_THE_FILE) for it in (found.position, position))
    yield from _contrasts("the position", *both)
    tested = {
        "as_of": calm.start,
        "preset": calm.rules.preset,
        "failure_days": calm.failures.days,
        "onsets": [calm.eastern(onset_us) for onset_us in onsets_of(calm)],
        "payout_deadline_days": calm.payout_days,
        "rules": today.rules_today(calm, opened, position.backing),
        "own_limits": list(today.own_limits_today(calm, opened, spec.knows_supply)),
        "files": [*spec.inputs, *(it for it in found.files if it.role == "flows")],
    }
    yield from _unlike("today", found, tested)
    if not found.policy.startswith(spec.policy.name):
        yield f"its policy is {found.policy}, but that of its runs is {spec.policy.name}"


def _failure(
    folder: Path, rig: Rig, exposure: failures.Exposure, row: Failure, total_usd: float
) -> Iterator[str]:
    """Check a counterparty's row. The capital that it needs is found by playing its run again."""
    held, calm = failures.untried(exposure, total_usd), rig.spec.scenario
    if not (exposure.can_fail and row.run and row.onset):
        if exposure.can_fail or row != held:
            yield f"the row of {row.name} is not that of its holdings"
        return
    onset_us, watch = microseconds_between(calm.origin, row.onset), failures.Shortfall()
    with open_run(folder / row.run) as run:
        stress = failures.failure_stress(exposure, calm)
        is_that_failure = _is_staged(run.manifest.scenario, calm, stress, row.onset)
        if not is_that_failure or _reserve(run.manifest) != _reserve(rig.spec):
            yield f"{row.run} is not the failure of {row.name} in the reserve assessed"
        departure, excuse = first_departure(run, watch), why_it_may_depart(run.manifest)
        figures = failures.figures_of(rig, exposure, watch.of(_trial(rig, run, onset_us)))
    if departure and excuse:
        yield _Doubt(f"The capital that {row.run} needs, and its outcome: {excuse}.")
        figures = {name: figures[name] for name in ("late_payouts_usd", "min_backing", "loss_usd")}
    elif departure:
        yield f"{row.run} differs from its rerun at {departure}"
    yield from _unlike(row.run, row, held.model_dump(include={"usd", "share", "kinds"}) | figures)


def _unlike(place: str, stated: BaseModel, derived: dict[str, Any]) -> Iterator[str]:
    """Where a part of the findings does not have these figures. A rule's source is only words."""
    both = stated, stated.model_copy(update=derived)
    words = {"rules": {"__all__": {"source"}}}
    return _contrasts(place, *(it.model_dump(mode="json", exclude=words) for it in both))


def _contrasts(place: str, stated: object, derived: object) -> Iterator[str]:
    for difference in differences_beyond_rounding(stated, derived):
        yield f"for {place}, {contrast(difference, 'here', 'from the runs')}"
