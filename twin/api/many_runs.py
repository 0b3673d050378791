"""`twin.compare`, `stress`, `tail` and `assess`: the questions that take many runs."""

import shlex
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twin.api.keywords import DateOrTime, Settings, as_moment, as_options, report_on
from twin.base.command_lines import run_command
from twin.base.errors import InputError, require_numbers, whole_number
from twin.base.remarks import part_remarks
from twin.config.loading import ScenarioSource, source_word
from twin.control.loading.loader import PolicySource, load_policy
from twin.ledger.manifest import package_versions
from twin.ledger.storage.run_writer import Out
from twin.reading.files.formats import Source, as_word
from twin.reading.values.options import FileOptions
from twin.runs.overlay import Overlay, Stresses
from twin.study.path_table import PathTable
from twin.study.results import Comparison, StressTest, Study
from twin.world.simulation import Progress

if TYPE_CHECKING:
    from twin.assessment.results import Assessment
    from twin.study.tail.estimate import TailRisk

Policies = PolicySource | Sequence[PolicySource] | None


def compare(
    scenarios: ScenarioSource | Sequence[ScenarioSource],
    policies: Policies = None,
    *,
    runs: int = 100,
    seed: int = 0,
    settings: Settings = None,
    holdings: Source | None = None,
    as_of: date | str | None = None,
    rates: Source | Sequence[Source] | None = None,
    limits: Source | None = None,
    stresses: Stresses = (),
    sweep: Mapping[str, Sequence[Any]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
    report: bool = True,
    progress: Progress | None = None,
    **reading: Any,
) -> Comparison:
    """Run every policy, by default the built-in ones, on the same paths of every scenario.

    `sweep` gives values for scenario keys or policy parameters. Called again with the same `out`,
    it runs only the paths that are missing. With `out=False` it writes nothing.
    """
    from twin.study.compare.comparison import MAX_RUNS, run_missing, summarise_cells
    from twin.study.compare.design import default_policies, plan_cells, study_command
    from twin.study.compare.folder import StudyFolder
    from twin.study.workers.pool import open_workers

    sources = [scenarios] if isinstance(scenarios, str | Path | Mapping) else list(scenarios)
    overlay = Overlay.read(
        settings, holdings, as_of, rates, stresses, FileOptions.of(**reading), limits
    )
    runs = whole_number("runs", runs, 1, MAX_RUNS)
    chosen = _policies(policies) or default_policies(sources, overlay, sweep or {})
    cells = plan_cells(sources, chosen, seed, overlay, sweep or {})
    study = Study(
        seed=seed,
        runs=runs,
        versions=package_versions(),
        design=[cell.design for cell in cells],
        command=study_command(sources, chosen, runs, seed, overlay, sweep or {}),
    )
    names = "+".join(dict.fromkeys(cell.spec.scenario.name for cell in cells))
    with (
        open_workers(workers, scheduler) as pool,
        closing(StudyFolder(out, f"compare-{names}-seed{seed}", study)) as folder,
    ):
        run_missing(cells, folder, pool, progress)
        results = summarise_cells(cells, folder.stored, runs)
        digest = folder.finish(results)
        paths = [
            PathTable.of(folder.stored.rows(n), runs, it.spec.notes) for n, it in enumerate(cells)
        ]
    study_dir = str(folder.path) if folder.is_stored else ""
    report_on(study_dir, wanted=report)
    return Comparison(seed=seed, study_dir=study_dir, cells=results, digest=digest)._keeping(paths)


def stress(
    scenario: ScenarioSource,
    policies: Policies = None,
    *,
    tolerance_bp: float = 10.0,
    share: float = 0.95,
    runs: int = 20,
    max_factor: float = 16.0,
    seed: int = 0,
    settings: Settings = None,
    holdings: Source | None = None,
    as_of: date | str | None = None,
    rates: Source | Sequence[Source] | None = None,
    limits: Source | None = None,
    stresses: Stresses = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> StressTest:
    """Find, for each policy, the largest multiple of redemptions that `share` of paths survive."""
    from twin.control.loading.packing import pack
    from twin.study.compare.comparison import MAX_RUNS
    from twin.study.compare.design import default_policies, labels
    from twin.study.reverse_stress import Search
    from twin.study.workers.pool import open_workers

    require_numbers(tolerance_bp=tolerance_bp, share=share, max_factor=max_factor)
    overlay = Overlay.read(
        settings, holdings, as_of, rates, stresses, FileOptions.of(**reading), limits
    )
    resolved = overlay.resolve(scenario)
    chosen = _policies(policies) or default_policies([scenario], overlay, {})
    loaded = [(policy, pack(policy)) for policy in map(load_policy, chosen)]
    runs = whole_number("runs", runs, 1, MAX_RUNS)
    search, cells = Search(resolved, seed, runs, tolerance_bp, share, max_factor), []
    with open_workers(workers, scheduler) as pool:
        for (policy, packed), label in zip(loaded, labels([p for p, _ in loaded]), strict=True):
            cells.append(search.breaking_point(replace(policy, label=label), packed, pool))
            if progress:
                progress(len(cells) / len(loaded))
    return StressTest(
        scenario=resolved.scenario.name,
        seed=seed,
        runs=runs,
        tolerance_bp=tolerance_bp,
        share=share,
        cells=cells,
        counts_late_payouts=bool(resolved.scenario.holdings),
        untested=resolved.scenario.untested,
        notes=part_remarks(resolved.notes)[1],
    )


def tail(
    scenario: ScenarioSource,
    policy: PolicySource = "window",
    *,
    above_bp: float | None = None,
    out_of_cash: bool = False,
    paths: int | None = None,
    seed: int = 0,
    settings: Settings = None,
    holdings: Source | None = None,
    as_of: date | str | None = None,
    rates: Source | Sequence[Source] | None = None,
    limits: Source | None = None,
    stresses: Stresses = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> "TailRisk":
    """Estimate the chance that a run's deviation passes `above_bp`, or that it is `out_of_cash`.

    It runs at most `paths` paths: by default from 5,000 to 50,000, the fewer the longer they are.
    """
    from twin.study.tail.rare_events import rare_event
    from twin.study.tail.search import FEWEST_PATHS, MOST_PATHS, default_paths, search
    from twin.study.tail.trials import Trials
    from twin.study.workers.pool import open_workers

    event = rare_event(above_bp, out_of_cash)
    overlay = Overlay.read(
        settings, holdings, as_of, rates, stresses, FileOptions.of(**reading), limits
    )
    resolved, loaded = overlay.resolve(scenario), load_policy(policy)
    spec, name = resolved.spec(loaded, seed), source_word(scenario)
    asked = default_paths(spec.scenario) if paths is None else paths
    budget = whole_number("paths", asked, FEWEST_PATHS, MOST_PATHS)
    rerun = partial(run_command, name, loaded.reference, seed, options=overlay.flags())
    with open_workers(workers, scheduler) as pool:
        return search(
            Trials(
                spec, loaded, event, budget=budget, workers=pool, command=rerun, progress=progress
            )
        )


def assess(
    scenario: ScenarioSource = "issuer",
    policy: PolicySource = "keep-mix",
    *,
    holdings: Source | None = None,
    as_of: date | str | None = None,
    flows: Source | None = None,
    since: DateOrTime | None = None,
    until: DateOrTime | None = None,
    supply: float | None = None,
    rates: Source | Sequence[Source] | None = None,
    limits: Source | None = None,
    rules: str | None = None,
    capital: float | None = None,
    previous: str | Path | None = None,
    strict: bool = False,
    stresses: Stresses = (),
    settings: Settings = None,
    workers: int | None = None,
    out: str | Path | None = None,
    report: bool = True,
    progress: Progress | None = None,
    **reading: Any,
) -> "Assessment":
    """Test a reserve against its rules and every stress, and write the risk committee's report.

    `rules` names a preset. Only the `flows` from before the holdings' date are used. `previous` is
    the folder of an earlier assessment. `strict` changes only `passed`, the command's exit status.
    """
    from twin.assessment.assessor import assess_subject
    from twin.assessment.changes import beside
    from twin.assessment.folder import read_intact_assessment, write_assessment
    from twin.reading.flows.reader import read_flows
    from twin.report.assessment.verdict import with_verdict
    from twin.runs.stated_options import stating
    from twin.study.workers.pool import open_workers, start_early

    how, loaded = FileOptions.of(**reading), load_policy(policy)
    overlay = Overlay.read(settings, holdings, as_of, rates, stresses, how, limits)
    history = None if flows is None else read_flows(flows, how.flows)
    first, last = as_moment(since), as_moment(until)
    start_early(workers, assess_subject.__module__)
    from twin.assessment.subject import subject_of  # it loads calibration, as the workers start

    subject = subject_of(scenario, stating(overlay, supply, rules, capital), history, (first, last))
    earlier = None if previous is None else read_intact_assessment(Path(previous))
    given: dict[str, Any] = {
        "flows": None if flows is None else as_word(flows),
        "from": first,
        "to": last,
    }
    given |= {"supply": supply, "rules": rules, "capital": capital, "previous": previous}
    words = as_options(given | {"policy": loaded.reference}) + (["--strict"] if strict else [])
    command = shlex.join(["twin", "assess", source_word(scenario), *overlay.flags(), *words])
    with open_workers(workers, None) as pool:
        found = with_verdict(assess_subject(subject, loaded, command, out, pool, progress))
        found = found.model_copy(update={"is_strict": bool(strict)})
        found = write_assessment(beside(found, earlier) if earlier else found)
        report_on(found.assessment_dir, pool, wanted=report)
    return found


def _policies(policies: Policies) -> list[PolicySource]:
    if policies is None:
        return []
    if isinstance(policies, str) or not isinstance(policies, Sequence):
        return [policies]
    if not policies:
        raise InputError("the list of policies is empty")
    return list(policies)
