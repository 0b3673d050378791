"""A program written against a release keeps working, and a seed keeps its flows."""

import json
from pathlib import Path

import pytest

from tests.release import surface

RELEASE = json.loads((Path(__file__).parent / "1.json").read_text())


def test_python_names_keep_their_attributes_and_take_the_same_calls():
    today = surface.python_names()
    for name, then in RELEASE["python"].items():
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
    for command, then in RELEASE["flags"].items():
        assert then.keys() <= today[command].keys(), command
        assert all(then.get(flag) for flag, needed in today[command].items() if needed), command


def test_commands_keep_their_json_keys():
    today = surface.json_keys()
    lost = {name: set(keys) - set(today[name]) for name, keys in RELEASE["json"].items()}
    assert {name: keys for name, keys in lost.items() if keys} == {}


@pytest.mark.parametrize("name", RELEASE["seeded"])
def test_a_seed_keeps_its_flows_and_its_figures(name):
    then, today = RELEASE["seeded"][name], surface.seeded_figures(name)
    for key, figure in then.items():
        assert today[key] == (pytest.approx(figure, rel=1e-9) if type(figure) is float else figure)
