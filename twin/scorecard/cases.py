"""The stresses through which a scorecard plays each policy, as scenarios that are ready to run.

A real reserve meets the assessment's catalogue and each counterparty's failure. With no holdings,
it meets the paper's scenarios.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from twin.assessment.catalogue import Stress, stresses_for
from twin.assessment.failures import exposures_of, failure_stress
from twin.assessment.survival import judged_onsets
from twin.assessment.trials import ONSETS, onsets_of, staged
from twin.base.errors import InputError, suggest
from twin.config.incidents import INCIDENTS
from twin.config.loading import load_scenario
from twin.config.scenario import Scenario
from twin.model.streams import Stream, generator

_PAPERS = "single-shock", "prolonged-clustering", "false-alarm"
_PAPERS_PATHS, _LATER_ONSETS = 10, 2
_LATEST_DAY = 366


class Case(NamedTuple):
    """One stress or failure from one onset, on the flows of one path."""

    kind: Literal["stress", "failure"]
    name: str
    title: str
    number: int
    scenario: Scenario

    @property
    def word(self) -> str:
        """What `twin run --case` calls it."""
        return f"{self.name}:{self.number}"


def cases_for(scenario: Scenario, seed: int) -> list[Case]:
    """Every case for this scenario. They do not depend on the policy."""
    return list(_on_holdings(scenario, seed) if scenario.holdings else _of_the_paper(scenario))


def named_case(scenario: Scenario, seed: int, word: str) -> Scenario:
    """The scenario of the case that `--case` names."""
    cases = {case.word: case for case in cases_for(scenario, seed)}
    if word not in cases:
        raise InputError(f"this scenario's scorecard has no case {word!r}: {suggest(word, cases)}")
    return cases[word].scenario


def _of_the_paper(scenario: Scenario) -> Iterator[Case]:
    for name in _PAPERS:
        paper = load_scenario(name)
        keys = {"name": name, "regimes": paper.regimes, "days": paper.days}
        stressed = scenario.model_copy(update=keys)
        yield from (Case("stress", name, name, n, stressed) for n in range(_PAPERS_PATHS))


def _on_holdings(scenario: Scenario, seed: int) -> Iterator[Case]:
    """Each stress at the assessment's onsets, and on later days that the seed draws for it.

    By then a policy has made the reserve its own, on the flows of an ordinary path.
    """
    no_panic = scenario.peg.model_copy(update={"feedback": 0.0})
    calm = scenario.model_copy(update={**dict.fromkeys(INCIDENTS, ()), "peg": no_panic})
    every = onsets_of(calm, days=min(int(calm.days), _LATEST_DAY))
    later = every[ONSETS:]
    dice = generator(seed, 0, Stream.ONSETS)
    for kind, stress in _stresses(scenario, calm):
        scenarios = [staged(calm, stress, onset_us) for onset_us in judged_onsets(calm, stress)]
        for part in range(_LATER_ONSETS) if later else ():
            onset_us = later[int((part + dice.random()) * len(later) / _LATER_ONSETS)]
            scenarios.append(staged(calm, stress, onset_us, quiet_from_us=onset_us))
        for number, it in enumerate(scenarios):
            yield Case(kind, stress.name, stress.title, number, it)


def _stresses(
    scenario: Scenario, calm: Scenario
) -> Iterator[tuple[Literal["stress", "failure"], Stress]]:
    yield from (("stress", it) for it in stresses_for(scenario, calm, (), None))
    # A policy can place money with a name that holds none at the start.
    exposures = (it for it in exposures_of(calm, with_empty=True) if it.can_fail)
    yield from (("failure", failure_stress(it, calm)) for it in exposures)
