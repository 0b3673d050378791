"""Cells of a comparison whose one path is a recorded history, set up as a backtest would be."""

import shlex

from twin.base.errors import InputError
from twin.base.options import each
from twin.base.wording import as_warning
from twin.config.loading import ScenarioSource
from twin.config.scenario import Scenario
from twin.control.loading.loader import LoadedPolicy
from twin.ledger.manifest import RunSpec
from twin.reading.values.options import FileOptions
from twin.runs.backtest import backtest_scenario, with_history
from twin.runs.input_files import Sources
from twin.runs.options import BacktestOptions, CompareOptions
from twin.runs.overlay import Overlay
from twin.study.design import Setting, SetUp
from twin.study.results import FEWEST_RECORDED_DAYS

_SUPPLY = "reserve.supply"


def on_recorded_flows(options: CompareOptions, simulated: RunSpec) -> SetUp:
    """Read `--flows` once. With no `--supply`, the supply is that of the `simulated` scenario."""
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
