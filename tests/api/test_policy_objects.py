"""Policies made in Python: their parameters, and their labels in a study."""

from dataclasses import dataclass

import pytest
from pydantic import BaseModel

import twin
from twin import Decision, InputError, Policy
from twin.control.loading.loader import load_policy
from twin.study.design import labels


class Mine(Policy):
    share: float = 0.05
    weights: tuple[float, ...] = (1.0,)

    def decide(self, obs):
        return Decision(order=obs.cash + obs.unsettled_trades - self.share * obs.supply)


class Held:
    def __init__(self, hours: float = 8.0):
        self.hours = hours


def test_a_class_with_annotated_attributes_takes_them_by_name():
    assert (Mine(share=0.2).share, Mine().share, Mine.share) == (0.2, 0.05, 0.05)
    assert load_policy(Mine(share=0.2)).label == "Mine,share=0.2"
    assert load_policy(Mine(share=0.2)).fresh().share == 0.2


def test_a_wrong_parameter_is_named():
    with pytest.raises(InputError, match="no parameter shar: did you mean share"):
        Mine(shar=0.2)
    with pytest.raises(InputError, match="share should be a valid number"):
        Mine(share="a fifth")
    with pytest.raises(TypeError, match="by name"):
        Mine(0.2)


def test_every_other_kind_of_constructor_still_gets_its_arguments():
    class Mixed(Mine, Held):
        pass

    class Own(Mine):
        def __init__(self, hours: float):
            super().__init__()
            self.hours = hours

    class Model(Policy, BaseModel):
        hours: float = 1.0
        decide = Mine.decide

    @dataclass(frozen=True)
    class Data(Mine):
        hours: float = 1.0

    for kind in (Mixed, Own, Model, Data):
        assert kind(hours=2).hours == 2
        assert load_policy(kind, {"hours": "3"}).fresh().hours == 3


def test_a_subclass_can_pass_parameters_up():
    class Careful(Mine):
        def __init__(self):
            super().__init__(share=0.5)

    assert Careful().share == 0.5


def test_policies_that_differ_in_any_way_have_different_labels():
    def holding(share):
        class Made(Policy):
            def decide(self, obs):
                return Decision(order=obs.cash - share * obs.supply)

        return Made

    policies = [Mine(), Mine(weights=(1, 2)), Mine(weights=(2, 1)), holding(0.1), holding(0.2)]
    assert labels(list(map(load_policy, policies))) == [
        "Mine",
        "Mine,weights=[1.0, 2.0]",
        "Mine,weights=[2.0, 1.0]",
        "Made #4",
        "Made #5",
    ]


def test_the_reference_of_an_instance_makes_the_same_policy():
    loaded = load_policy(Mine(share=0.2, weights=(1, 2)))
    again = load_policy(Mine, {"weights": loaded.reference.partition("weights=")[2], "share": 0.2})
    assert again.record == loaded.record


def test_an_instance_runs_as_its_parameters_say():
    summary = twin.run("calm", Mine(share=0.3), settings={"days": 2}, out=False, report=False)
    assert summary.final_cash_usd / summary.final_supply_usd == pytest.approx(0.3, abs=0.03)
