"""Verifying an assessment: its seal and its runs, then its findings, by the code that made them."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

from twin import migrations
from twin.assessment import failures, survival, today
from twin.assessment.catalogue import Stress, stresses_for
from twin.assessment.folder import ASSESSMENT, MONTHLY, read_assessment, seal_of_assessment
from twin.assessment.grade import weaknesses_of
from twin.assessment.results import Assessment, Failure, StressResult
from twin.assessment.trials import Rig, StressTrial, onsets_of, staged
from twin.assessment.verdict import with_verdict
from twin.base.errors import TwinError
from twin.base.units import microseconds_between
from twin.base.wording import counted
from twin.config.incidents import INCIDENTS
from twin.config.scenario import Scenario
from twin.ledger.manifest import MANIFEST, RunSpec
from twin.ledger.storage.run_reader import open_run, summary_of
from twin.runtime.workers import open_workers
from twin.verify.pages import check_page
from twin.verify.rerun import first_difference, why_it_may_depart
from twin.verify.run import check_run
from twin.verify.verdict import UNSEALED, Findings

_NO_RUN_IS_KEPT = (
    "What no run is kept for: the other onsets, the grid, the breaking points, the levels of "
    "deposits, the cures and the proposed mix. Run the assessment again to check those.",
    "The name, the warnings and the assumptions. Also that your own stresses, and the coin's own "
    "worst run, are all there as they were given.",
    "The scenario file beside each run, which is not sealed. The run's manifest has its scenario.",
)
_OF_A_STRESS = {"name", "description", "days", *INCIDENTS}
_NOT_IN_THE_RUNS: dict[str, Any] = {
    "position": {"categories": {"__all__": {"locations"}}},
    "rules": {"__all__": {"source"}},
}


class _Checked(NamedTuple):
    """One of an assessment's runs, verified. It has a `trial` if a rerun gave the same events."""

    run: str
    findings: Findings
    spec: RunSpec | None = None
    trial: failures.FailureTrial | None = None


class _RunCheck(NamedTuple):
    """A worker's job: to verify one of an assessment's runs, with its page, and to judge it."""

    folder: Path
    name: str
    onset: datetime | None
    findings: Findings

    def run(self) -> _Checked:
        folder, watch = self.folder / self.name, failures.Shortfall()
        is_repeated = check_run(folder, self.findings, watch)
        if self.findings.problems:
            return _Checked(self.name, self.findings)
        with open_run(folder) as run:
            spec, summary = run.manifest, summary_of(run.manifest)
            check_page(folder, spec.release, self.findings)
            if not (summary and self.onset):
                self.findings.problems.append("it did not finish, or its row has no onset")
            if not (summary and self.onset and is_repeated):
                return _Checked(self.name, self.findings)
            onset_us = microseconds_between(spec.scenario.origin, self.onset)
            trial = Rig(spec, b"").judged(spec.scenario, onset_us, summary, run.entries)
        return _Checked(self.name, self.findings, spec, watch.of(trial))


def check_assessment(folder: Path, findings: Findings) -> str | None:
    """Add the findings on an assessment. Returns the release that made it, if it can be read."""
    try:
        assessment = read_assessment(folder)
    except TwinError as error:
        findings.problems.append(str(error))
        return None
    seal, release = seal_of_assessment(folder, assessment), assessment.versions.get("treasury-twin")
    findings.note_seal(ASSESSMENT, seal)
    if seal.is_sealed:
        findings.problems += _strays(folder, assessment)
    else:
        findings.cannot_check(UNSEALED)
    if findings.problems:
        return None
    runs = _check_runs(folder, assessment, findings)
    findings.not_checked += _NO_RUN_IS_KEPT
    specs = {it.run: it.spec for it in runs if it.spec}
    trials = {it.run: it.trial for it in runs if it.trial}
    if seal.is_sealed and not findings.problems and len(trials) == len(runs):
        if unfounded := next(_unfounded(assessment, specs, trials), None):
            findings.problems.append(f"{ASSESSMENT}: {unfounded}")
        findings.not_checked += migrations.unchecked_words(is_migrated=assessment.is_migrated)
        if not _has_its_verdict(assessment):
            problem = f"{ASSESSMENT}: its verdict is not the one that its outcomes give"
            findings.differs(problem, why_it_may_depart(assessment.versions, ["treasury-twin"]))
        findings.checked.append(
            f"Its {counted(len(runs), 'run')} are of the reserve assessed, and give their rows' "
            f"figures. Its grade is {assessment.grade}."
        )
    return release


def _has_its_verdict(assessment: Assessment) -> bool:
    """Whether its words follow from its outcomes."""
    stated, derived = (
        migrations.lasting_words(it.verdict, it.findings, is_migrated=it.is_migrated)
        for it in (assessment, with_verdict(assessment))
    )
    return stated == derived


def _strays(folder: Path, assessment: Assessment) -> Iterator[str]:
    """What the folder lacks, and the runs in it that have no row."""
    for run in assessment.runs:
        if not (folder / run / MANIFEST).is_file():
            yield f"{run}: it is missing"
    if not (folder / MONTHLY).is_file():
        yield f"{MONTHLY}: it is missing"
    for kept in sorted(it.parent.relative_to(folder) for it in folder.glob(f"*/*/{MANIFEST}")):
        if kept.as_posix() not in assessment.runs:
            yield f"{kept.as_posix()}: this run has no row in {ASSESSMENT}"
    if not assessment.stresses:
        yield f"{ASSESSMENT}: it has no stresses"


def _check_runs(folder: Path, assessment: Assessment, findings: Findings) -> list[_Checked]:
    rows: list[StressResult | Failure] = [*assessment.stresses, *assessment.counterparties]
    jobs = [
        _RunCheck(folder, row.run, row.onset, findings.for_part(assessment.runs[row.run]))
        for row in rows
        if row.run and (folder / row.run).is_dir()
    ]
    with open_workers(None if jobs else 1, None) as workers, closing(workers(jobs)) as results:
        runs: list[_Checked] = sorted(results, key=lambda it: it.run)
    for checked in runs:
        findings.include(checked.run, checked.findings)
    return runs


def _unfounded(
    assessment: Assessment, specs: dict[str, RunSpec], trials: dict[str, failures.FailureTrial]
) -> Iterator[str]:
    """Each finding that the runs do not bear out."""
    first = specs[assessment.stresses[0].run]
    calm = first.scenario.model_copy(update=dict.fromkeys(INCIDENTS, ()))
    rig = Rig(first.model_copy(update={"scenario": calm}), b"")
    for run, spec in specs.items():
        if _reserve(spec) != _reserve(first):
            yield f"{run} is not a run of the reserve and the policy of the others"
    if assessment.is_migrated != first.is_migrated:
        yield "its format is not that of its runs"
    if not assessment.policy.startswith(first.policy.name):
        yield f"its policy is {assessment.policy}, but that of its runs is {first.policy.name}"
    files = [*first.inputs, *(it for it in assessment.files if it.role == "flows")]
    derived: dict[str, Any] = today.findings_of(rig.spec, None) | {"files": files}
    absent = migrations.absent_from_position(is_migrated=assessment.is_migrated)
    derived["position"] = derived["position"].model_copy(update=absent)
    yield from _unlike("today", assessment, derived)
    yield from _stresses(assessment, rig, {run: it.trial for run, it in trials.items()})
    yield from _counterparties(assessment, rig, trials)
    uncured = [it.model_copy(update={"cures": []}) for it in assessment.weaknesses]
    if uncured != weaknesses_of(assessment):
        yield "its weaknesses are not those that its outcomes give"


def _stresses(assessment: Assessment, rig: Rig, trials: dict[str, StressTrial]) -> Iterator[str]:
    """Check each row against its run, and that each built-in stress is there as it is defined."""
    calm, rows = rig.spec.scenario, {row.name: row for row in assessment.stresses}
    for row in assessment.stresses:
        trial = trials[row.run]
        summary = replace(trial.summary, run_dir=row.summary.run_dir, warnings=row.summary.warnings)
        yield from _unlike(row.run, row, survival.figures_of(trial) | {"summary": summary})
    for stress in stresses_for(calm, calm, (), None):
        forms = [stress] if survival.names_its_banks(calm) else [stress, stress.less_largest_bank()]
        if stress.name not in rows:
            yield f"the stress {stress.name} is missing"
        elif not any(_is_staged(trials[rows[stress.name].run], calm, form) for form in forms):
            yield f"{rows[stress.name].run} is not a run of the stress {stress.name} from its onset"


def _counterparties(
    assessment: Assessment, rig: Rig, trials: dict[str, failures.FailureTrial]
) -> Iterator[str]:
    calm, total_usd = rig.spec.scenario, assessment.position.total_usd
    exposures = failures.exposures_to_try(calm, total_usd)
    if [it.name for it in exposures] != [it.name for it in assessment.counterparties]:
        yield "its counterparties are not those of the reserve"
        return
    for exposure, row in zip(exposures, assessment.counterparties, strict=True):
        if not (exposure.can_fail and row.run):
            if exposure.can_fail or row != failures.untried(exposure, total_usd):
                yield f"the row of {row.name} is not that of its holdings"
        elif not _is_staged(trials[row.run].trial, calm, failures.failure_stress(exposure, calm)):
            yield f"{row.run} is not the failure of {row.name} in the reserve assessed"
        else:
            due = failures.row_of(rig, exposure, total_usd, trials[row.run], row.run)
            yield from _unlike(row.run, row, dict(due))


def _is_staged(trial: StressTrial, calm: Scenario, stress: Stress) -> bool:
    if trial.onset_us not in onsets_of(calm):
        return False
    due, keys = staged(calm, stress, trial.onset_us), {"days", *INCIDENTS}
    return trial.scenario.model_dump(include=keys) == due.model_dump(include=keys)


def _reserve(spec: RunSpec) -> object:
    """All that an assessment's runs share."""
    keys = spec.scenario.model_dump(exclude=_OF_A_STRESS)
    given = spec.inputs, spec.doubts, spec.knows_supply
    return keys, spec.policy, given, spec.seed, spec.path, spec.release


def _unlike(place: str, stated: BaseModel, derived: dict[str, Any]) -> Iterator[str]:
    """Where a part of the findings does not have these figures."""
    both = stated, stated.model_copy(update=derived)
    documents = (it.model_dump(mode="json", exclude=_NOT_IN_THE_RUNS) for it in both)
    if how := first_difference(*documents, place="from the runs"):
        yield f"for {place}, {how}"
