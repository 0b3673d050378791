"""The functions that join the parts. The commands are thin wrappers of these.

Each imports its own part when it is called, so that a run does not wait for the others to load.
"""

import shlex
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twin.config.arguments import require_numbers, whole_number
from twin.config.commands import run_command
from twin.config.errors import InputError
from twin.config.loading import ScenarioSource, source_name
from twin.config.remarks import part_remarks, unmarked
from twin.config.scenario import Scenario
from twin.control.policy_loading import PolicySource, load_policy
from twin.history.overlay import Overlay, Stresses
from twin.ledger.decisions import DecisionRecord
from twin.ledger.manifest import package_versions
from twin.ledger.summary import Summary
from twin.model.streams import parse_branches
from twin.reading.formats import Source, as_word
from twin.reading.options import FileOptions, parse_time
from twin.study.results import Comparison, StressTest, Study
from twin.world.recording import record_run
from twin.world.simulation import Progress

if TYPE_CHECKING:
    from twin.audit.explain import Explanation
    from twin.calibration.fits import Seasonality, SizeLaw
    from twin.calibration.result import Calibration
    from twin.study.assess.assessment import Assessment
    from twin.study.tail.result import TailRisk

Settings = Mapping[str, Any] | None
Moment = datetime | date | str
Policies = PolicySource | Sequence[PolicySource] | None


@dataclass(frozen=True)
class Advice:
    """`decision.executed_usd` is the order to post, after the limits; with holdings, `.trades`."""

    decision: DecisionRecord
    explanation: "Explanation"
    scenario: Scenario
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    policy: str
    policy_remark: str

    def to_json(self) -> dict[str, Any]:
        decision, origin = self.decision, self.scenario.origin
        return decision.to_json() | {
            "policy": self.policy,
            "reviewed_at_utc": (origin + timedelta(hours=decision.reviewed_at)).isoformat(),
            "cutoff_at_utc": (origin + timedelta(hours=decision.cutoff_at)).isoformat(),
            "explanation": self.explanation.to_json(),
            "notes": [self.policy_remark, *self.notes],
            "warnings": list(self.warnings),
        }


def run(
    scenario: ScenarioSource,
    policy: PolicySource = "window",
    *,
    seed: int = 0,
    path: int = 0,
    branches: str = "",
    settings: Settings = None,
    holdings: Source | None = None,
    as_of: date | str | None = None,
    rates: Source | Sequence[Source] | None = None,
    stresses: Stresses = (),
    engine: str = "events",
    out: str | Path | None = None,
    report: bool = True,
    progress: Progress | None = None,
    **reading: Any,
) -> Summary:
    """Run one scenario under one policy, and write its folder.

    `settings` overrides scenario keys, as in `{"settlement.calendar": "fedwire"}`. `holdings`
    and `rates` are files or data frames, and `stresses` are the scenarios of `--with`.
    `branches` is as in the command that `tail` gives.
    """
    overlay = Overlay.read(settings, holdings, as_of, rates, stresses, FileOptions.of(**reading))
    resolved, loaded = overlay.resolve(scenario), load_policy(policy)
    branched = {"branches": parse_branches(branches, resolved.scenario.end_us)}
    spec, name = (
        resolved.spec(loaded, seed, path).model_copy(update=branched),
        source_name(scenario),
    )
    command = run_command(name, loaded.reference, seed, path, overlay.flags(), branches)
    summary = record_run(
        spec, loaded.fresh(), engine=engine, command=command, out=out, progress=progress
    )
    _report(summary.run_dir, wanted=report)
    return summary


def calibrate(
    file: Source,
    *,
    supply: float | None = None,
    dollars: bool = False,
    seasonality: "Seasonality" = "none",
    sizes: "SizeLaw | None" = None,
    since: Moment | None = None,
    until: Moment | None = None,
    out: str | Path | None = None,
    report: bool | str | Path = True,
    **reading: Any,
) -> "Calibration":
    """Fit the flow model to a history. `supply` is that at the end of the fitted period.

    Nothing is written unless `out` names a scenario file, which gets a report beside it, or
    `report` names a page. `reading` takes the options of `twin flows`.
    """
    from twin.reading.flows import read_flows

    if supply is not None:
        require_numbers(supply=supply)
    history = read_flows(file, FileOptions.of(**reading).flows)

    # Only now, so that a bad file is refused without waiting for the compiler.
    from twin.calibration.result import calibrate_history

    page = None
    if report and (out or report is not True):
        from twin.report.calibration_page import report_path, write_calibration_page

        asked = None if isinstance(report, bool) else Path(report)
        page = report_path(asked, Path(out) if out else None, Path(as_word(file)))
    calibration = calibrate_history(
        history,
        supply=None if supply is None else float(supply),
        dollars=dollars,
        seasonality=seasonality,
        since=_moment(since),
        until=_moment(until),
        sizes=sizes,
    )
    if out:
        calibration = calibration.save(out)
    if page:
        calibration = replace(calibration, report_path=write_calibration_page(calibration, page))
    return calibration


def backtest(
    file: Source,
    supply: float,
    policy: PolicySource = "window",
    *,
    since: Moment | None = None,
    until: Moment | None = None,
    rates: Source | Sequence[Source] | None = None,
    prices: Source | None = None,
    holdings: Source | None = None,
    as_of: date | str | None = None,
    stresses: Stresses = (),
    scenario: ScenarioSource | None = None,
    settings: Settings = None,
    engine: str = "events",
    out: str | Path | None = None,
    report: bool = True,
    progress: Progress | None = None,
    **reading: Any,
) -> Summary:
    """Run a policy on recorded flows, from `supply` dollars of coins.

    Each file may be a pandas data frame, and `rates` a list of them. `reading` takes the options
    of the files as the command names them, such as `symbol="USDC"` or `rates_sheet="Bills"`.
    """
    from twin.history.backtest import backtest_scenario, with_history
    from twin.history.input_files import Sources

    require_numbers(supply=supply)
    loaded, first, last = load_policy(policy), _moment(since), _moment(until)
    how = FileOptions.of(**reading)
    sources = Sources.read(file, prices, how)
    overlay = Overlay.read(settings, holdings, as_of, rates, stresses, how)
    resolved = backtest_scenario(sources, scenario, overlay, supply, (first, last))
    spec, recorded = with_history(resolved.spec(loaded, 0), sources)
    given = {"supply": supply, "policy": loaded.reference, "from": first, "to": last}
    given |= {"scenario": scenario and source_name(scenario)}
    given |= {"prices": None if prices is None else as_word(prices)}
    options = [*_options(given), *overlay.flags()]
    summary = record_run(
        spec,
        loaded.fresh(),
        engine=engine,
        command=shlex.join(["twin", "backtest", as_word(file), *options]),
        out=out,
        progress=progress,
        recorded=recorded,
    )
    _report(summary.run_dir, wanted=report)
    return summary


def advise(
    file: Source,
    *,
    cash: float | None = None,
    bills: float | None = None,
    supply: float,
    holdings: Source | None = None,
    as_of: date | str | None = None,
    at: Moment | None = None,
    policy: PolicySource | None = None,
    deviation_bp: float = 0.0,
    fee: float = 0.0,
    unsettled: Sequence[tuple[float, Moment]] = (),
    since: Moment | None = None,
    until: Moment | None = None,
    rates: Source | Sequence[Source] | None = None,
    scenario: ScenarioSource | None = None,
    settings: Settings = None,
    **reading: Any,
) -> Advice:
    """The order for the first cut-off from `at` on, which by default is `until`, or else now.

    Holdings stand in for `cash` and `bills`. The policy is by default `window`, and with them
    `ladder`.
    """
    from twin.audit.explain import explain_decision
    from twin.history import advice
    from twin.history.input_files import Sources

    how, first, last = FileOptions.of(**reading), _moment(since), _moment(until)
    overlay = Overlay.read(settings, holdings, as_of, rates, (), how)
    has_holdings, balances = overlay.has_holdings(scenario), {"cash": cash, "bills": bills}
    if has_holdings and (cash, bills) != (None, None):
        raise InputError("the holdings stand in for --cash and --bills: leave those out")
    if not has_holdings and None in (cash, bills):
        raise InputError("give today's reserve: --cash and --bills, or else --holdings")
    require_numbers(
        **({} if has_holdings else balances), supply=supply, deviation_bp=deviation_bp, fee=fee
    )
    loaded = load_policy(("ladder" if has_holdings else "window") if policy is None else policy)
    now = _moment(at) or last or datetime.now(UTC).replace(microsecond=0)
    pending = [(usd, _moment(due) or now) for usd, due in unsettled]
    position = advice.Balances(cash, bills, supply, deviation_bp, fee, pending)
    sources = Sources.read(file, None, how).ending(last)
    resolved = advice.advice_scenario(sources, scenario, overlay, supply, (first, now))
    warnings, notes = part_remarks(resolved.spec(loaded, 0).notes)
    decision = advice.decide_now(resolved.scenario, sources, loaded.fresh(), position, now)
    cautions = advice.cautions(resolved.scenario, sources, decision, now)
    return Advice(
        decision=decision,
        explanation=explain_decision(decision, resolved.scenario),
        scenario=resolved.scenario,
        notes=(*sources.remarks(), *notes),
        warnings=(*advice.stale_holdings(overlay, now), *cautions, *map(unmarked, warnings)),
        policy=loaded.label,
        policy_remark=advice.policy_remark(loaded),
    )


def assess(
    scenario: ScenarioSource = "issuer",
    policy: PolicySource = "keep-mix",
    *,
    holdings: Source | None = None,
    as_of: date | str | None = None,
    flows: Source | None = None,
    since: Moment | None = None,
    until: Moment | None = None,
    supply: float | None = None,
    rates: Source | Sequence[Source] | None = None,
    rules: str | None = None,
    stresses: Stresses = (),
    settings: Settings = None,
    workers: int | None = None,
    out: str | Path | None = None,
    report: bool = True,
    progress: Progress | None = None,
    **reading: Any,
) -> "Assessment":
    """Test a reserve against its rules and every stress, and write the risk committee's report.

    `rules` names a preset. Only the `flows` from before the holdings' date are used.
    """
    from twin.reading.flows import read_flows
    from twin.report.assessment_verdict import with_verdict
    from twin.study.assess.assessment import write_assessment
    from twin.study.assess.assessor import assess_subject
    from twin.study.assess.subject import stating, subject_of
    from twin.study.workers import open_workers

    how, loaded = FileOptions.of(**reading), load_policy(policy)
    overlay = Overlay.read(settings, holdings, as_of, rates, stresses, how)
    history = None if flows is None else read_flows(flows, how.flows)
    first, last = _moment(since), _moment(until)
    subject = subject_of(scenario, stating(overlay, supply, rules), history, (first, last))
    given = {"flows": None if flows is None else as_word(flows), "from": first, "to": last}
    words = _options(given | {"supply": supply, "rules": rules, "policy": loaded.reference})
    command = shlex.join(["twin", "assess", source_name(scenario), *overlay.flags(), *words])
    with open_workers(workers, None) as pool:
        found = with_verdict(assess_subject(subject, loaded, command, out, pool, progress))
    write_assessment(found)
    _report(found.assessment_dir, wanted=report)
    return found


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
    stresses: Stresses = (),
    sweep: Mapping[str, Sequence[Any]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    report: bool = True,
    progress: Progress | None = None,
    **reading: Any,
) -> Comparison:
    """Run every policy, by default the built-in ones, on the same paths of every scenario.

    `sweep` gives values for scenario keys or policy parameters. Called again with the same `out`,
    it runs only the paths that are missing.
    """
    from twin.study.comparison import MAX_RUNS, run_missing, summarise_cells
    from twin.study.design import default_policies, plan_cells, study_command
    from twin.study.study_folder import StudyFolder
    from twin.study.workers import open_workers

    sources = [scenarios] if isinstance(scenarios, str | Path | Mapping) else list(scenarios)
    overlay = Overlay.read(settings, holdings, as_of, rates, stresses, FileOptions.of(**reading))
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
        results = summarise_cells(cells, folder, runs)
        folder.finish(results)
    _report(folder.path, wanted=report)
    return Comparison(seed=seed, study_dir=str(folder.path), cells=results)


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
    stresses: Stresses = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> StressTest:
    """For each policy, the largest multiple of redemptions that `share` of the paths survive."""
    from twin.study.comparison import MAX_RUNS
    from twin.study.design import default_policies, labels
    from twin.study.reverse_stress import Search
    from twin.study.shipping import pack
    from twin.study.workers import open_workers

    require_numbers(tolerance_bp=tolerance_bp, share=share, max_factor=max_factor)
    overlay = Overlay.read(settings, holdings, as_of, rates, stresses, FileOptions.of(**reading))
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
    stresses: Stresses = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> "TailRisk":
    """The model's chance that one run passes `above_bp`, or else that it is ever `out_of_cash`.

    It runs at most `paths` paths: by default from 5,000 to 50,000, the fewer the longer they are.
    """
    from twin.study.tail.rare_events import rare_event
    from twin.study.tail.search import FEWEST_PATHS, MOST_PATHS, default_paths, search
    from twin.study.tail.trials import Trials
    from twin.study.workers import open_workers

    event = rare_event(above_bp, out_of_cash)
    overlay = Overlay.read(settings, holdings, as_of, rates, stresses, FileOptions.of(**reading))
    resolved, loaded = overlay.resolve(scenario), load_policy(policy)
    spec, name = resolved.spec(loaded, seed), source_name(scenario)
    asked = default_paths(spec.scenario) if paths is None else paths
    budget = whole_number("paths", asked, FEWEST_PATHS, MOST_PATHS)
    rerun = partial(run_command, name, loaded.reference, seed, options=overlay.flags())
    with open_workers(workers, scheduler) as pool:
        return search(
            Trials(
                spec, loaded, event, budget=budget, workers=pool, command=rerun, progress=progress
            )
        )


def _policies(policies: Policies) -> list[PolicySource]:
    if policies is None:
        return []
    if isinstance(policies, str) or not isinstance(policies, Sequence):
        return [policies]
    if not policies:
        raise InputError("the list of policies is empty")
    return list(policies)


def _moment(given: Moment | None) -> datetime | None:
    """In UTC, unless it has an offset."""
    if given is None:
        return None
    if not isinstance(given, date | str):
        raise InputError(f"{given!r} is not a date or a time")
    return parse_time(given if isinstance(given, str) else given.isoformat())


def _options(values: Mapping[str, Any]) -> list[str]:
    texts = {k: v.isoformat() if isinstance(v, datetime) else v for k, v in values.items()}
    return [
        word
        for name, text in texts.items()
        if text is not None
        for word in (f"--{name}", str(text))
    ]


def _report(folder: str | Path, *, wanted: bool) -> None:
    if wanted:
        from twin.report.folder_report import write_report

        write_report(folder)
