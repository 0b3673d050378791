"""The work of `twin.compare`: plan the cells, run the paths that are missing, and sum them up."""

from contextlib import closing

from twin.base.options import each
from twin.config.loading import ScenarioSource
from twin.control.loading.loader import PolicySource, load_policy
from twin.ledger.manifest import package_versions
from twin.runs.options import CompareOptions
from twin.runs.overlay import Overlay
from twin.study.compare.comparison import run_missing, summarise_cells
from twin.study.compare.design import default_policies, plan_cells
from twin.study.compare.folder import StudyFolder
from twin.study.path_table import PathTable
from twin.study.results import Comparison, Study
from twin.study.workers.pool import open_workers


def compare_policies(options: CompareOptions) -> Comparison:
    """Run every policy on the same paths of every scenario."""
    overlay = Overlay.of(options)
    scenarios: list[ScenarioSource] = each(options.scenarios)
    given: list[PolicySource] = each(options.policies)
    seed, runs, sweep = options.seed, options.runs, options.sweep or {}
    policies = given or default_policies(scenarios, overlay, sweep)
    cells = plan_cells(scenarios, policies, seed, overlay, sweep)
    study = Study(
        seed=seed,
        runs=runs,
        versions=package_versions(),
        design=[cell.design for cell in cells],
        command=options.command_line(policies=[load_policy(it).reference for it in policies]),
    )
    names = "+".join(dict.fromkeys(cell.spec.scenario.name for cell in cells))
    with (
        open_workers(options.workers, options.scheduler) as pool,
        closing(StudyFolder(options.out, f"compare-{names}-seed{seed}", study)) as folder,
    ):
        run_missing(cells, folder, pool, options.progress)
        results = summarise_cells(cells, folder.stored, runs)
        digest = folder.finish(results)
        paths = [
            PathTable.of(folder.stored.rows(n), runs, it.spec.notes) for n, it in enumerate(cells)
        ]
    study_dir = str(folder.path) if folder.is_stored else ""
    return Comparison(seed=seed, study_dir=study_dir, cells=results, digest=digest)._keeping(paths)
