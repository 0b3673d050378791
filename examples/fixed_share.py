"""The simplest useful policy, with one parameter."""

from dataclasses import dataclass

from twin import Decision, Observation, Policy


@dataclass
class FixedShare(Policy):
    """Keeps a fixed share of the supply in cash."""

    share: float = 0.10

    def decide(self, obs: Observation) -> Decision:
        target = self.share * obs.supply
        return Decision(
            order=obs.cash + obs.unsettled_trades - target,
            reason=f"Keep {self.share:.0%} of the supply in cash.",
            evidence={"target_cash_usd": target},
        )
