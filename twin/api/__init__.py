"""The public functions. Each is also the command of its name.

Their parameters are declared in `twin.runs.options`. Each imports the part that does its work when
it is called, so that none waits for the others' parts to load. Each that takes a scenario also
takes that scenario's `[options]`; none looks for a `twin.toml` that it was not given.
"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twin.base.options import Options, takes
from twin.runs.file_options import with_file_options
from twin.runs.options import (
    AdviseOptions,
    AssessOptions,
    BacktestOptions,
    CalibrateOptions,
    CompareOptions,
    RunOptions,
    StressOptions,
    TailOptions,
)

if TYPE_CHECKING:
    from twin.api.advice_result import Advice
    from twin.assessment.results import Assessment
    from twin.calibration.result import Calibration
    from twin.ledger.manifest import RunSpec
    from twin.ledger.summary import Summary
    from twin.study.results import Comparison, StressTest
    from twin.study.tail.estimate import TailRisk


@takes(RunOptions, with_file_options)
def run(options: RunOptions) -> "Summary":
    """Run one scenario under one policy.

    It writes a folder, unless `out` is False. `settings` overrides scenario keys, as in
    `{"settlement.calendar": "fedwire"}`. Each file may be a pandas data frame.
    """
    from twin.runs.scenario_run import run_scenario

    summary = run_scenario(options, partial(_in_case, options.case))
    if options.report:
        _write_report(summary.run_dir)
    return summary


@takes(BacktestOptions, with_file_options)
def backtest(options: BacktestOptions) -> "Summary":
    """Run a policy on recorded mints and redemptions.

    It writes a folder, unless `out` is False. Each file may be a pandas data frame.
    """
    from twin.runs.backtest import run_backtest

    summary = run_backtest(options, partial(_in_case, options.case))
    if options.report:
        _write_report(summary.run_dir)
    return summary


def _in_case(word: str, spec: "RunSpec") -> "RunSpec":
    """A run's spec, with the scorecard's case of this name staged on it, if one is named."""
    if not word:
        return spec

    from twin.scorecard.cases import named_case

    return spec.model_copy(update={"scenario": named_case(spec.scenario, spec.seed, word)})


def _for_comparing(command: type[Options], given: dict[str, Any]) -> dict[str, Any]:
    """`stresses=True` is `--stresses`. Flows are compared on only if the call itself names them."""
    if isinstance(given.get("stresses"), bool):
        given["scorecard"] = given.pop("stresses")
    return with_file_options(command, given) | {"flows": given.get("flows")}


@takes(CompareOptions, _for_comparing)
def compare(options: CompareOptions) -> "Comparison":
    """Compare policies over many shared paths (by default, all built-in policies).

    Called again with the same `out`, it runs only the paths that are missing. With `out=False` it
    writes nothing. `sweep` has a list for each key, as in `{"days": [7, 14]}`. With
    `stresses=True` or `flows`, the result has a `scorecard`.
    """
    from twin.report.parts.document import REPORT
    from twin.scorecard.comparing import compare_policies

    comparison = compare_policies(options)
    # A study that was resumed may have a page of its earlier paths, which must not stay.
    if options.report or Path(comparison.study_dir, REPORT).exists():
        _write_report(comparison.study_dir)
    return comparison


@takes(StressOptions, with_file_options)
def stress(options: StressOptions) -> "StressTest":
    """Find the largest multiple of redemptions that each policy survives."""
    from twin.study.reverse_stress import stress_policies

    return stress_policies(options)


@takes(TailOptions, with_file_options)
def tail(options: TailOptions) -> "TailRisk":
    """Estimate the chance of a rare depeg, or of running out of cash, in one run."""
    from twin.study.tail.search import estimate_tail

    return estimate_tail(options)


@takes(AssessOptions, with_file_options)
def assess(options: AssessOptions) -> "Assessment":
    """Test a reserve against its rules and every stress, and write the committee's report.

    Only the `flows` from before the holdings' date are used. `strict` changes only `passed`.
    """
    from twin.assessment.assessing import assess_reserve

    return assess_reserve(options, _write_report)


@takes(AdviseOptions, with_file_options)
def advise(options: AdviseOptions) -> "Advice":
    """Give the morning's page: whether the books tie, whether we can pay, and today's tickets.

    The cut-off is the first from `at` on. `pending` is like `[4e7, "12%@2025-03-10"]`, and
    `unsettled` like `[(-5e6, "2025-03-10T14:00Z")]`. `strict` changes only `passed`.
    """
    from twin.advice.advising import advise_today
    from twin.advice.review import policy_remark
    from twin.api.advice_result import Advice
    from twin.audit.explain.explanation import explain_advice
    from twin.base.wording import part_remarks, unmarked
    from twin.ledger.decisions import advised

    (given, morning, digest), policy = advise_today(options)
    warnings, notes = part_remarks(given.spec.notes)
    return Advice(
        decision=advised(given.entries),
        explanation=explain_advice(given.entries, given.spec.scenario),
        scenario=given.spec.scenario,
        notes=tuple(notes),
        warnings=tuple(map(unmarked, warnings)),
        policy=policy.label,
        policy_remark=policy_remark(policy),
        digest=digest,
        morning=morning,
        is_strict=bool(options.strict),
        files=tuple(it.name for it in given.spec.inputs),
    )


@takes(CalibrateOptions)
def calibrate(options: CalibrateOptions) -> "Calibration":
    """Fit the flow model to a history, and write it as a scenario.

    Nothing is written unless `out` names a scenario file, which gets a report beside it, or
    `report` names a page.
    """
    from twin.runs.calibrating import calibrate_file

    if not options.report or (options.report is True and not options.out):
        return calibrate_file(options)

    from twin.report.calibration_report import reported

    return reported(calibrate_file, options)


def _write_report(folder: str) -> None:
    """Write a folder's report. Work that was kept in memory has no folder, and gets none."""
    if folder:
        from twin.report.folder_report import write_report

        write_report(folder)
