"""A scenario as a run, a study or a journal stores it. It keeps its meaning in later releases.

A record has every key written out, and its rules as they were in force. So a preset that has
changed since does not change it.
"""

from typing import Annotated, Any

from pydantic import BeforeValidator, SerializerFunctionWrapHandler, WrapSerializer

from twin import migrations
from twin.config.rules import Rules
from twin.config.scenario import Scenario


class _RecordedRules(Rules):
    """Rules whose keys are the whole of them. The preset only names them."""

    def with_preset(self) -> Rules:
        return self


def _opened(stored: Any) -> Any:
    if not (isinstance(stored, dict) and isinstance(stored.get("rules"), dict)):
        return stored
    scenario = migrations.recorded_scenario(stored)
    return scenario | {"rules": _RecordedRules.model_validate(scenario["rules"])}


def _written(scenario: Scenario, write: SerializerFunctionWrapHandler) -> Any:
    return write(scenario.model_copy(update={"rules": scenario.rules_in_force}))


RecordedScenario = Annotated[Scenario, BeforeValidator(_opened), WrapSerializer(_written)]
