import sys
import textwrap

import pytest

from tests.places import EXAMPLES
from twin import Decision, InputError, Policy
from twin.control.loading.loader import load_policy
from twin.control.loading.lookup import BUILT_IN
from twin.testing import check_policy, observation

MINE = """
    from __future__ import annotations
    from dataclasses import dataclass
    from twin import Decision, Policy
    from {neighbour} import FACTOR

    @dataclass
    class Mine(Policy):
        share: float = 0.1
        careful: bool = False

        def decide(self, obs):
            return Decision(obs.cash - FACTOR * self.share * obs.supply)
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / f"{tmp_path.name}_shared.py").write_text("FACTOR = 2")
    path = tmp_path / f"{tmp_path.name}.py"
    path.write_text(textwrap.dedent(MINE).format(neighbour=f"{tmp_path.name}_shared"))
    return path


def test_a_file_imports_its_neighbour_and_takes_typed_parameters(mine):
    loaded = load_policy(f"{mine}:Mine,share=0.25,careful=true")
    assert loaded.record.parameters == {"share": 0.25, "careful": True}
    assert loaded.fresh().decide(observation()).order == 1e9 - 5e9


def test_a_module_loads_from_the_current_folder(mine, monkeypatch):
    monkeypatch.chdir(mine.parent)
    assert load_policy(f"{mine.stem}:Mine").record.name == "Mine"


def test_an_entry_point_loads_by_its_name(mine):
    info = mine.parent / "theirs-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[twin.policies]\ntheirs = {mine.stem}:Mine\n")
    sys.path.append(str(mine.parent))
    record = load_policy("theirs,share=0.3").record
    assert (record.name, record.built_in, record.parameters["share"]) == ("theirs", False, 0.3)


@pytest.mark.parametrize(
    ("reference", "named"),
    [
        ("{mine}:Mine,shar=0.2", "did you mean share"),
        ("{mine}:Mine,share=lots", "share should be a valid number"),
        ("{mine}:Mine,share=nan", "share should be a finite number"),
        ("{mine}:Mien", "did you mean Mine"),
        ("{mine}:Decision", "not a subclass of twin.Policy"),
        ("missing.py:Mine", "cannot read it"),
        ("no_such_module:Mine", "no module is named"),
        ("windw", "did you mean window"),
        ("guarded,design_stress=-1", "design_stress should be greater than or equal to 0"),
    ],
)
def test_a_bad_reference_is_named(mine, reference, named):
    with pytest.raises(InputError, match=named):
        load_policy(reference.format(mine=mine))


class Counting(Policy):
    def __init__(self):
        self.seen = []

    def decide(self, obs):
        self.seen.append(obs.time)
        return Decision(len(self.seen))


def test_every_run_gets_a_fresh_copy_of_an_instance():
    loaded = load_policy(original := Counting())
    assert [loaded.fresh().decide(observation()).order for _ in range(2)] == [1, 1]
    assert original.seen == []


@pytest.mark.parametrize("policy", [*BUILT_IN, *map(str, sorted(EXAMPLES.glob("*.py")))])
def test_the_built_in_and_example_policies_pass_every_check(policy, command):
    checked = command("check-policy", policy, "--monotone", "--json")
    assert (checked.status, checked.json) == (0, {"ok": True, "problems": []})


class DividesBySupply(Policy):
    def decide(self, obs):
        return Decision(obs.cash / obs.supply)


class SharesState(Policy):
    calls = iter(range(10**6))

    def decide(self, obs):
        return Decision(next(self.calls))


class BuysInARun(Policy):
    def decide(self, obs):
        return Decision(obs.expected_outflow)


@pytest.mark.parametrize(
    ("policy", "problem"),
    [
        (DividesBySupply, "With no supply: ZeroDivisionError"),
        (SharesState, "Not repeatable"),
        (BuysInARun, "Not monotone"),
    ],
)
def test_the_checks_name_what_is_wrong(policy, problem):
    with pytest.raises(AssertionError, match=problem):
        check_policy(policy, monotone=True)
