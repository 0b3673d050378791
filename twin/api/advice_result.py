"""The result of `twin.advise`."""

from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from twin.base.display import Displayed
from twin.base.doubts import Doubt
from twin.config.scenario import Scenario
from twin.ledger.decisions import DecisionRecord

if TYPE_CHECKING:
    from twin.advice.figures import Morning
    from twin.audit.explain.explanation import Explanation


@dataclass(frozen=True, repr=False)
class Advice(Displayed):
    """The result of `twin.advise`: the order for the next cut-off, and why.

    `decision.executed_usd` is the order to post, after the limits. With holdings, `decision.trades`
    has its parts.
    """

    decision: DecisionRecord
    explanation: "Explanation"
    scenario: Scenario
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    policy: str
    policy_remark: str
    morning: "Morning"
    """The figures of the page, such as `breaks`, `cash_ladder` and `tickets`."""
    digest: str | None
    """That of the journal, if the advice was sealed in one. `decision.id` is then its entry."""
    is_strict: bool
    files: tuple[str, ...]
    """The names of those that were read. The page leaves out the `notes` on how they were."""

    @property
    def doubts(self) -> list[Doubt]:
        """What could make the page wrong, each with the line that settles it."""
        return self.morning.doubts

    @property
    def passed(self) -> bool:
        """Whether the command exits with 0: nothing needs a person, nor, if strict, is amber."""
        return not (self.morning.needs_a_person or (self.is_strict and self.morning.has_amber))

    def to_json(self) -> dict[str, Any]:
        decision, origin = self.decision, self.scenario.origin
        return (
            decision.to_json()
            | self.morning.model_dump(mode="json")
            | {
                "policy": self.policy,
                "reviewed_at_utc": (origin + timedelta(hours=decision.reviewed_at)).isoformat(),
                "cutoff_at_utc": (origin + timedelta(hours=decision.cutoff_at)).isoformat(),
                "explanation": self.explanation.to_json(),
                "notes": [self.policy_remark, *self.notes],
                "warnings": list(self.warnings),
                "digest": self.digest,
            }
        )
