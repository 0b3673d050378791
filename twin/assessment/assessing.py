"""The work of `twin.assess`: from the user's files to a sealed assessment."""

from collections.abc import Callable
from pathlib import Path

from twin.assessment.assessor import assess_subject
from twin.assessment.changes import beside
from twin.assessment.folder import read_intact_assessment, write_assessment
from twin.assessment.results import Assessment
from twin.assessment.verdict import with_verdict
from twin.base.command_lines import for_handing_over
from twin.control.loading.loader import load_policy
from twin.reading.flows.reader import read_flows
from twin.reading.values.options import ReadOptions
from twin.runs.options import AssessOptions
from twin.runs.overlay import Overlay, stating
from twin.runtime.workers import open_workers, start_early


def assess_reserve(options: AssessOptions, write_report: Callable[[str], None]) -> Assessment:
    """Assess the reserve, and write its folder. `write_report` gives one folder its page."""
    policy = load_policy(options.policy)
    overlay = stating(Overlay.of(options), options.supply, options.rules, options.capital)
    history = None if options.flows is None else read_flows(options.flows, ReadOptions.of(options))
    start_early(options.workers, assess_subject.__module__)
    from twin.assessment.subject import subject_of  # it loads calibration, as the workers start

    subject = subject_of(options.scenario, overlay, history, options.period)
    earlier = None if options.previous is None else read_intact_assessment(Path(options.previous))
    command = for_handing_over(options.command_line(policy=policy.reference))
    with open_workers(options.workers, None) as pool:
        graded = assess_subject(
            subject,
            policy,
            command,
            options.out,
            pool,
            options.progress,
            write_report if options.report else None,
        )
        assessment = with_verdict(graded).model_copy(update={"is_strict": bool(options.strict)})
        assessment = write_assessment(beside(assessment, earlier) if earlier else assessment)
        if options.report:
            write_report(assessment.assessment_dir)
    return assessment
