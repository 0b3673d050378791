"""The cells of a comparison: every scenario, sweep point and policy, checked before any runs."""

import shlex
from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from typing import Any, NamedTuple

from pydantic_core import to_jsonable_python

from twin.config.errors import InputError, suggest
from twin.config.loading import ScenarioSource, load_scenario
from twin.config.scenario import Scenario
from twin.control.loading import LoadedPolicy, PolicySource, load_policy
from twin.control.parameters import parameters_of
from twin.ledger.manifest import RunSpec
from twin.study.results import CellDesign
from twin.study.shipping import code_hash, pack
from twin.world.specs import run_command, run_spec, set_options

MAX_CELLS = 1000


class PlannedCell(NamedTuple):
    design: CellDesign
    spec: RunSpec
    policy: bytes
    source: str
    reference: str
    settings: dict[str, Any]
    against: int | None
    """The cell of the first policy on the same scenario and sweep point."""

    def command(self, path: int) -> str:
        return run_command(self.source, self.reference, self.spec.seed, path, self.settings)


def plan_cells(
    scenarios: Sequence[ScenarioSource],
    policies: Sequence[PolicySource],
    seed: int,
    settings: Mapping[str, Any],
    sweep: Mapping[str, Sequence[Any]],
) -> list[PlannedCell]:
    """A swept key is a parameter of the policies that have it, and otherwise a scenario key."""
    count = len(scenarios) * len(policies) * prod(map(len, sweep.values()))
    if not 1 <= count <= MAX_CELLS:
        raise InputError(f"a study has 1 to {MAX_CELLS:,} cells, and this one has {count:,}")
    parameters = [set(parameters_of(load_policy(policy).kind)) for policy in policies]
    of_policies = _policy_keys(sweep, set().union(*parameters))
    cells: list[PlannedCell] = []
    for source, values in product(scenarios, product(*sweep.values())):
        point = dict(zip(sweep, values, strict=True))
        overrides = {**settings, **{k: v for k, v in point.items() if k not in of_policies}}
        scenario, first = load_scenario(source, overrides), len(cells)
        for policy, known in zip(policies, parameters, strict=True):
            given = {name: point[key] for key, name in of_policies.items() if name in known}
            loaded = load_policy(policy, given)
            against = first if len(cells) > first else None
            design = _design(scenario, loaded, point)
            spec = run_spec(scenario, loaded, seed)
            cells.append(
                PlannedCell(
                    design, spec, pack(loaded), str(source), loaded.reference, overrides, against
                )
            )
    return cells


def study_command(
    scenarios: Sequence[ScenarioSource],
    policies: Sequence[PolicySource],
    runs: int,
    seed: int,
    settings: Mapping[str, Any],
    sweep: Mapping[str, Sequence[Any]],
) -> str:
    words = ["twin", "compare", *map(str, scenarios), "--runs", str(runs), "--seed", str(seed)]
    for policy in policies:
        words += "--policy", load_policy(policy).reference
    for key, values in sweep.items():
        words += "--sweep", f"{key}={','.join(map(str, values))}"
    return shlex.join([*words, *set_options(settings)])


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
