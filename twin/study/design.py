"""The cells of a comparison: a cell is one scenario under one policy, at one point of the sweep.

`twin.compare` plans them all before it runs any, so that a bad one is refused at once.
"""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import islice, product
from math import prod
from typing import Any, NamedTuple

from pydantic_core import to_jsonable_python

from twin.base.command_lines import run_command
from twin.base.errors import InputError, suggest
from twin.config.loading import ScenarioSource, source_word
from twin.config.scenario import Scenario
from twin.control.loading.loader import LoadedPolicy, PolicySource, load_policy, parameters_of
from twin.control.loading.lookup import BUILT_IN, find_class
from twin.control.loading.packing import code_hash, pack
from twin.ledger.manifest import RunSpec
from twin.runs.overlay import Overlay
from twin.study.paths import Gauge
from twin.study.results import CellDesign
from twin.world.simulation import Recorded

MAX_CELLS = 1000


class PlannedCell(NamedTuple):
    """A cell that is ready to run, with its packed policy."""

    design: CellDesign
    spec: RunSpec
    policy: bytes
    source: str
    reference: str
    options: list[str]
    """Those of `twin run`; or on `recorded` flows, the words of the whole command."""
    paths: range
    recorded: Recorded | None = None
    gauge: Gauge | None = None

    def command(self, path: int) -> str:
        """Return the command that reruns one path of this cell."""
        if self.recorded:
            return shlex.join(self.options)
        return run_command(self.source, self.reference, self.spec.seed, path, self.options)


class Setting(NamedTuple):
    """What a cell runs on, with the options that repeat it."""

    spec: RunSpec
    options: list[str]
    recorded: Recorded | None = None


SetUp = Callable[[Overlay, ScenarioSource, LoadedPolicy, int], Setting]
"""From a cell's overlay, scenario, policy and seed to its setting."""


def default_policies(
    scenarios: Sequence[ScenarioSource],
    overlay: Overlay,
    sweep: Mapping[str, Sequence[Any]],
) -> list[PolicySource]:
    """Name the built-in policies to compare when none is given.

    Those that need holdings are included only if every scenario has holdings.
    """
    swept = {
        key: value
        for key, values in sweep.items()
        for value in islice(values, 1)
        if key.partition(".")[0] in Scenario.model_fields
    }
    all_hold = all(map(overlay.also_setting(swept).has_holdings, scenarios))
    return [name for name in BUILT_IN if all_hold or not find_class(name).needs_holdings]


def plan_cells(
    scenarios: Sequence[ScenarioSource],
    policies: Sequence[PolicySource],
    seed: int,
    overlay: Overlay,
    sweep: Mapping[str, Sequence[Any]],
    runs: int,
    set_up: SetUp | None = None,
) -> list[PlannedCell]:
    """Plan a cell for each scenario, sweep point and policy.

    A swept key is a parameter of the policies that have it, and otherwise a scenario key. With no
    `set_up`, the flows are simulated.
    """
    count = len(scenarios) * len(policies) * prod(map(len, sweep.values()))
    if not 1 <= count <= MAX_CELLS:
        raise InputError(f"a study has 1 to {MAX_CELLS:,} cells, and this one has {count:,}")
    unswept = list(map(load_policy, policies))
    parameters = [set(parameters_of(policy.kind)) for policy in unswept]
    of_policies = _policy_keys(sweep, set().union(*parameters))
    cells: list[PlannedCell] = []
    for source, values in product(scenarios, product(*sweep.values())):
        point = dict(zip(sweep, values, strict=True))
        overrides = overlay.also_setting({k: v for k, v in point.items() if k not in of_policies})
        resolved, first = overrides.resolve(source), len(cells)
        given = [
            {name: point[key] for key, name in of_policies.items() if name in known}
            for known in parameters
        ]
        named = labels(list(map(load_policy, policies, given)))
        for policy, values_given, label in zip(policies, given, named, strict=True):
            loaded = load_policy(policy, values_given)  # packed while its neighbours are loaded
            against = first if len(cells) > first else None
            simulated = Setting(resolved.spec(loaded, seed), overrides.flags())
            spec, options, recorded = (
                set_up(overrides, source, loaded, seed) if set_up else simulated
            )
            design = _design(spec.scenario, replace(loaded, label=label), point)
            first_point = len(cells) - first % (count // len(scenarios))
            pairs = {"against": against, "first_point": first_point}
            facts = {"knows_supply": spec.knows_supply, "has_made_up_flows": spec.has_made_up_flows}
            cells.append(
                PlannedCell(
                    design=design.model_copy(update=pairs | facts),
                    spec=spec,
                    policy=pack(loaded),
                    source=source_word(source),
                    reference=loaded.reference,
                    options=options,
                    paths=range(1 if recorded else runs),
                    recorded=recorded,
                )
            )
    return cells


def labels(policies: Sequence[LoadedPolicy]) -> list[str]:
    """Give each policy a distinct label: its name, else its reference, else a numbered name."""
    names = [policy.label for policy in policies]
    references = [policy.reference for policy in policies]

    def label(place: int) -> str:
        if names.count(names[place]) == 1:
            return names[place]
        is_unique = references.count(references[place]) == 1
        return references[place] if is_unique else f"{names[place]} #{place + 1}"

    return list(map(label, range(len(policies))))


def _policy_keys(sweep: Mapping[str, Any], parameters: set[str]) -> dict[str, str]:
    """The swept keys that are policy parameters, with those parameters' names."""
    keys = {}
    for key in sweep:
        name = key.removeprefix("policy.")
        if key in parameters and key in Scenario.model_fields:
            raise InputError(
                f"{key} is both a scenario key and a policy parameter: sweep policy.{key}, "
                "or use a scenario file for each value"
            )
        if name in parameters:
            keys[key] = name
        elif key.partition(".")[0] not in Scenario.model_fields:
            hint = suggest(name, parameters | set(Scenario.model_fields))
            raise InputError(
                f"{key} is no scenario key, and no parameter of these policies: {hint}"
            )
    return keys


def _design(scenario: Scenario, policy: LoadedPolicy, point: dict[str, Any]) -> CellDesign:
    return CellDesign(
        scenario=scenario,
        policy=policy.record,
        label=policy.label,
        sweep=to_jsonable_python(point, fallback=lambda number: number.item()),
        code_sha256=code_hash(policy),
    )
