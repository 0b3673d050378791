"""A whole assessment: it hands the trials to the workers, and puts their findings together."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twin.assessment import breaking_points, cures, deposit_levels, failures, survival, today
from twin.assessment.assumptions import assumptions_of
from twin.assessment.catalogue import known_runs
from twin.assessment.folder import begin_assessment
from twin.assessment.grade import grade_of, is_ok, weaknesses_of
from twin.assessment.proposal import proposal_of
from twin.assessment.results import (
    Assessment,
    FitQuality,
    Grid,
    LeftOut,
    Limits,
    SetAside,
    StressResult,
)
from twin.assessment.trials import Rig
from twin.base.wording import part_remarks, unmarked
from twin.control.loading.loader import LoadedPolicy, load_policy
from twin.control.loading.packing import pack
from twin.ledger.ledger import Ledger
from twin.ledger.storage.run_writer import new_folder
from twin.runs.run_spec import UNNAMED_COUNTERPARTIES
from twin.runtime.workers import Workers
from twin.world.simulation import Progress

if TYPE_CHECKING:  # every worker loads this module, and these are slow to load
    from twin.assessment.subject import Subject
    from twin.calibration.result import Calibration

_SEARCHES = {
    "outflow_1_day": (1, breaking_points.is_late),
    "outflow_7_days": (7, breaking_points.is_late),
    "at_once_1_day": (1, breaking_points.has_waited),
    "at_once_7_days": (7, breaking_points.has_waited),
}
_CURES_OFFERED = 2
_Answers = dict[Hashable, Any]


@dataclass(frozen=True)
class _Task:
    """A worker's job. Results come back in any order, so each carries its `key`."""

    key: tuple[str, Hashable]
    given: Any
    work: Callable[[Any], object]

    def run(self) -> tuple[Hashable, object]:
        return self.key, self.work(self.given)


def assess_subject(
    subject: "Subject",
    policy: LoadedPolicy,
    command: str,
    out: str | Path | None,
    workers: Workers,
    progress: Progress | None,
    write_page: Callable[[str], None] | None,
) -> Assessment:
    """Run every trial on the workers, and gather the findings.

    Only the trials' runs and their pages are written here. The caller writes the rest.
    """
    scenario, knows_supply = subject.resolved.scenario, subject.resolved.knows_supply
    rig, opened = _rig(subject, policy), today.opened(scenario)
    standing = today.findings_of(rig.spec, subject.holdings)
    position = standing["position"]
    levels = deposit_levels.levels_to_try(scenario, position)
    proposal = proposal_of(scenario, opened, knows_supply)
    folder = new_folder(out, f"assess-{Path(subject.name).stem}-{scenario.start}")
    begin_assessment(folder)
    tasks = list(_tasks(subject, rig, levels, folder, policy.reference))
    exposures = failures.exposures_to_try(scenario, position.total_usd)
    tasks += _failure_tasks(rig, exposures, position.total_usd, folder, policy.reference)
    if rise_bp := breaking_points.largest_rise_bp(opened) if knows_supply else None:
        later = partial(breaking_points.largest_later_rise_bp, todays_bp=rise_bp)
        tasks.append(_Task(("limit", "later_rate_rise_bp"), rig, later))
    answers = _gathered(tasks, workers, progress)
    stresses: list[StressResult] = [answers["stress", stress.name] for stress in subject.stresses]
    warnings, notes = part_remarks(rig.spec.notes)
    if failed := [it.name for it in stresses if it.summary.policy_failures]:
        warnings.append(
            f"The policy failed at some reviews of {', '.join(failed)}, and the desk held."
        )
    warnings += failures.spared_warnings(scenario)
    tried = [answers["deposit level", level] for level in levels]
    ungraded = Assessment(
        **standing,
        ok=is_ok(standing["rules"], stresses),
        warnings=[it for it in map(unmarked, warnings) if it != UNNAMED_COUNTERPARTIES],
        assessment_dir=str(folder),
        name=subject.name,
        policy=policy.label,
        known_runs=list(known_runs(subject.stresses)),
        stresses=stresses,
        grid=Grid(
            onsets=[scenario.eastern(onset_us) for onset_us in survival.grid_onsets(scenario)],
            cells=[cell for row in survival.GRID_OUTFLOWS for cell in answers["grid row", row]],
        ),
        limits=_limits(rig, opened, rise_bp, answers),
        deposits=deposit_levels.deposits_of(scenario, opened, position, tried),
        proposal=proposal,
        files=subject.files,
        left_out=[LeftOut(why=it.why, events=it.events, usd=it.usd) for it in subject.left_out],
        fit=_quality(subject.calibration) if subject.calibration else None,
        assumptions=assumptions_of(scenario, opened),
        notes=notes,
        command=command,
        versions=rig.spec.versions,
        set_aside=[
            SetAside(line=row.line, name=row.name, usd=row.usd, why=row.why)
            for row in (subject.holdings.set_aside if subject.holdings else ())
        ],
        counterparties=[answers["failure of", it.name] for it in exposures],
    )
    pages = [
        _Task(("page", it), str(folder / it), write_page) for it in ungraded.runs if write_page
    ]
    return _graded(ungraded, subject, rig, workers, pages)


def _gathered(tasks: Sequence[_Task], workers: Workers, progress: Progress | None) -> _Answers:
    answers: _Answers = {}
    with closing(workers(tasks)) as results:
        for key, result in results:
            answers[key] = result
            if progress:
                progress(len(answers) / len(tasks))
    return answers


def _graded(
    ungraded: Assessment, subject: "Subject", rig: Rig, workers: Workers, pages: list[_Task]
) -> Assessment:
    """Add the grade and the weaknesses, with the cures that mend the first.

    The cures are too few to keep the workers busy, so they write the `pages` meanwhile.
    """
    weaknesses = weaknesses_of(ungraded)
    attempts = (
        cures.attempts_at(weaknesses[0], ungraded, rig, subject.stresses) if weaknesses else ()
    )
    tasks = [
        _Task(("cure", it.kind), rig, partial(cures.mildest_cure, attempt=it)) for it in attempts
    ]
    tried = _gathered([*tasks, *pages], workers, None)
    if weaknesses:
        working = [tried[task.key] for task in tasks if tried[task.key]]
        weaknesses[0] = weaknesses[0].model_copy(update={"cures": working[:_CURES_OFFERED]})
    return ungraded.model_copy(update={"grade": grade_of(ungraded), "weaknesses": weaknesses})


def _failure_tasks(
    rig: Rig, exposures: Sequence[failures.Exposure], total_usd: float, folder: Path, policy: str
) -> Iterator[_Task]:
    shared = partial(failures.try_failure, total_usd=total_usd, folder=folder, policy=policy)
    for number, it in enumerate(exposures, 1):
        yield _Task(("failure of", it.name), rig, partial(shared, exposure=it, number=number))


def _rig(subject: "Subject", policy: LoadedPolicy) -> Rig:
    return Rig(subject.resolved.spec(policy, 0), pack(policy))


def _tasks(
    subject: "Subject", rig: Rig, levels: list[float], folder: Path, policy: str
) -> Iterator[_Task]:
    """List the workers' jobs.

    The stresses come first, since a user's policy that fails should do so at once.
    """
    for number, stress in enumerate(subject.stresses, 1):
        tried = partial(
            survival.try_stress, stress=stress, folder=folder, number=number, policy=policy
        )
        yield _Task(("stress", stress.name), rig, tried)
    for level in levels:
        at_level = _rig(subject, load_policy(f"keep-mix,cash={level!r}"))
        try_level = partial(deposit_levels.try_level, stresses=subject.stresses)
        yield _Task(("deposit level", level), at_level, try_level)
    for name, (days, is_too_much) in _SEARCHES.items():
        search = partial(breaking_points.largest_outflow, days=days, is_too_much=is_too_much)
        yield _Task(("limit", name), rig, search)
    for outflow in survival.GRID_OUTFLOWS:
        yield _Task(("grid row", outflow), rig, partial(survival.grid_row, outflow=outflow))


def _limits(rig: Rig, opened: Ledger, rise_bp: float | None, answers: _Answers) -> Limits:
    is_named = survival.names_its_banks(rig.spec.scenario)
    bank = breaking_points.largest_bank(opened) if is_named else None
    return Limits(
        **{name: answers["limit", name] for name in _SEARCHES},
        rate_rise_bp=rise_bp,
        later_rate_rise_bp=answers.get(("limit", "later_rate_rise_bp"), rise_bp),
        largest_bank=bank.name if bank else None,
        largest_bank_usd=bank.usd if bank else None,
        bank_loss=breaking_points.largest_bank_loss(opened, bank)
        if bank and rig.spec.knows_supply
        else None,
    )


def _quality(calibration: "Calibration") -> FitQuality:
    fit = calibration.fit
    return FitQuality(
        grade=calibration.grade,
        verdict=calibration.verdict,
        since=fit.since,
        until=fit.until,
        doubts=list(calibration.doubts),
    )
