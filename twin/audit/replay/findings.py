"""What a replay found: each decision as it is on record, and as it came out again."""

from dataclasses import dataclass
from typing import Any

from twin.audit.json_diff import Difference

Answer = dict[str, Any]
"""What came of a review: the policy's decision or its `error`, and the order as `posted`."""


@dataclass(frozen=True)
class Replayed:
    """One decision, as recorded and as replayed.

    In each difference, `first` is on record and `second` is from the replay.
    """

    id: int
    cutoff_at: float
    cutoff_time: str
    recorded: Answer
    replayed: Answer
    observation_differences: tuple[Difference, ...]
    decision_differences: tuple[Difference, ...]
    is_own_policy: bool

    @property
    def differences(self) -> tuple[Difference, ...]:
        return self.observation_differences + self.decision_differences

    @property
    def faults(self) -> tuple[Difference, ...]:
        """The differences that fail the replay.

        Observations must always match. Decisions must only if the policy is the one on record.
        """
        return self.differences if self.is_own_policy else self.observation_differences

    def to_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "cutoff_at": self.cutoff_at,
            "cutoff_time": self.cutoff_time,
            "is_own_policy": self.is_own_policy,
            "recorded": self.recorded,
            "replayed": self.replayed,
            "differences": [
                {"key": key, "recorded": recorded, "replayed": replayed}
                for key, recorded, replayed in self.differences
            ],
        }


@dataclass(frozen=True)
class Replay:
    """The result of a replay. `is_own_policy` if each decision went to the policy that made it."""

    policy: str
    is_own_policy: bool
    decisions: tuple[Replayed, ...]
    notes: tuple[str, ...]

    @property
    def faults(self) -> list[Replayed]:
        return [decision for decision in self.decisions if decision.faults]

    @property
    def ok(self) -> bool:
        return not self.faults

    def to_json(self) -> dict[str, Any]:
        differing = [decision.id for decision in self.decisions if decision.differences]
        return {
            "ok": self.ok,
            "policy": self.policy,
            "is_own_policy": self.is_own_policy,
            "replayed": len(self.decisions),
            "differing": len(differing),
            "first_difference": min(differing, default=None),
            "notes": list(self.notes),
            "decisions": [decision.to_json() for decision in self.decisions],
        }
