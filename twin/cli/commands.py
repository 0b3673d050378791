"""Every command, and the work of the small ones that have no Python function."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY
from datetime import date
from operator import itemgetter, methodcaller
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twin import api
from twin.base.errors import InputError
from twin.base.options import (
    ISSUERS_FILE,
    SWITCH,
    Kind,
    Options,
    argument,
    as_field,
    each,
    option,
    several,
    takes,
)
from twin.cli.audit import AUDIT
from twin.cli.parser import Command, Group, NoOptions, show
from twin.reading.values.options import FileOptions, FlowsFile, ReadOptions, Settling
from twin.runs.file_options import with_file_options
from twin.runs.options import FILE, POLICY, SCENARIO, DatedHoldings, Period, ReserveOptions

if TYPE_CHECKING:
    from twin.cli.init import Written
    from twin.config.scenario import Scenario
    from twin.ledger.summary import Summary
    from twin.reading.flows.overview import Overview
    from twin.reading.holdings.records import Holdings
    from twin.reading.statements.records import Statements
    from twin.report.listings import BuiltIns, Calendar, PolicyCheck

_GROUPS = (
    "A real reserve",
    "Runs on it",
    "Shocks to its banks and bills",
    "The paper's two assets",
    "Two assets, on real payment rails",
)


@takes(NoOptions)
def _list(_options: NoOptions) -> "BuiltIns":
    """List the scenarios and policies."""
    from twin.config.loading import built_in_scenarios, load_scenario
    from twin.control.loading.lookup import describe_policies
    from twin.report.listings import BuiltIns

    groups: dict[str, dict[str, str]] = {title: {} for title in _GROUPS}
    for name in built_in_scenarios():
        scenario = load_scenario(name)
        groups[_group_of(scenario)][name] = scenario.description
    return BuiltIns(groups, describe_policies())


def _group_of(scenario: "Scenario") -> str:
    real, runs, shocks, paper, rails = _GROUPS
    if not scenario.holdings:
        return rails if scenario.queues_payouts else paper
    return runs if scenario.outflows else shocks if any(scenario.incidents()) else real


def _list_json(built_ins: "BuiltIns") -> dict[str, Any]:
    scenarios = (
        {"name": name, "description": description, "group": group}
        for group, described in built_ins.scenarios.items()
        for name, description in described.items()
    )
    policies = [{"name": name, "description": line} for name, line in built_ins.policies.items()]
    return {"scenarios": sorted(scenarios, key=itemgetter("name")), "policies": policies}


class ReportOptions(Options):
    """The options of `twin report`."""

    folder: str = argument(Kind("RUN"), "the folder that it wrote")


@takes(ReportOptions)
def _report(options: ReportOptions) -> Path:
    """Write report.html again, from what a run, study, assessment or journal has stored."""
    from twin.report.folder_report import rewrite_report

    return rewrite_report(options.folder)


class FromScenario(Options, kw_only=True):
    """Where a command that only reads a file finds its options, and the counterparties' terms."""

    scenario: str | None = option(
        SCENARIO, f"take options from this file (default: {ISSUERS_FILE})", default=None
    )

    def __post_init__(self) -> None:
        if self.scenario is not None:
            from twin.config.loading import refuse_unknown_keys

            refuse_unknown_keys(self.scenario)


class FlowsOptions(FromScenario, Period, FlowsFile):
    """The options of `twin flows`."""

    file: str = argument(FILE, "CSV, TSV, JSON, JSON Lines, Parquet or xlsx")


@takes(FlowsOptions, with_file_options)
def _flows(options: FlowsOptions) -> "Overview":
    """Show how a file of mints and redemptions is read."""
    from twin.reading.flows.overview import describe
    from twin.reading.flows.reader import read_flows

    return describe(read_flows(options.file, ReadOptions.of(options)).between(*options.period))


class HoldingsOptions(FromScenario, DatedHoldings):
    """The options of `twin holdings`."""

    file: str = argument(FILE, "a custodian's or a fund's export, or a table")
    settings: Mapping[str, Any] | None = as_field(
        ReserveOptions.declared()["settings"]._replace(help="state a counterparty's term")
    )


@takes(HoldingsOptions, with_file_options)
def _holdings(options: HoldingsOptions) -> "Holdings":
    """Show how a file of a reserve's holdings is read."""
    from twin.reading.holdings.reader import read_holdings
    from twin.reading.holdings.terms import with_terms

    terms = {}
    if options.scenario or options.settings:
        from twin.config.layers import with_settings
        from twin.config.loading import refuse_unknown_keys, terms_of

        refuse_unknown_keys(with_settings({}, options.settings or {}))
        terms = terms_of(options.scenario, options.settings)
    holdings = read_holdings(options.file, options.as_of, FileOptions.of(options).holdings)
    return with_terms(holdings, terms)


class StatementsOptions(FromScenario, Settling):
    """The options of `twin statements`."""

    statements: Sequence[str] = argument(several(FILE), "BAI2, camt, MT940 or CSV; or folders")
    _: KW_ONLY
    day_first: bool | None = as_field(FlowsFile.declared()["day_first"])
    decimal_comma: bool | None = as_field(FlowsFile.declared()["decimal_comma"])


@takes(StatementsOptions, with_file_options)
def _statements(options: StatementsOptions) -> "Statements":
    """Show the balances in banks' statements."""
    from twin.reading.statements.reader import read_statements

    return read_statements(each(options.statements), ReadOptions.of(options))


class InitOptions(DatedHoldings, FlowsFile):
    """The options of `twin init`."""

    holdings: str | None = option(FILE, "your holdings (default: found by name)", default=None)
    flows: str | None = option(FILE, "your mints and redemptions (the same)", default=None)
    limits: str | None = option(FILE, "your amber and red limits (the same)", default=None)


@takes(InitOptions)
def _init(options: InitOptions) -> "Written":
    """Read your files, and write a twin.toml that states them once."""
    from twin.cli.init import write_issuers_file

    given = {"holdings": options.holdings, "flows": options.flows, "limits": options.limits}
    return write_issuers_file(given, options.as_of, FileOptions.of(options))


class CheckOptions(Options):
    """The options of `twin check-policy`."""

    policy: str = argument(POLICY, "a name, file.py:Class or package.module:Class")
    monotone: bool = option(SWITCH, "also: the order never rises with redemptions", default=False)


@takes(CheckOptions)
def _check_policy(options: CheckOptions) -> "PolicyCheck":
    """Try a policy on edge states, and for repeatability."""
    from twin.control.checks import policy_problems
    from twin.report.listings import PolicyCheck

    return PolicyCheck(options.policy, policy_problems(options.policy, monotone=options.monotone))


def _parse_day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{text!r} is not a date like 2026-07-03") from None


class CalendarOptions(Options):
    """The options of `twin calendar`."""

    since: date = option(Kind("DATE", _parse_day), "first day", flag="--from")
    until: date = option(Kind("DATE", _parse_day), "first day left out", flag="--to")


@takes(CalendarOptions)
def _calendar(options: CalendarOptions) -> "Calendar":
    """Show the days on which payouts leave and bills settle."""
    from twin.config.sections import Settlement
    from twin.model.fedwire import calendar_days
    from twin.report.listings import Calendar

    return Calendar(calendar_days(options.since, options.until, Settlement().cutoffs))


def _calendar_json(calendar: "Calendar") -> dict[str, Any]:
    days = [
        day._asdict() | {"date": str(day.date), "cutoffs": [it.isoformat() for it in day.cutoffs]}
        for day in calendar.days
    ]
    return {"days": days}


def _backtest_json(summary: "Summary") -> dict[str, Any]:
    from twin.runs.backtest import recorded_low

    return summary.to_json() | recorded_low(summary.run_dir)


TWIN = Group(
    "Simulate a stablecoin issuer's reserve of cash and Treasury bills.",
    "run false-alarm",
    {
        "init": Command(
            _init,
            "--holdings examples/holdings.csv --flows examples/flows.csv",
            show=lambda written: show(written.sentence),
        ),
        "assess": Command(
            api.assess,
            "--holdings examples/holdings.csv --flows examples/flows.csv --supply 1e9 --rules occ",
            progress="Assessing",
            status=lambda assessment: 0 if assessment.passed else 1,
            reads_issuers_file=True,
        ),
        "run": Command(api.run, "false-alarm --policy guarded --seed 7", progress="Simulating"),
        "list": Command(_list, "", as_json=_list_json),
        "compare": Command(
            api.compare,
            "single-shock --policy max-yield --policy guarded --runs 100",
            progress="Running paths",
            status=lambda study: int(study.has_errors),
        ),
        "stress": Command(
            api.stress, "single-shock --policy guarded --tolerance-bp 10", progress="Searching"
        ),
        "tail": Command(
            api.tail, "false-alarm --policy guarded --above-bp 10", progress="Splitting paths"
        ),
        "audit": AUDIT,
        "report": Command(
            _report,
            "logs/false-alarm-window-seed0",
            as_json=lambda path: {"report": str(path)},
            show=lambda path: show(f"Wrote {path}"),
        ),
        "flows": Command(
            _flows,
            "examples/flows.csv --from 2024-03-01 --to 2024-04-01",
            as_json=methodcaller("as_document"),
            reads_issuers_file=True,
        ),
        "calibrate": Command(
            api.calibrate,
            "examples/flows.csv --seasonality weekly --supply 1e9 --out my.toml",
            status=lambda calibration: 0 if calibration.fit.converged else 1,
        ),
        "backtest": Command(
            api.backtest,
            "examples/flows.csv --supply 500e6 --policy guarded",
            progress="Backtesting",
            as_json=_backtest_json,
            reads_issuers_file=True,
        ),
        "advise": Command(
            api.advise,
            "examples/flows.csv --holdings examples/holdings.csv --supply 1e9 "
            "--at 2024-06-28T08:45-04:00 --pending 45e6",
            status=lambda advice: 0 if advice.passed else 1,
            reads_issuers_file=True,
        ),
        "holdings": Command(
            _holdings,
            "examples/holdings.csv",
            as_json=methodcaller("as_document"),
            reads_issuers_file=True,
        ),
        "statements": Command(
            _statements,
            "examples/mornings/statements",
            as_json=methodcaller("as_document"),
            reads_issuers_file=True,
        ),
        "check-policy": Command(
            _check_policy,
            "examples/fixed_share.py:FixedShare --monotone",
            status=lambda check: 1 if check.problems else 0,
            as_json=lambda check: {"ok": not check.problems, "problems": check.problems},
        ),
        "calendar": Command(_calendar, "--from 2026-07-01 --to 2026-07-08", as_json=_calendar_json),
    },
)
