"""The result of `twin.advise`."""

from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from twin.base.display import Displayed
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
    digest: str | None = None
    """That of the journal, if the advice was sealed in one. `decision.id` is then its entry."""
    morning: "Morning | None" = None
    """The figures of the page, such as `breaks`, `cash_ladder` and `tickets`."""
    is_strict: bool = False

    @property
    def passed(self) -> bool:
        """Whether the command exits with 0. If strict, no break or red rule or limit is allowed."""
        return not (
            self.is_strict and self.morning and (self.morning.breaks or self.morning.passed_limits)
        )

    def to_json(self) -> dict[str, Any]:
        decision, origin = self.decision, self.scenario.origin
        page = self.morning.model_dump(mode="json") if self.morning else {}
        return (
            decision.to_json()
            | page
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
