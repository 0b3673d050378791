"""A policy that keeps state between reviews, and reads the ledger's past."""

import numpy as np

from twin import Decision, Observation, Policy


class WorstDay(Policy):
    """Holds cash for a multiple of the worst day's net outflow seen, and slowly forgets it."""

    def __init__(self, cover: float = 2.0, half_life_days: float = 30.0) -> None:
        self.cover = cover
        self.half_life_days = half_life_days
        self.worst = 0.0
        self.last_review = 0.0

    def decide(self, obs: Observation) -> Decision:
        day = obs.history.flows(hours=24)
        outflow = float(np.where(day.is_redemption, day.amount, -day.amount).sum())
        days_passed = (obs.time - self.last_review) / 24
        self.worst = max(outflow, self.worst * 0.5 ** (days_passed / self.half_life_days))
        self.last_review = obs.time
        target = min(max(self.cover * self.worst, 0.02 * obs.supply), obs.supply)
        return Decision(
            order=obs.cash + obs.unsettled_trades - target,
            reason="Cover the worst day seen.",
            evidence={"last_day_usd": outflow, "worst_day_usd": self.worst, "target_usd": target},
        )
