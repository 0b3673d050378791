"""What every duty of the derivation works with."""

from typing import NamedTuple

from twin.audit.derive.portfolio import Inventory
from twin.audit.derive.timetable import Schedule
from twin.audit.derive.transcript import Transcript
from twin.audit.derive.yield_path import DerivedCurves
from twin.config.scenario import Scenario


class Setting(NamedTuple):
    """The scenario, and the schedule, transcript and inventory that the duties share."""

    scenario: Scenario
    schedule: Schedule
    transcript: Transcript
    inventory: Inventory

    @classmethod
    def of(cls, scenario: Scenario, curves: DerivedCurves) -> "Setting":
        schedule, transcript = Schedule(scenario), Transcript(scenario)
        inventory = Inventory(scenario, schedule, transcript.books, curves.opening)
        return cls(scenario, schedule, transcript, inventory)
