"""The work of `twin.stress`: one search for each policy."""

from dataclasses import replace

from twin.base.options import each
from twin.base.remarks import part_remarks
from twin.control.loading.loader import PolicySource, load_policy
from twin.control.loading.packing import pack
from twin.runs.options import StressOptions
from twin.runs.overlay import Overlay
from twin.study.compare.design import default_policies, labels
from twin.study.results import StressTest
from twin.study.reverse_stress import Search
from twin.study.workers.pool import open_workers


def stress_policies(options: StressOptions) -> StressTest:
    """Find, for each policy, the largest multiple of redemptions that enough paths survive."""
    overlay = Overlay.of(options)
    resolved = overlay.resolve(options.scenario)
    given: list[PolicySource] = each(options.policies)
    chosen = given or default_policies([options.scenario], overlay, {})
    loaded = [(policy, pack(policy)) for policy in map(load_policy, chosen)]
    named = labels([policy for policy, _ in loaded])
    search = Search(
        resolved,
        options.seed,
        options.runs,
        options.tolerance_bp,
        options.share,
        options.max_factor,
    )
    cells = []
    with open_workers(options.workers, options.scheduler) as pool:
        for (policy, packed), label in zip(loaded, named, strict=True):
            cells.append(search.breaking_point(replace(policy, label=label), packed, pool))
            if options.progress:
                options.progress(len(cells) / len(loaded))
    return StressTest(
        scenario=resolved.scenario.name,
        seed=options.seed,
        runs=options.runs,
        tolerance_bp=options.tolerance_bp,
        share=options.share,
        cells=cells,
        counts_late_payouts=bool(resolved.scenario.holdings),
        untested=resolved.scenario.untested,
        notes=part_remarks(resolved.notes)[1],
    )
