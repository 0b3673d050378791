"""`twin.run` and `twin.backtest`: one run, on simulated flows or on recorded ones."""

import shlex
from collections.abc import Sequence
from datetime import date
from typing import Any

from twin.api.keywords import DateOrTime, Settings, as_moment, as_options, report_on
from twin.base.command_lines import run_command
from twin.base.errors import require_numbers
from twin.config.loading import ScenarioSource, source_word
from twin.control.loading.loader import PolicySource, load_policy
from twin.ledger.storage.run_writer import Out
from twin.ledger.summary import Summary
from twin.model.streams import parse_branches
from twin.reading.files.formats import Source, as_word
from twin.reading.values.options import FileOptions
from twin.runs.overlay import Overlay, Stresses
from twin.runs.recording import record_run
from twin.world.simulation import Progress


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
    limits: Source | None = None,
    stresses: Stresses = (),
    engine: str = "events",
    out: Out = None,
    report: bool = True,
    progress: Progress | None = None,
    **reading: Any,
) -> Summary:
    """Run one scenario under one policy, and write its folder, unless `out` is False.

    `settings` overrides scenario keys, as in `{"settlement.calendar": "fedwire"}`. `holdings`
    and `rates` are files or data frames, and `stresses` are the scenarios of `--with`.
    `branches` is as in the command that `tail` gives.
    """
    overlay = Overlay.read(
        settings, holdings, as_of, rates, stresses, FileOptions.of(**reading), limits
    )
    resolved, loaded = overlay.resolve(scenario), load_policy(policy)
    branched = {"branches": parse_branches(branches, resolved.scenario.end_us)}
    spec = resolved.spec(loaded, seed, path).model_copy(update=branched)
    name = source_word(scenario)
    command = run_command(name, loaded.reference, seed, path, overlay.flags(), branches)
    summary = record_run(
        spec, loaded.fresh(), engine=engine, command=command, out=out, progress=progress
    )
    report_on(summary.run_dir, wanted=report)
    return summary


def backtest(
    file: Source,
    supply: float,
    policy: PolicySource = "window",
    *,
    since: DateOrTime | None = None,
    until: DateOrTime | None = None,
    rates: Source | Sequence[Source] | None = None,
    limits: Source | None = None,
    prices: Source | None = None,
    holdings: Source | None = None,
    as_of: date | str | None = None,
    stresses: Stresses = (),
    scenario: ScenarioSource | None = None,
    settings: Settings = None,
    engine: str = "events",
    out: Out = None,
    report: bool = True,
    progress: Progress | None = None,
    **reading: Any,
) -> Summary:
    """Run a policy on recorded flows, from `supply` dollars of coins.

    Each file may be a pandas data frame, and `rates` a list of them. `reading` takes the options
    of the files as the command names them, such as `symbol="USDC"` or `rates_sheet="Bills"`.
    """
    from twin.runs.backtest import backtest_scenario, with_history
    from twin.runs.input_files import Sources

    require_numbers(supply=supply)
    loaded, first, last = load_policy(policy), as_moment(since), as_moment(until)
    how = FileOptions.of(**reading)
    sources = Sources.read(file, prices, how)
    overlay = Overlay.read(settings, holdings, as_of, rates, stresses, how, limits)
    resolved = backtest_scenario(sources, scenario, overlay, supply, (first, last))
    spec, recorded = with_history(resolved.spec(loaded, 0), sources)
    given = {"supply": supply, "policy": loaded.reference, "from": first, "to": last}
    given |= {"scenario": None if scenario is None else source_word(scenario)}
    given |= {"prices": None if prices is None else as_word(prices)}
    options = [*as_options(given), *overlay.flags()]
    summary = record_run(
        spec,
        loaded.fresh(),
        engine=engine,
        command=shlex.join(["twin", "backtest", as_word(file), *options]),
        out=out,
        progress=progress,
        recorded=recorded,
    )
    report_on(summary.run_dir, wanted=report)
    return summary
