"""The functions that join the parts. The commands are thin wrappers of these.

Each imports its own part when it is called, so that a run does not wait for the others to load.
"""

import shlex
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twin.config.arguments import require_numbers, whole_number
from twin.config.commands import run_command, set_options
from twin.config.errors import InputError
from twin.config.loading import ScenarioSource, load_scenario
from twin.config.scenario import Scenario
from twin.control.policy_loading import PolicySource, load_policy
from twin.ledger.decisions import DecisionRecord
from twin.ledger.manifest import package_versions
from twin.ledger.summary import Summary
from twin.reading.formats import Source, as_list, as_word
from twin.reading.options import FileOptions, parse_time
from twin.study.results import Comparison, StressTest, Study
from twin.world.recording import record_run
from twin.world.simulation import Progress
from twin.world.specs import run_spec

if TYPE_CHECKING:
    from twin.audit.explain import Explanation
    from twin.calibration.fits import Seasonality, SizeLaw
    from twin.calibration.result import Calibration

Settings = Mapping[str, Any] | None
Moment = datetime | date | str
Policies = PolicySource | Sequence[PolicySource] | None


@dataclass(frozen=True)
class Advice:
    """`decision.executed_usd` is the order to post, after the limits."""

    decision: DecisionRecord
    explanation: "Explanation"
    scenario: Scenario
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        decision, origin = self.decision, self.scenario.origin
        return decision.to_json() | {
            "reviewed_at_utc": (origin + timedelta(hours=decision.reviewed_at)).isoformat(),
            "cutoff_at_utc": (origin + timedelta(hours=decision.cutoff_at)).isoformat(),
            "explanation": self.explanation.to_json(),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


def run(
    scenario: ScenarioSource,
    policy: PolicySource = "window",
    *,
    seed: int = 0,
    path: int = 0,
    settings: Settings = None,
    engine: str = "events",
    out: str | Path | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> Summary:
    """Run one scenario under one policy, and write its folder.

    `settings` overrides scenario keys, as in `{"settlement.calendar": "fedwire"}`.
    """
    resolved, loaded = load_scenario(scenario, settings), load_policy(policy)
    spec = run_spec(resolved, loaded, seed, path)
    command = run_command(str(scenario), loaded.reference, seed, path, settings or {})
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
    sources = Sources.read(file, rates, prices, how)
    resolved, notes = backtest_scenario(sources, scenario, settings or {}, supply, (first, last))
    spec, recorded = with_history(run_spec(resolved, loaded, 0), sources, notes)
    given = {"supply": supply, "policy": loaded.reference, "from": first, "to": last}
    given |= {"scenario": scenario}
    files = {"--rates": as_list(rates), "--prices": as_list(prices)}
    others = [word for flag, each in files.items() for one in each for word in (flag, as_word(one))]
    options = [*_options(given), *others, *how.as_flags(), *set_options(settings or {})]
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
    cash: float,
    bills: float,
    supply: float,
    at: Moment | None = None,
    policy: PolicySource = "window",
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
    """The order for the first cut-off from `at` on, which by default is `until`, or else now."""
    from twin.audit.explain import explain_decision
    from twin.history.advice import Position, advice_scenario, cautions, decide_now
    from twin.history.input_files import Sources

    require_numbers(cash=cash, bills=bills, supply=supply, deviation_bp=deviation_bp, fee=fee)
    loaded, first, last = load_policy(policy), _moment(since), _moment(until)
    now = _moment(at) or last or datetime.now(UTC).replace(microsecond=0)
    pending = [(usd, _moment(due) or now) for usd, due in unsettled]
    position = Position(cash, bills, supply, deviation_bp, fee, pending)
    sources = Sources.read(file, rates, None, FileOptions.of(**reading)).ending(last)
    resolved, notes = advice_scenario(sources, scenario, settings or {}, supply, (first, now))
    decision = decide_now(resolved, sources, loaded.fresh(), position, now)
    warnings = (*cautions(resolved, sources, decision, now), *run_spec(resolved, loaded, 0).notes)
    return Advice(decision, explain_decision(decision, resolved), resolved, tuple(notes), warnings)


def compare(
    scenarios: ScenarioSource | Sequence[ScenarioSource],
    policies: Policies = None,
    *,
    runs: int = 100,
    seed: int = 0,
    settings: Settings = None,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> Comparison:
    """Run every policy, by default the built-in ones, on the same paths of every scenario.

    `sweep` gives values for scenario keys or policy parameters. Called again with the same `out`,
    it runs only the paths that are missing.
    """
    from twin.study.comparison import MAX_RUNS, run_missing, summarise_cells
    from twin.study.design import default_policies, plan_cells, study_command
    from twin.study.study_folder import StudyFolder
    from twin.study.workers import open_workers

    sources = [scenarios] if isinstance(scenarios, str | Path) else list(scenarios)
    runs = whole_number("runs", runs, 1, MAX_RUNS)
    chosen = _policies(policies) or default_policies(sources, settings or {}, sweep or {})
    cells = plan_cells(sources, chosen, seed, settings or {}, sweep or {})
    study = Study(
        seed=seed,
        runs=runs,
        versions=package_versions(),
        design=[cell.design for cell in cells],
        command=study_command(sources, chosen, runs, seed, settings or {}, sweep or {}),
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
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> StressTest:
    """For each policy, the largest multiple of redemptions that `share` of the paths survive."""
    from twin.study.comparison import MAX_RUNS
    from twin.study.design import default_policies, labels
    from twin.study.reverse_stress import Search
    from twin.study.shipping import pack
    from twin.study.workers import open_workers

    require_numbers(tolerance_bp=tolerance_bp, share=share, max_factor=max_factor)
    resolved = load_scenario(scenario, settings)
    chosen = _policies(policies) or default_policies([scenario], settings or {}, {})
    loaded = [(policy, pack(policy)) for policy in map(load_policy, chosen)]
    runs = whole_number("runs", runs, 1, MAX_RUNS)
    search, cells = Search(resolved, seed, runs, tolerance_bp, share, max_factor), []
    with open_workers(workers, scheduler) as pool:
        for (policy, packed), label in zip(loaded, labels([p for p, _ in loaded]), strict=True):
            cells.append(search.breaking_point(replace(policy, label=label), packed, pool))
            if progress:
                progress(len(cells) / len(loaded))
    return StressTest(
        scenario=resolved.name,
        seed=seed,
        runs=runs,
        tolerance_bp=tolerance_bp,
        share=share,
        cells=cells,
        counts_late_payouts=bool(resolved.holdings),
        untested=resolved.untested,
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
