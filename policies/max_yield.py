from twin import Decision, Observation, Policy


class MaxYield(Policy):
    """Buys bills with all cash, and sells only to cover negative cash."""

    def decide(self, obs: Observation) -> Decision:
        cash = obs.cash + obs.unsettled_trades
        reason = "Buy bills with all cash." if cash >= 0 else "Sell bills to cover negative cash."
        return Decision(order=cash, reason=reason)
