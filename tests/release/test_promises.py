"""A program written against a release keeps working, and a seed keeps its flows."""

import json
from pathlib import Path

import pytest

from tests.release import surface
from tests.simulating import built_ins
from twin.config.recorded import FORMER_LAWS, FORMER_OBJECTIVE

RELEASES = {it.stem: json.loads(it.read_text()) for it in Path(__file__).parent.glob("*.json")}
FORMER = {"laws": FORMER_LAWS, "rules.no_mints_when_short": False}
FORMER |= {f"objective.{key}": value for key, value in FORMER_OBJECTIVE.items()}
FORMER_PARAMETERS = {"ladder": ",minds_counterparties=false"}


def promised(section):
    """Each entry of that section, of every release."""
    return [entry for release in RELEASES.values() for entry in release[section].items()]


def test_python_names_keep_their_attributes_and_take_the_same_calls():
    today = surface.python_names()
    for name, then in promised("python"):
        assert set(then["attributes"]) <= set(today[name]["attributes"]), name
        now = {parameter: (kind, needed) for parameter, kind, needed in today[name]["parameters"]}
        by_position = [p for p, kind, _ in then["parameters"] if kind == "POSITIONAL_OR_KEYWORD"]
        assert list(now)[: len(by_position)] == by_position, name
        assert {(p, kind) for p, kind, _ in then["parameters"]} <= {
            (p, kind) for p, (kind, _) in now.items()
        }, name
        needed_then = {p for p, _, needed in then["parameters"] if needed}
        assert {p for p, (_, needed) in now.items() if needed} <= needed_then, name


def test_commands_keep_their_flags_and_require_no_new_one():
    today = surface.flags()
    for command, then in promised("flags"):
        assert then.keys() <= today[command].keys(), command
        assert all(then.get(flag) for flag, needed in today[command].items() if needed), command


def test_commands_keep_their_json_keys():
    today = surface.json_keys()
    lost = [(name, key) for name, keys in promised("json") for key in set(keys) - set(today[name])]
    assert lost == []


@pytest.mark.parametrize("name", sorted(dict(promised("seeded"))))
def test_a_seed_keeps_its_flows_and_its_figures(name):
    """A real reserve's hold under the laws of their day. `keep-mix` has since been corrected."""
    scenario, policy, _ = name.split()
    laws = FORMER if scenario in built_ins(real=True) else None
    today = surface.seeded_figures(name, laws, FORMER_PARAMETERS.get(policy, ""))
    for then in (figures for run, figures in promised("seeded") if run == name):
        for key in ["flows"] if policy == "keep-mix" else then:
            figure = then[key]
            expected = pytest.approx(figure, rel=1e-9) if type(figure) is float else figure
            assert today[key] == expected, key
