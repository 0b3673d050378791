"""The work of `twin.compare`: plan the cells, run the paths that are missing, and sum them up."""

import shlex
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from typing import Any

from twin.base.errors import InputError
from twin.base.options import each
from twin.base.wording import as_warning
from twin.config.loading import ScenarioSource
from twin.config.scenario import Scenario
from twin.control.loading.loader import LoadedPolicy, PolicySource, load_policy
from twin.ledger.manifest import RunSpec, package_versions
from twin.reading.values.options import FileOptions
from twin.runs.backtest import backtest_scenario, with_history
from twin.runs.input_files import Sources
from twin.runs.options import BacktestOptions, CompareOptions
from twin.runs.overlay import Overlay, stating
from twin.runtime.workers import open_workers
from twin.scorecard.gauge import gauge
from twin.scorecard.ranking import best_swept, ranked, scored
from twin.scorecard.trials import Field
from twin.study.comparison import run_missing, summarise_cells
from twin.study.design import PlannedCell, Setting, SetUp, default_policies, plan_cells
from twin.study.folder import StoredPaths, StudyFolder
from twin.study.path_table import PathTable
from twin.study.results import FEWEST_RECORDED_DAYS, Comparison, Scoring, Study

_SUPPLY = "reserve.supply"


def compare_policies(options: CompareOptions) -> Comparison:
    """Run every policy on the same paths of every scenario, and rank them if that is asked for."""
    cells, reserves, policies = _planned(options)
    is_scored = options.scorecard or options.flows is not None
    study = Study(
        seed=options.seed,
        runs=len(cells[0].paths),
        versions=package_versions(),
        design=[cell.design for cell in cells],
        command=options.command_line(policies=[load_policy(it).reference for it in policies]),
        scoring=Scoring(reserves=[it.design for it in reserves], files=cells[0].spec.inputs)
        if is_scored
        else None,
    )
    field, wanted = Field(cells, reserves), dict(enumerate(cells))
    for entrant in field.entrants:
        wanted |= entrant.cells
    names = "+".join(dict.fromkeys(cell.spec.scenario.name for cell in cells))
    with (
        open_workers(options.workers, options.scheduler) as pool,
        closing(StudyFolder(options.out, f"compare-{names}-seed{options.seed}", study)) as folder,
    ):
        run = partial(run_missing, folder=folder, workers=pool, progress=options.progress)
        run(wanted)
        results: dict[str, Any] = {"cells": summarise_cells(cells, folder.stored, study.runs)}
        results |= scorecard_of(field, folder.stored, run) if is_scored else {}
        digest = folder.finish(**results)
        paths = [
            PathTable.of(folder.stored.rows(n), study.runs, it.spec.notes)
            for n, it in enumerate(cells)
        ]
    study_dir = str(folder.path) if folder.is_stored else ""
    comparison = Comparison(seed=options.seed, study_dir=study_dir, digest=digest, **results)
    return comparison._keeping(paths)


def scorecard_of(
    field: Field, stored: StoredPaths, run: Callable[[Mapping[int, PlannedCell]], None]
) -> dict[str, Any]:
    """The `scorecard`, and any `confirmation` of a sweep's best value, whose paths go to `run`.

    A recorded history has no other paths on which to confirm anything.
    """
    ranking, confirmation = ranked(field.entrants, stored), None
    if (best := best_swept(ranking)) and not best.ordinary[1].spec.is_backtest:
        run((again := field.afresh(best)).cells)
        confirmation = scored(again, stored).score
    return {"scorecard": [score for _, score in ranking], "confirmation": confirmation}


def _planned(
    options: CompareOptions,
) -> tuple[list[PlannedCell], list[PlannedCell], list[PolicySource]]:
    """The cells of the ordinary days, those on which to stage the stresses, and the policies."""
    given: list[ScenarioSource] = each(options.scenarios)
    overlay = stating(Overlay.of(options), options.supply, options.rules, options.capital)
    has_flows, sweep = options.flows is not None, options.sweep or {}
    if not (given or overlay.holdings or has_flows):
        raise InputError(
            "name a scenario to compare the policies on, or pass --holdings or --flows"
        )
    if given[1:] and (options.scorecard or has_flows):
        raise InputError("a scorecard ranks policies on one reserve: name one scenario")
    scenarios = given or ["issuer" if overlay.holdings else "calm"]
    policies: list[PolicySource] = each(options.policies) or default_policies(
        scenarios, overlay, sweep
    )
    plan = partial(plan_cells, scenarios, policies, options.seed, overlay, sweep, options.runs)
    if not (options.scorecard or has_flows):
        return plan(), [], policies
    simulated = plan()
    cells = plan(_on_recorded_flows(options, simulated[0].spec)) if has_flows else simulated
    # The paper's scenarios work on simulated flows. A real reserve's stresses work on any.
    stressed = cells if all(it.spec.scenario.holdings for it in cells) else simulated
    gauged = [it._replace(gauge=gauge) for it in cells]
    return gauged, stressed if options.scorecard else [], policies


def _on_recorded_flows(options: CompareOptions, simulated: RunSpec) -> SetUp:
    """Read `--flows` once, to set each cell up as a backtest on them.

    With no `--supply`, the supply is that of the `simulated` scenario.
    """
    named: list[ScenarioSource] = each(options.scenarios)
    is_stated = named or options.supply or _SUPPLY in (options.settings or {})
    if options.flows is None or not (is_stated and simulated.knows_supply):
        raise InputError("--flows needs --supply: the coins outstanding when the comparison starts")
    sources = Sources.read(options.flows, None, FileOptions.of(options))

    def set_up(overlay: Overlay, source: ScenarioSource, policy: LoadedPolicy, _: int) -> Setting:
        backtest = BacktestOptions.of(
            options,
            file=options.flows,
            supply=overlay.settings.get(_SUPPLY, simulated.scenario.reserve.supply),
            scenario=source if named else None,
            settings={key: it for key, it in overlay.settings.items() if key != _SUPPLY},
        )
        spec, recorded = with_history(backtest_scenario(sources, backtest).spec(policy, 0), sources)
        spec = spec.model_copy(update={"notes": (_span_words(spec.scenario), *spec.notes)})
        return Setting(spec, shlex.split(backtest.command_line(policy=policy.reference)), recorded)

    return set_up


def _span_words(scenario: Scenario) -> str:
    told = f"The ordinary days are the {scenario.days:g} recorded ones from {scenario.start}."
    if scenario.days >= FEWEST_RECORDED_DAYS:
        return told
    return as_warning(
        f"{told} That is too few to rank the yields, so they tie. A history is played from the "
        "date of the holdings: give earlier ones."
    )
