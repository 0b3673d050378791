"""What every duty of the derivation works with."""

from typing import NamedTuple

from twin.audit.derive.inventory import Inventory
from twin.audit.derive.schedule import Schedule
from twin.audit.derive.transcript import Transcript
from twin.config.scenario import Scenario


class Setting(NamedTuple):
    scenario: Scenario
    schedule: Schedule
    transcript: Transcript
    inventory: Inventory
