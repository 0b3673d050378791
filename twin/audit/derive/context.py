"""What every duty of the derivation works with."""

from typing import NamedTuple

from twin.audit.derive.portfolio import Inventory
from twin.audit.derive.timetable import Schedule
from twin.audit.derive.transcript import Transcript
from twin.audit.derive.yield_path import DerivedCurves
from twin.config.scenario import Scenario
from twin.ledger.manifest import RunSpec


class Setting(NamedTuple):
    """The scenario, and the schedule, transcript and inventory that the duties share."""

    scenario: Scenario
    schedule: Schedule
    transcript: Transcript
    inventory: Inventory

    @classmethod
    def of(cls, spec: RunSpec, curves: DerivedCurves) -> "Setting":
        scenario = spec.scenario
        schedule, transcript = Schedule(scenario), Transcript(spec)
        inventory = Inventory(scenario, schedule, transcript.books, curves.opening)
        return cls(scenario, schedule, transcript, inventory)
